//! CG wholly in single precision, on the finest matrix of the V-cycle. It suits what is left after a good guess:
//! a residual that need fall by only a few digits.

use super::multilevel::{Level, Multilevel};
use crate::linalg::{Guess, Space, Target};
use crate::simd::{Singles, vectorised};

/// The furthest that the residual's square is asked to fall, and the furthest that one iteration can show.
const LARGEST_FALL: f64 = 1e-9;
const LARGEST_FALL_AT_ONCE: f64 = 1e-5;

/// A solve that needs more is not of the kind that this suits.
const MOST_ITERATIONS: usize = 30;

/// What rounding adds to the residual, relative to the solution, with the matrix scaled to one.
const ROUNDING: f64 = f32::EPSILON as f64;

pub(crate) struct SingleCg {
    direction: Vec<f32>,
    /// One at the entries that count in an inner product, and zero elsewhere.
    counts: Vec<f32>,
    /// Set once rounding has spoilt a solve, as it then will again.
    has_failed: bool,
}

impl SingleCg {
    pub fn new(space: &Space) -> Self {
        let counts: Vec<f32> = space.weights.iter().map(|&weight| f32::from(weight > 0.0)).collect();
        Self { direction: vec![0.0; counts.len()], counts, has_failed: false }
    }

    /// *Collective.* As [`ConjugateGradient::solve`](crate::linalg::ConjugateGradient::solve), but the residual of the fixed
    /// unknowns is left as it was, and the `guess` takes note of the correction. None, with the solution and the
    /// residual untouched, where single precision will not do.
    pub fn solve(
        &mut self,
        cycle: &mut Multilevel,
        guess: &mut Guess,
        solution: &mut [f64],
        (residual, square): (&mut [f64], f64),
        target: Target,
    ) -> Option<usize> {
        let goal = target.square / square;
        if self.has_failed || goal.is_nan() || goal < LARGEST_FALL {
            return None;
        }
        let (inward, outward) = cycle.load(residual, square.sqrt());
        let (correction, image) = guess.own_correction(outward);
        let mut iterations = 0;
        let mut last_energy = f64::INFINITY;
        let mut left = 1.0;
        let mut length = 0.0;
        while left > goal && iterations < MOST_ITERATIONS.min(target.max_iterations) {
            let level = cycle.run();
            let energy = level.halo.world().sum(self.energy(level));
            let mut sums = self.next_direction(level, (energy / last_energy) as f32);
            level.halo.world().sum_each(&mut sums);
            let [curvature, direction_square, present, mixed, pure] = sums;
            let alpha = energy / curvature;
            self.advance(level, alpha as f32, f32::from(iterations > 0), correction, image);
            let next = present - 2.0 * alpha * mixed + alpha * alpha * pure;
            left = if next < LARGEST_FALL_AT_ONCE * present { LARGEST_FALL_AT_ONCE * present } else { next };
            (iterations, last_energy, length) = (iterations + 1, energy, length + alpha * direction_square.sqrt());
        }
        if !(left <= goal && (ROUNDING * length).powi(2) <= goal) {
            self.has_failed = true;
            return None;
        }

        let correction = &*correction;
        let image = &*image;
        let backward = inward.recip();
        vectorised!(|_| {
            solution.iter_mut().zip(correction).for_each(|(value, change)| *value += f64::from(*change) * outward);
            residual.iter_mut().zip(image).for_each(|(value, change)| *value -= f64::from(*change) * backward);
        });
        Some(iterations)
    }

    fn energy(&self, level: &Level) -> f64 {
        let counts = &self.counts[..];
        let residual = &level.load[..];
        let preconditioned = &level.solution[..];
        vectorised!(|simd| {
            let mut sum = Singles::splat(simd, 0.0);
            for at in Singles::starts(simd, counts.len()) {
                let counted = Singles::load(simd, residual, at) * Singles::load(simd, counts, at);
                sum = counted.mul_add(Singles::load(simd, preconditioned, at), sum);
            }
            f64::from(sum.sum())
        })
    }

    /// Leaves the matrix times the direction in the level's work vector.
    /// Returns this rank's parts of `p.s` and `p.p`, and of the weighted `r.r`, `r.s` and `s.s`.
    fn next_direction(&mut self, level: &mut Level, beta: f32) -> [f64; 5] {
        let direction = &mut self.direction[..];
        let preconditioned = &level.solution[..];
        vectorised!(|simd| for at in Singles::starts(simd, direction.len()) {
            let turned = Singles::load(simd, direction, at).scale_add(beta, Singles::load(simd, preconditioned, at));
            turned.store(direction, at);
        });
        level.matrix.multiply(direction, &mut level.work);
        level.halo.sum(&mut level.work);
        let direction = &*direction;
        let counts = &self.counts[..];
        let residual = &level.load[..];
        let image = &level.work[..];
        let inverse = &level.inverse_diagonal[..];
        let sums = vectorised!(|simd| {
            let [mut ps, mut pp, mut rr, mut rs, mut ss] = [Singles::splat(simd, 0.0); 5];
            for at in Singles::starts(simd, counts.len()) {
                let r = Singles::load(simd, residual, at);
                let s = Singles::load(simd, image, at);
                let count = Singles::load(simd, counts, at);
                let p = count * Singles::load(simd, direction, at);
                let weight = count * Singles::load(simd, inverse, at);
                (ps, pp) = (p.mul_add(s, ps), p.mul_add(p, pp));
                (rr, rs, ss) = ((r * weight).mul_add(r, rr), (r * weight).mul_add(s, rs), (s * weight).mul_add(s, ss));
            }
            [ps.sum(), pp.sum(), rr.sum(), rs.sum(), ss.sum()]
        });
        sums.map(f64::from)
    }

    /// `kept` is zero on the first iteration, which so clears the totals.
    fn advance(&self, level: &mut Level, alpha: f32, kept: f32, correction: &mut [f32], image: &mut [f32]) {
        let direction = &self.direction[..];
        let counts = &self.counts[..];
        let residual = &mut level.load[..];
        let product = &level.work[..];
        vectorised!(|simd| for at in Singles::starts(simd, direction.len()) {
            let step = Singles::load(simd, direction, at) * alpha;
            let fall = Singles::load(simd, product, at) * alpha;
            (Singles::load(simd, residual, at) - fall).store(residual, at);
            Singles::load(simd, correction, at).scale_add(kept, step).store(correction, at);
            Singles::load(simd, image, at).scale_add(kept, fall * Singles::load(simd, counts, at)).store(image, at);
        });
    }
}
