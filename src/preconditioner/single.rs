//! CG's vectors in single precision, on the finest matrix of the V-cycle. They suit what is left after a good guess:
//! a residual that need fall by only a few digits.

use super::multilevel::Multilevel;
use crate::linalg::{Guess, Space, Target, Vectors, iterate};
use crate::simd::{Singles, vectorised};

/// The furthest that the residual's square is asked to fall in a whole solve.
const SMALLEST_GOAL: f64 = 1e-9;

/// A solve that needs more is not of the kind that this suits.
const MOST_ITERATIONS: usize = 30;

/// What rounding adds to the residual, relative to the solution, with the matrix scaled to one.
const ROUNDING: f64 = f32::EPSILON as f64;

pub(crate) struct SinglePrecision {
    direction: Vec<f32>,
    /// One at the entries that count in an inner product, and zero elsewhere.
    counts: Vec<f32>,
    /// Set once rounding has spoilt a solve, as it then will again.
    has_failed: bool,
}

impl SinglePrecision {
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
        if self.has_failed || goal.is_nan() || goal < SMALLEST_GOAL {
            return None;
        }
        let (inward, outward) = cycle.load(residual, square.sqrt());
        let (correction, image) = guess.own_correction(outward);
        let world = cycle.finest().halo.world().clone();
        let target = Target { square: goal, max_iterations: MOST_ITERATIONS.min(target.max_iterations) };
        let Self { direction, counts, .. } = self;
        let mut vectors = SingleVectors { cycle, direction, counts, correction, image, distance: 0.0 };
        let mut last_energy = f64::INFINITY;
        let iterations = iterate(&world, &mut vectors, &mut last_energy, 1.0, target).ok();
        if iterations.is_none() || (ROUNDING * vectors.distance).powi(2) > goal {
            self.has_failed = true;
            return None;
        }
        let backward = inward.recip();
        vectorised!(|_| {
            solution.iter_mut().zip(correction).for_each(|(value, change)| *value += f64::from(*change) * outward);
            residual.iter_mut().zip(image).for_each(|(value, change)| *value -= f64::from(*change) * backward);
        });
        iterations
    }
}

/// `r`, `z` and `s` are the load, the solution and the work vector of the cycle's finest level.
struct SingleVectors<'a> {
    cycle: &'a mut Multilevel,
    direction: &'a mut [f32],
    counts: &'a [f32],
    /// What the solve has added to the solution, and taken from the residual.
    correction: &'a mut [f32],
    image: &'a mut [f32],
    /// The sum of the lengths of the steps, to which the rounding is in proportion.
    distance: f64,
}

impl Vectors for SingleVectors<'_> {
    const LARGEST_FALL: f64 = 1e-5;

    fn precondition(&mut self, _: f64) -> f64 {
        let level = self.cycle.run();
        let counts = self.counts;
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

    fn next_direction(&mut self, beta: f64) -> [f64; 5] {
        let level = self.cycle.finest();
        let beta = beta as f32;
        let direction = &mut *self.direction;
        let preconditioned = &level.solution[..];
        vectorised!(|simd| for at in Singles::starts(simd, direction.len()) {
            let turned = Singles::load(simd, direction, at).scale_add(beta, Singles::load(simd, preconditioned, at));
            turned.store(direction, at);
        });
        level.matrix.multiply(direction, &mut level.work);
        level.halo.sum(&mut level.work);
        let counts = self.counts;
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
                ps = p.mul_add(s, ps);
                pp = p.mul_add(p, pp);
                rr = (r * weight).mul_add(r, rr);
                rs = (r * weight).mul_add(s, rs);
                ss = (s * weight).mul_add(s, ss);
            }
            [ps.sum(), rr.sum(), rs.sum(), ss.sum(), pp.sum()]
        });
        sums.map(f64::from)
    }

    fn advance(&mut self, alpha: f64, length: f64) {
        // Zero on the first iteration, which so clears the totals.
        let kept = f32::from(self.distance > 0.0);
        self.distance += alpha * length;
        let alpha = alpha as f32;
        let level = self.cycle.finest();
        let direction = &*self.direction;
        let counts = self.counts;
        let correction = &mut *self.correction;
        let image = &mut *self.image;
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
