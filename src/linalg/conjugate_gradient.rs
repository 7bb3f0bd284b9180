//! Preconditioned conjugate gradients, with two reductions an iteration.
//!
//! [`iterate`] is the method. It works on any [`Vectors`], so it is the same in double and in single precision.

use super::space::Space;
use crate::parallel::World;
use crate::simd::{Doubles, vectorised};

/// A symmetric, positive definite approximation to the inverse of an operator.
pub(crate) trait Preconditioner {
    /// *Collective.* Both vectors are whole, and the copies of an entry in `result` are equal to the bit.
    /// The residual at fixed unknowns is ignored, and their result is zero. `norm` is the residual's, for scaling.
    fn apply(&mut self, residual: &[f64], norm: f64, result: &mut [f64]);
}

#[derive(Clone, Copy)]
pub(crate) struct Target {
    /// The square of the residual to reach.
    pub square: f64,
    pub max_iterations: usize,
}

/// A solve that ran out of iterations, broke down or was stopped.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Stalled {
    pub iterations: usize,
    /// The residual over its target. Not finite after a breakdown.
    pub excess: f64,
}

/// The vectors of one solve: the residual `r`, its preconditioned self `z`, the direction `p`, and `s = A p`.
/// Every method is *collective*, and the products are this rank's parts.
pub(crate) trait Vectors {
    /// The next residual's square comes from this one's by a difference, which shows no greater fall than this.
    const LARGEST_FALL: f64;

    /// Finds `z` for a residual of this norm, and returns `r.z`.
    fn precondition(&mut self, norm: f64) -> f64;

    /// Makes `z + beta p` the direction. Returns `p.s`, the weighted `r.r`, `r.s` and `s.s`, and `p.p` if it needs that.
    fn next_direction(&mut self, beta: f64) -> [f64; 5];

    /// Adds `alpha p` to the solution, and takes `alpha s` from the residual. `length` is that of `p`.
    fn advance(&mut self, alpha: f64, length: f64);
}

/// *Collective.* Brings the residual's `square` down to the target, and returns the number of iterations.
/// `last_energy` is `r.z` of the iteration before, and infinite at the start.
pub(crate) fn iterate<V: Vectors>(
    world: &World,
    vectors: &mut V,
    last_energy: &mut f64,
    mut square: f64,
    target: Target,
) -> Result<usize, Stalled> {
    let mut iterations = 0;
    while square > target.square || !square.is_finite() {
        if iterations == target.max_iterations || !square.is_finite() || world.must_stop() {
            return Err(Stalled { iterations, excess: (square / target.square).sqrt() });
        }
        let energy = world.sum(vectors.precondition(square.sqrt()));
        let mut products = vectors.next_direction(energy / *last_energy);
        world.sum_each(&mut products);
        let [ps, rr, rs, ss, pp] = products;
        // With a single unknown one step is exact, which the estimate of the square cannot show.
        if energy == 0.0 && rr <= target.square {
            break;
        }
        let alpha = energy / ps;
        vectors.advance(alpha, pp.sqrt());
        let next = rr - 2.0 * alpha * rs + alpha * alpha * ss;
        square = if next < V::LARGEST_FALL * rr { V::LARGEST_FALL * rr } else { next };
        *last_energy = energy;
        iterations += 1;
    }
    Ok(iterations)
}

/// What a solve in double precision keeps between its iterations.
pub(crate) struct ConjugateGradient {
    direction: Vec<f64>,
    /// `z`, and then `s`.
    image: Vec<f64>,
    last_energy: f64,
}

impl ConjugateGradient {
    pub fn new(length: usize) -> Self {
        Self { direction: vec![0.0; length], image: vec![0.0; length], last_energy: f64::INFINITY }
    }

    /// A vector that is free between solves.
    pub fn scratch(&mut self) -> &mut [f64] {
        &mut self.image
    }

    /// Forgets the directions so far. Without that, a solve goes on where the last ran out of iterations.
    pub fn restart(&mut self) {
        self.last_energy = f64::INFINITY;
    }

    /// *Collective.* Improves the solution and its residual, whose square over all ranks is given with it, and
    /// returns the number of iterations. `add_product` adds the operator times its first argument to a zero vector.
    ///
    /// The preconditioner leaves fixed unknowns at zero, so their rows of the residual end as minus the reactions.
    pub fn solve(
        &mut self,
        space: &Space,
        add_product: impl FnMut(&[f64], &mut [f64]),
        preconditioner: &mut dyn Preconditioner,
        solution: &mut [f64],
        (residual, square): (&mut [f64], f64),
        target: Target,
    ) -> Result<usize, Stalled> {
        let Self { direction, image, last_energy } = self;
        let mut vectors = DoubleVectors { space, add_product, preconditioner, solution, residual, direction, image };
        iterate(&space.world, &mut vectors, last_energy, square, target)
    }
}

struct DoubleVectors<'a, F> {
    space: &'a Space,
    add_product: F,
    preconditioner: &'a mut dyn Preconditioner,
    solution: &'a mut [f64],
    residual: &'a mut [f64],
    direction: &'a mut [f64],
    image: &'a mut [f64],
}

impl<F: FnMut(&[f64], &mut [f64])> Vectors for DoubleVectors<'_, F> {
    const LARGEST_FALL: f64 = 1e-14;

    fn precondition(&mut self, norm: f64) -> f64 {
        self.preconditioner.apply(self.residual, norm, self.image);
        self.space.dot(self.residual, self.image)
    }

    fn next_direction(&mut self, beta: f64) -> [f64; 5] {
        let direction = &mut *self.direction;
        let image = &mut *self.image;
        vectorised!(|simd| for at in Doubles::starts(simd, image.len()) {
            Doubles::load(simd, direction, at).scale_add(beta, Doubles::load(simd, image, at)).store(direction, at);
            Doubles::splat(simd, 0.0).store(image, at);
        });
        (self.add_product)(direction, image);
        let residual = &*self.residual;
        let weights = &self.space.weights[..];
        let [ps, rr, rs, ss] = vectorised!(|simd| {
            let [mut ps, mut rr, mut rs, mut ss] = [Doubles::splat(simd, 0.0); 4];
            for at in Doubles::starts(simd, weights.len()) {
                let r = Doubles::load(simd, residual, at);
                let s = Doubles::load(simd, image, at);
                let weight = Doubles::load(simd, weights, at);
                ps = Doubles::load(simd, direction, at).mul_add(s, ps);
                rr = (r * weight).mul_add(r, rr);
                rs = (r * weight).mul_add(s, rs);
                ss = (s * weight).mul_add(s, ss);
            }
            [ps.sum(), rr.sum(), rs.sum(), ss.sum()]
        });
        [ps - self.space.foreign_dot(direction, image), rr, rs, ss, 0.0]
    }

    fn advance(&mut self, alpha: f64, _: f64) {
        let direction = &*self.direction;
        let image = &*self.image;
        let solution = &mut *self.solution;
        let residual = &mut *self.residual;
        vectorised!(|simd| for at in Doubles::starts(simd, image.len()) {
            (Doubles::load(simd, direction, at) * alpha).add_to(solution, at);
            (Doubles::load(simd, image, at) * -alpha).add_to(residual, at);
        });
    }
}
