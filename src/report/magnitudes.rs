//! Measures of how large values are. A field's values are indexed by component, frame and point, in that order.

use ndarray::{Array3, ArrayRef1, ArrayRef3, Axis};

pub(super) const COMPONENT: Axis = Axis(0);
pub(super) const FRAME: Axis = Axis(1);

/// The largest magnitude among the values that are numbers.
pub(super) fn peak<'a>(values: impl IntoIterator<Item = &'a f64>) -> f64 {
    values.into_iter().fold(0.0, |peak, value| value.abs().max(peak))
}

/// The components, the strongest first. Those that are next to nothing are left out.
pub(super) fn strongest(values: &ArrayRef3<f64>) -> Vec<usize> {
    // Taking the maximum with zero drops NaN.
    let add_square = |sum: f64, value: &f64| sum + (value * value).max(0.0);
    let powers: Vec<f64> = values.axis_iter(COMPONENT).map(|component| component.fold(0.0, add_square)).collect();
    let mut order: Vec<usize> = (0..powers.len()).filter(|&at| powers[at] > 1e-10 * peak(&powers)).collect();
    order.sort_by(|&a, &b| powers[b].total_cmp(&powers[a]));
    order
}

/// The length of the vector of components, as one component.
pub(super) fn length(values: &ArrayRef3<f64>) -> Array3<f64> {
    values.fold_axis(COMPONENT, 0.0, |sum, value| sum + value * value).mapv_into(f64::sqrt).insert_axis(COMPONENT)
}

/// The largest magnitude over all frames, as one frame.
pub(super) fn envelope(values: &ArrayRef3<f64>) -> Array3<f64> {
    values.fold_axis(FRAME, f64::NAN, |largest, value| largest.max(value.abs())).insert_axis(FRAME)
}

/// The magnitude that this `share` of the values stay under, so that a source does not set the scale.
pub(super) fn quantile(values: &ArrayRef1<f64>, share: f64) -> f64 {
    // A prime stride does not fall into step with the rows.
    let stride = [1, 3, 7, 13, 31].into_iter().find(|stride| values.len() / stride < 2500).unwrap_or(61);
    let mut sizes: Vec<f64> =
        values.iter().step_by(stride).filter(|value| value.is_finite()).map(|value| value.abs()).collect();
    let rank = ((sizes.len() as f64 * share) as usize).min(sizes.len().saturating_sub(1));
    let size = if sizes.is_empty() { 0.0 } else { *sizes.select_nth_unstable_by(rank, f64::total_cmp).1 };
    if size > 0.0 { size } else { peak(values) }
}
