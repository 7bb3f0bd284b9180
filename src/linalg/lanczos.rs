//! The largest eigenvalue of `M^-1 A`, for a symmetric `A` and a diagonal `M`, by the Lanczos method.

use super::{Space, add_scaled};

/// The chance that [`Lanczos::upper_bound`] is too low.
const RISK: f64 = 1e-6;

pub(crate) struct Lanczos<'a> {
    /// Its weights are one over the mass.
    space: &'a Space,
    /// Whole, and zero at fixed unknowns.
    inverse_mass: &'a [f64],
    unknowns: f64,
    /// The last two vectors times the mass, and the last without it.
    previous: Vec<f64>,
    present: Vec<f64>,
    vector: Vec<f64>,
    diagonal: Vec<f64>,
    off_diagonal: Vec<f64>,
}

impl<'a> Lanczos<'a> {
    /// *Collective.* `start` is whole, and random.
    pub fn new(space: &'a Space, inverse_mass: &'a [f64], mut start: Vec<f64>) -> Self {
        for (value, inverse) in start.iter_mut().zip(inverse_mass) {
            *value = if *inverse > 0.0 { *value / inverse.sqrt() } else { 0.0 };
        }
        let unknowns = space.world.sum(space.weights.iter().filter(|&&weight| weight > 0.0).count() as f64);
        let previous = vec![0.0; start.len()];
        let vector = vec![0.0; start.len()];
        let diagonal = Vec::new();
        let off_diagonal = Vec::new();
        Self { space, inverse_mass, unknowns, previous, present: start, vector, diagonal, off_diagonal }
    }

    /// *Collective.* One product more, unless the vectors so far already span all that can be reached.
    /// `product` replaces its second argument by `A` times its first.
    pub fn step<E>(&mut self, product: impl FnOnce(&[f64], &mut [f64]) -> Result<(), E>) -> Result<(), E> {
        let norm = self.space.world.sum(self.space.square(&self.present)).sqrt();
        if norm <= 1e-8 * self.diagonal.last().unwrap_or(&0.0).abs() {
            return Ok(());
        }
        self.off_diagonal.push(if self.diagonal.is_empty() { 0.0 } else { norm });
        for ((present, vector), inverse) in self.present.iter_mut().zip(&mut self.vector).zip(self.inverse_mass) {
            *present /= norm;
            *vector = *present * inverse;
        }
        let mut next = vec![0.0; self.vector.len()];
        product(&self.vector, &mut next)?;
        let alpha = self.space.world.sum(self.space.dot(&self.vector, &next));
        add_scaled(&mut next, -alpha, &self.present);
        add_scaled(&mut next, -norm, &self.previous);
        self.diagonal.push(alpha);
        self.previous = std::mem::replace(&mut self.present, next);
        Ok(())
    }

    /// The largest eigenvalue of the tridiagonal matrix, by bisection. It approaches the true one from below.
    pub fn estimate(&self) -> f64 {
        let exceeds_all = |shift: f64| {
            let mut rows = self.diagonal.iter().zip(&self.off_diagonal);
            rows.try_fold(1.0, |pivot, (a, b)| Some(shift - a - b * (b / pivot)).filter(|&next| next > 0.0)).is_some()
        };
        let largest = self.diagonal.iter().chain(&self.off_diagonal).copied().fold(0.0, f64::max);
        let halve = |[low, high]: [f64; 2], _| match (low + high) / 2.0 {
            middle if exceeds_all(middle) => [low, middle],
            middle => [middle, high],
        };
        (0..50).fold([0.0, 3.0 * largest], halve)[1]
    }

    /// Kuczynski and Wozniakowski (1992): after k steps from a random start in n dimensions, the estimate is low by a
    /// share `s` with a chance of at most `1.648 sqrt(n) exp(-sqrt(s) (2k - 1))`.
    pub fn upper_bound(&self) -> f64 {
        let root = (1.648 * self.unknowns.sqrt() / RISK).ln() / (2.0 * self.diagonal.len() as f64 - 1.0);
        if root.abs() < 1.0 { self.estimate() / (1.0 - root * root) } else { f64::INFINITY }
    }
}

/// A number in `[-1, 1]` that looks random, and depends only on the `seed`.
pub(crate) fn noise(seed: u64) -> f64 {
    let mix = |bits: u64, _| (bits ^ bits >> 31).wrapping_mul(0x9E37_79B9_7F4A_7C15).wrapping_add(1);
    (0..4).fold(seed, mix) as i64 as f64 / i64::MAX as f64
}
