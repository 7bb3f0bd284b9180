//! What a residual is measured against: the largest departure of the load from its first value, so that a bias does
//! not hide a small wave. The numbers are squares of norms.

use crate::linalg::{PendingSquare, Space};
use crate::problem::poisson::{Poisson, SMALLEST_TOLERANCE};
use crate::simd::{Doubles, vectorised};

pub(super) struct ReferenceLoad {
    /// This rank's parts, split among the ranks as those of the load are.
    pub at_start: Vec<f64>,
    pub largest_change: f64,
    /// What rounding leaves of the whole load.
    pub floor: f64,
    /// The present level's departure: that of the load, which still needs messages, and that of the voltages.
    pub of_load: PendingSquare,
    pub of_voltages: f64,
}

impl ReferenceLoad {
    pub fn new(poisson: &Poisson) -> Self {
        let of_load = PendingSquare::new(&poisson.cut);
        Self { at_start: Vec::new(), largest_change: 0.0, floor: 0.0, of_load, of_voltages: 0.0 }
    }

    /// Adds a load to the residual. In the same pass it finds this rank's part of the load's change.
    pub fn add_load(&mut self, space: &Space, load: &[f64], residual: &mut [f64]) {
        let at_start = &self.at_start[..];
        let weights = &space.weights[..];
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
        self.of_load.set(square, |entry| load[entry] - at_start[entry]);
    }

    /// The norm of a typical residual, as far as it is known before any message of this level.
    pub fn size(&self) -> f64 {
        self.largest_change.max(self.of_voltages).max(self.floor).sqrt()
    }

    /// Takes note of the total of `of_load`, and returns the square that a solve must reach.
    pub fn target(&mut self, of_load: f64, tolerance: f64) -> f64 {
        self.largest_change = self.largest_change.max(of_load + self.of_voltages);
        self.floor.max(tolerance.max(SMALLEST_TOLERANCE).powi(2) * self.largest_change)
    }
}
