//! What a residual is measured against: the largest departure of the load from its first value, so that a bias does
//! not hide a small wave. The numbers are squares of norms.

use crate::linalg::Space;
use crate::problem::poisson::SMALLEST_TOLERANCE;
use crate::simd::{Doubles, vectorised};

#[derive(Default)]
pub(super) struct ReferenceLoad {
    pub at_start: Vec<f64>,
    pub largest_change: f64,
    /// What rounding leaves of the whole load.
    pub floor: f64,
    /// Rows of the load that count for less than the norm says, and by how much.
    pub discounts: Vec<(u32, f64)>,
}

impl ReferenceLoad {
    pub fn new(at_start: Vec<f64>, largest_change: f64, floor: f64) -> Self {
        Self { at_start, largest_change, floor, discounts: Vec::new() }
    }

    /// Adds a load to the residual. In the same pass it finds this rank's part of the load's change.
    pub fn add_load(&self, space: &Space, load: &[f64], residual: &mut [f64]) -> f64 {
        let at_start = &self.at_start[..];
        let weights = &space.weights[..];
        let discount = |&(row, excess): &(u32, f64)| excess * (load[row as usize] - at_start[row as usize]).powi(2);
        let square = vectorised!(|simd| {
            let mut sum = Doubles::splat(simd, 0.0);
            for at in Doubles::starts(simd, load.len()) {
                let now = Doubles::load(simd, load, at);
                now.add_to(residual, at);
                let change = now - Doubles::load(simd, at_start, at);
                sum = (change * Doubles::load(simd, weights, at)).mul_add(change, sum);
            }
            sum.sum()
        });
        square - self.discounts.iter().map(discount).sum::<f64>()
    }

    /// Takes note of a level's change. Returns the norm of a typical residual, and the square that a solve must reach.
    pub fn size_and_target(&mut self, change: f64, tolerance: f64) -> (f64, f64) {
        self.largest_change = self.largest_change.max(change);
        let target = tolerance.max(SMALLEST_TOLERANCE).powi(2) * self.largest_change;
        (self.largest_change.max(self.floor).sqrt(), self.floor.max(target))
    }
}
