//! Preconditioned conjugate gradients in double precision, with two reductions an iteration.

use super::space::Space;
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

/// What a solve keeps between its iterations.
pub(crate) struct ConjugateGradient {
    direction: Vec<f64>,
    /// The preconditioned residual, and then the operator times the direction.
    image: Vec<f64>,
    /// The last residual times its preconditioned self, and infinite at the start.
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
        mut add_product: impl FnMut(&[f64], &mut [f64]),
        preconditioner: &mut dyn Preconditioner,
        solution: &mut [f64],
        (residual, mut square): (&mut [f64], f64),
        target: Target,
    ) -> Result<usize, Stalled> {
        let world = &space.world;
        let mut iterations = 0;
        while square > target.square || !square.is_finite() {
            if iterations == target.max_iterations || !square.is_finite() || world.must_stop() {
                return Err(Stalled { iterations, excess: (square / target.square).sqrt() });
            }
            preconditioner.apply(residual, square.sqrt(), &mut self.image);
            let energy = world.sum(space.dot(residual, &self.image));
            self.turn(energy / self.last_energy);
            add_product(&self.direction, &mut self.image);
            let mut products = self.products(space, residual);
            world.sum_each(&mut products);
            let [ps, rr, rs, ss] = products;
            // With a single unknown one step is exact, which the estimate of the square cannot show.
            if energy == 0.0 && rr <= target.square {
                break;
            }
            let alpha = energy / ps;
            self.advance(alpha, solution, residual);
            let next = rr - 2.0 * alpha * rs + alpha * alpha * ss;
            square = if next < LARGEST_FALL * rr { LARGEST_FALL * rr } else { next };
            self.last_energy = energy;
            iterations += 1;
        }
        Ok(iterations)
    }

    /// Makes `z + beta p` the direction `p`, and clears the image.
    fn turn(&mut self, beta: f64) {
        let direction = &mut self.direction[..];
        let image = &mut self.image[..];
        vectorised!(|simd| for at in Doubles::starts(simd, image.len()) {
            Doubles::load(simd, direction, at).scale_add(beta, Doubles::load(simd, image, at)).store(direction, at);
            Doubles::splat(simd, 0.0).store(image, at);
        });
    }

    /// With `s = A p`, this rank's parts of `p.s` and of the weighted `r.r`, `r.s` and `s.s`.
    fn products(&self, space: &Space, residual: &[f64]) -> [f64; 4] {
        let direction = &self.direction[..];
        let image = &self.image[..];
        let weights = &space.weights[..];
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
        [ps - space.foreign_dot(direction, image), rr, rs, ss]
    }

    fn advance(&self, alpha: f64, solution: &mut [f64], residual: &mut [f64]) {
        let direction = &self.direction[..];
        let image = &self.image[..];
        vectorised!(|simd| for at in Doubles::starts(simd, image.len()) {
            (Doubles::load(simd, direction, at) * alpha).add_to(solution, at);
            (Doubles::load(simd, image, at) * -alpha).add_to(residual, at);
        });
    }
}
