//! Preconditioned conjugate gradients, with two reductions an iteration.

use super::Space;
use crate::simd::{Doubles, vectorised};

/// The next residual's square comes from this one's by a difference, which shows no greater fall than this.
const LARGEST_FALL: f64 = 1e-14;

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

/// The scratch space of a solve.
pub(crate) struct ConjugateGradient {
    direction: Vec<f64>,
    /// The preconditioned residual, and then the operator times the direction.
    image: Vec<f64>,
    /// The residual times its preconditioned self, in the last iteration. Infinite before the first.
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
        residual: (&mut [f64], f64),
        target: Target,
    ) -> Result<usize, Stalled> {
        self.restart();
        self.go_on(space, add_product, preconditioner, solution, residual, target)
    }

    /// Forgets the directions so far.
    pub fn restart(&mut self) {
        self.last_energy = f64::INFINITY;
    }

    /// *Collective.* As [`ConjugateGradient::solve`], from where the last call ran out of iterations.
    pub fn go_on(
        &mut self,
        space: &Space,
        mut add_product: impl FnMut(&[f64], &mut [f64]),
        preconditioner: &mut dyn Preconditioner,
        solution: &mut [f64],
        (residual, mut square): (&mut [f64], f64),
        target: Target,
    ) -> Result<usize, Stalled> {
        let direction = &mut self.direction[..];
        let image = &mut self.image[..];
        let mut iterations = 0;
        while square > target.square || !square.is_finite() {
            if iterations == target.max_iterations || !square.is_finite() || space.world.must_stop() {
                return Err(Stalled { iterations, excess: (square / target.square).sqrt() });
            }
            preconditioner.apply(residual, square.sqrt(), image);
            let energy = space.world.sum(space.dot(residual, image));
            // With a single unknown one step is exact, which the estimate of the square cannot show.
            if energy == 0.0 && space.world.sum(space.square(residual)) <= target.square {
                break;
            }
            let beta = energy / self.last_energy;
            vectorised!(|simd| for at in Doubles::starts(simd, image.len()) {
                Doubles::load(simd, direction, at).scale_add(beta, Doubles::load(simd, image, at)).store(direction, at);
                Doubles::splat(simd, 0.0).store(image, at);
            });
            add_product(direction, image);

            let mut sums = products(space, direction, image, residual);
            space.world.sum_each(&mut sums);
            let [curvature, present, mixed, pure] = sums;
            let alpha = energy / curvature;
            vectorised!(|simd| for at in Doubles::starts(simd, image.len()) {
                (Doubles::load(simd, direction, at) * alpha).add_to(solution, at);
                (Doubles::load(simd, image, at) * -alpha).add_to(residual, at);
            });
            let next = present - 2.0 * alpha * mixed + alpha * alpha * pure;
            square = if next < LARGEST_FALL * present { LARGEST_FALL * present } else { next };
            self.last_energy = energy;
            iterations += 1;
        }
        Ok(iterations)
    }
}

/// `p.s`, and the weighted `r.r`, `r.s` and `s.s`, in one pass.
fn products(space: &Space, direction: &[f64], image: &[f64], residual: &[f64]) -> [f64; 4] {
    let weights = &space.weights[..];
    let mut sums = vectorised!(|simd| {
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
    sums[0] -= space.foreign_dot(direction, image);
    sums
}
