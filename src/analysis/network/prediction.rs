//! Linear prediction, which stands in for the part of a record that was never run.
//!
//! Free ringing is a sum of decaying sines, so each sample is a fixed mix of those before it. The filter that subtracts
//! that mix turns the endless record into a short one. It multiplies the spectra of all voltages and charges by the same
//! factor, which drops out of the admittance.

use nalgebra::{DMatrix, DVector};

/// The shortest filter that is worth fitting, and the longest that is quick to fit. A mode takes two weights.
const SHORTEST: usize = 16;
const LONGEST: usize = 400;

/// The fit takes this share of the signal's power for noise. That is just above the rounding of its own sums.
const NOISE: f64 = 1e-13;

/// The filter that best silences all these `records`, by least squares. Its first weight is one.
/// `None` if they are too short, or silent.
pub(super) fn silencing_filter(records: &[Vec<f64>]) -> Option<Vec<f64>> {
    let order = (records.first()?.len() / 3).min(LONGEST);
    if order < SHORTEST {
        return None;
    }
    let sums: DMatrix<f64> = records.iter().map(|record| lagged_products(record, order)).sum();
    let ridge = DMatrix::identity(order, order) * (NOISE * sums.diagonal().max());
    let factor = (sums.view_range(1.., 1..) + ridge).cholesky()?;
    let mix = factor.solve(&DVector::from(sums.column(0).rows_range(1..)));
    Some([1.0].into_iter().chain(mix.iter().map(|weight| -weight)).collect())
}

/// The sum of `x[n - i] x[n - j]` over all `n` from `order` on, for `i` and `j` up to `order`.
fn lagged_products(x: &[f64], order: usize) -> DMatrix<f64> {
    let end = x.len();
    let mut sums = DMatrix::zeros(order + 1, order + 1);
    for lag in 0..=order {
        sums[(lag, 0)] = crate::linalg::dot(&x[order - lag..end - lag], &x[order..]);
        // One step down a diagonal gains a term at the start, and loses one at the end.
        for j in 1..=order - lag {
            let i = j + lag;
            sums[(i, j)] = sums[(i - 1, j - 1)] + x[order - i] * x[order - j] - x[end - i] * x[end - j];
        }
    }
    sums.fill_upper_triangle_with_lower_triangle();
    sums
}

/// A record that starts from rest, through a filter.
pub(super) fn filtered(filter: &[f64], record: &[f64]) -> Vec<f64> {
    let at = |last: usize| filter.iter().zip(record[..=last].iter().rev()).map(|(weight, value)| weight * value).sum();
    (0..record.len()).map(at).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_filter_silences_ringing_beyond_the_part_that_it_was_fitted_to() {
        let modes = [(0.7_f64, 0.0_f64), (0.71, 1e-4), (1.3, 3e-3), (2.0, 0.0)];
        let ring = |n: f64| modes.iter().map(|(turn, decay)| (-decay * n).exp() * (turn * n).sin()).sum();
        let record: Vec<f64> = (0..3000).map(|n| ring(n.into())).collect();
        let filter = silencing_filter(&[record[..300].to_vec()]).unwrap();
        assert!(filtered(&filter, &record)[filter.len()..].iter().all(|value| value.abs() < 1e-8));
        assert_eq!(silencing_filter(&[vec![0.0; 300]]), None);
    }
}
