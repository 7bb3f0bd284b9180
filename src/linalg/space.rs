//! Inner products of vectors whose entries may repeat, on one rank or on several.

use crate::parallel::{Halo, World};
use crate::simd::{Doubles, vectorised};

/// The unknowns of a linear system: some padded fields end to end. Its products are this rank's partial sums.
pub(crate) struct Space {
    pub world: World,
    /// The entries that repeat another.
    pub foreign: Vec<u32>,
    /// For the norm of a residual: about one over the diagonal, and zero at foreign and fixed entries.
    pub weights: Vec<f64>,
}

impl Space {
    /// `diagonal` is zero where the unknown is fixed, and holds whole fields of `stride` entries.
    pub fn new(halo: &Halo, stride: usize, diagonal: Vec<f64>) -> Self {
        let starts = (0..diagonal.len() as u32).step_by(stride);
        let foreign: Vec<u32> = starts.flat_map(|start| halo.foreign().iter().map(move |node| start + node)).collect();
        let mut weights = diagonal;
        weights.iter_mut().filter(|entry| **entry != 0.0).for_each(|entry| *entry = entry.recip());
        foreign.iter().for_each(|&entry| weights[entry as usize] = 0.0);
        Self { world: halo.world().clone(), foreign, weights }
    }

    pub fn dot(&self, a: &[f64], b: &[f64]) -> f64 {
        dot(a, b) - self.foreign_dot(a, b)
    }

    pub fn foreign_dot(&self, a: &[f64], b: &[f64]) -> f64 {
        self.foreign.iter().map(|&entry| a[entry as usize] * b[entry as usize]).sum()
    }

    /// The square of a residual's norm.
    pub fn square(&self, residual: &[f64]) -> f64 {
        let weights = &self.weights[..];
        vectorised!(|simd| {
            let mut sum = Doubles::splat(simd, 0.0);
            for at in Doubles::starts(simd, weights.len()) {
                let value = Doubles::load(simd, residual, at);
                sum = (value * Doubles::load(simd, weights, at)).mul_add(value, sum);
            }
            sum.sum()
        })
    }

    /// The square of the residual that rounding leaves when the operator acts on this solution.
    pub fn rounding_square(&self, solution: &[f64]) -> f64 {
        let terms = self.weights.iter().zip(solution).filter(|(weight, _)| **weight > 0.0);
        (2.0 * f64::EPSILON).powi(2) * terms.map(|(weight, value)| value * value / weight).sum::<f64>()
    }
}

/// Over every entry, on this rank alone.
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    let whole = a.len() / 8 * 8;
    let rest: f64 = a[whole..].iter().zip(&b[whole..]).map(|(a, b)| a * b).sum();
    vectorised!(|simd| {
        let mut sum = Doubles::splat(simd, 0.0);
        for at in Doubles::starts(simd, whole) {
            sum = Doubles::load(simd, a, at).mul_add(Doubles::load(simd, b, at), sum);
        }
        sum.sum() + rest
    })
}

/// `total += factor * term`.
pub(crate) fn add_scaled(total: &mut [f64], factor: f64, term: &[f64]) {
    vectorised!(|simd| for at in Doubles::starts(simd, total.len()) {
        Doubles::load(simd, term, at).scale_add(factor, Doubles::load(simd, total, at)).store(total, at);
    });
}
