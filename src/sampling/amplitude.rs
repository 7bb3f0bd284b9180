//! The complex amplitude at one frequency: the least-squares fit of `c + Re(A exp(2 pi i f t))` to each value.
//!
//! The constant takes up a bias, and the fit is exact for a steady wave over any length of time.

use std::f64::consts::TAU;

use nalgebra::{Matrix3, Vector3};

use crate::parallel::World;

/// A fit's state begins with its start and its normal matrix.
const HEAD: usize = 10;

/// A level that is this close to the start counts.
const ROUNDING: f64 = 1e-12;

pub(crate) struct AmplitudeFit {
    frequency: f64,
    /// The fit covers the levels from this time on.
    start: f64,
    /// The sums of the products of 1, cos and sin with each other.
    normal_matrix: Matrix3<f64>,
    /// The sums of this rank's values times 1, times cos and times sin, since this process started.
    sums_here: [Vec<f64>; 3],
    /// On the root, those sums for all points from before a restart.
    earlier_sums: Vec<f64>,
}

/// The first level that a fit from this time on covers.
pub(crate) fn first_level(start: f64, time_step: f64) -> u64 {
    (start * (1.0 - ROUNDING) / time_step).ceil() as u64
}

/// The time from which the fit with this [`AmplitudeFit::state`] runs.
pub(crate) fn start_of(state: &[f64]) -> Option<f64> {
    state.first().copied()
}

impl AmplitudeFit {
    /// For so many values on this rank.
    pub fn new(frequency: f64, start: f64, values_here: usize) -> Self {
        let sums_here = [(); 3].map(|()| vec![0.0; values_here]);
        Self { frequency, start, normal_matrix: Matrix3::zeros(), sums_here, earlier_sums: Vec::new() }
    }

    pub fn covers(&self, time: f64) -> bool {
        time >= self.start * (1.0 - ROUNDING)
    }

    /// Whether the fit covers any level before this one.
    pub fn reaches_behind(&self, level: u64, time_step: f64) -> bool {
        first_level(self.start, time_step) < level
    }

    pub fn add(&mut self, time: f64, values: &[f64]) {
        if !self.covers(time) {
            return;
        }
        let (sin, cos) = (TAU * self.frequency * time).sin_cos();
        let basis = Vector3::new(1.0, cos, sin);
        self.normal_matrix += basis * basis.transpose();
        for (sums, weight) in self.sums_here.iter_mut().zip(&basis) {
            sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += weight * value);
        }
    }

    /// All that a restart needs. `assemble` makes the values of all points from those of this rank.
    pub fn state(&self, assemble: impl Fn(&[f64]) -> Vec<f64>) -> Vec<f64> {
        let mut sums = self.sums_here.each_ref().map(|sums| assemble(sums)).concat();
        sums.iter_mut().zip(&self.earlier_sums).for_each(|(sum, earlier)| *sum += earlier);
        [&[self.start], self.normal_matrix.as_slice(), &sums].concat()
    }

    /// *Collective.* Takes the state of a fit of so many `values` from the front of the root's `states`.
    pub fn restore(&mut self, world: &World, states: &mut &[f64], values: usize) {
        let state = states.split_off(..HEAD + 3 * values).filter(|_| world.is_root()).unwrap_or_default();
        if let [start, matrix @ ..] = &world.broadcast(0, state.get(..HEAD).unwrap_or_default().to_vec())[..] {
            self.start = *start;
            self.normal_matrix = Matrix3::from_column_slice(matrix);
            self.earlier_sums = state.get(HEAD..).unwrap_or_default().to_vec();
        }
    }

    /// The real parts of all amplitudes and then the imaginary ones. They are NaN until a whole period has passed.
    pub fn solve(&self, state: &[f64], time_step: f64) -> Vec<f64> {
        let periods = self.normal_matrix[(0, 0)] * time_step * self.frequency;
        let inverse = self.normal_matrix.try_inverse().filter(|_| periods >= 1.0 - 1e-6);
        let inverse = inverse.unwrap_or(Matrix3::repeat(f64::NAN));
        let sums = &state[HEAD..];
        let count = (state.len() - HEAD) / 3;
        let fitted = |value: usize| inverse * Vector3::from_fn(|term, _| sums[term * count + value]);
        (0..count).map(|value| fitted(value)[1]).chain((0..count).map(|value| -fitted(value)[2])).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_biased_wave_is_fitted_exactly_over_a_broken_number_of_periods() {
        let mut fit = AmplitudeFit::new(2.7e9, 0.0, 1);
        let step = 1.25e-11;
        let solve = |fit: &AmplitudeFit| fit.solve(&fit.state(<[f64]>::to_vec), step);
        for time in (0..47).map(|level| f64::from(level) * step) {
            assert_eq!(solve(&fit)[0].is_finite(), time * 2.7e9 >= 1.0);
            fit.add(time, &[1.5 + 0.02 * (TAU * 2.7e9 * time + 0.3).cos()]);
        }
        let amplitude = solve(&fit);
        assert!((amplitude[0] - 0.02 * 0.3_f64.cos()).hypot(amplitude[1] - 0.02 * 0.3_f64.sin()) < 1e-14);
    }
}
