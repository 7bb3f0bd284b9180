//! A field of a plane or a line, thinned to fit a page and parted into its bias and its wave.

use itertools::iproduct;
use ndarray::{Array3, ArrayRef3, Zip, s};

use super::magnitudes::{FRAME, length, peak, quantile};
use crate::case::Field;
use crate::error::Result;
use crate::io::samples::{Coordinates, Samples};

/// The frames and points of a file that are drawn.
pub(super) struct Subsample {
    pub frames: Vec<usize>,
    /// Along each axis. A line has one row.
    pub coordinates: [Vec<f64>; 2],
    points: Vec<usize>,
}

impl Subsample {
    pub fn new(samples: &Samples, most_frames: usize, most_points: f64) -> Self {
        let axes: [&[f64]; 2] = match &samples.geometry {
            Coordinates::Plane { axes, .. } => [&axes[0], &axes[1]],
            Coordinates::Line { distances, .. } => [distances, &[0.0]],
        };
        let counts = axes.map(<[f64]>::len);
        // The page has no more pixels than this.
        let fitting = [counts[0].min(1000), counts[1].min(400)];
        let share = (most_points / (fitting[0] * fitting[1]) as f64).min(1.0);
        let rows = ((fitting[1] as f64 * share.sqrt()) as usize).max(2).min(counts[1]);
        let columns = ((most_points / rows as f64) as usize).clamp(2, fitting[0]);
        let kept = [evenly_spaced(counts[0], columns), evenly_spaced(counts[1], rows)];
        Self {
            frames: evenly_spaced(samples.times.len(), most_frames),
            coordinates: [0, 1].map(|axis| kept[axis].iter().map(|&at| axes[axis][at]).collect()),
            points: iproduct!(&kept[1], &kept[0]).map(|(row, column)| row * counts[0] + column).collect(),
        }
    }

    /// One frame, from all its `values`.
    pub fn pick(&self, values: &[f64], field: Field) -> Array3<f64> {
        let width = field.components();
        let mut frame = Array3::zeros((width, 1, self.points.len()));
        for (component, row) in frame.rows_mut().into_iter().enumerate() {
            Zip::from(row).and(&self.points).for_each(|value, point| *value = values[point * width + component]);
        }
        frame
    }
}

/// At most `wanted` of `count` indices, evenly from the first to the last.
fn evenly_spaced(count: usize, wanted: usize) -> Vec<usize> {
    let taken = wanted.min(count);
    (0..taken).map(|index| (index * (count - 1) + (taken - 1) / 2) / (taken - 1).max(1)).collect()
}

/// What is taken from the frames, so that it does not hide the wave.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Bias {
    StaticState,
    Mean,
}

pub(super) struct FieldFrames {
    pub field: Field,
    /// The field less its bias.
    pub wave: Array3<f64>,
    /// The first frame, bias and all.
    pub start: Array3<f64>,
    pub bias: Option<Bias>,
    /// Whether there is more to see than the rounding of the bias.
    pub moves: bool,
}

impl FieldFrames {
    pub fn read(samples: &Samples, field: Field, subsample: &Subsample, starts_in_equilibrium: bool) -> Result<Self> {
        let mut wave = Array3::zeros((field.components(), subsample.frames.len(), subsample.points.len()));
        for (mut values, &frame) in wave.axis_chunks_iter_mut(FRAME, 1).zip(&subsample.frames) {
            values.assign(&subsample.pick(&samples.frame(field, frame)?, field));
        }
        let start = wave.slice(s![.., ..1, ..]).to_owned();
        let bias = if starts_in_equilibrium {
            (peak(&start) > 0.0).then(|| (Bias::StaticState, start.clone()))
        } else {
            dominant_mean(&wave).map(|mean| (Bias::Mean, mean))
        };
        if let Some((_, values)) = &bias {
            wave -= values;
        }
        let rounding = 1e-9 * peak(&start);
        let moves = subsample.frames.len() > 1 && wave.iter().any(|value| value.abs() > rounding);
        Ok(Self { field, wave, start, bias: bias.map(|(kind, _)| kind), moves })
    }

    /// The end, if the wave is still strong then; or else the middle of the frames in which it is.
    pub fn best_frame(&self) -> usize {
        let sizes: Vec<f64> = length(&self.wave).rows().into_iter().map(|frame| quantile(&frame, 0.99)).collect();
        let strong: Vec<usize> = (0..sizes.len()).filter(|&frame| sizes[frame] >= 0.6 * peak(&sizes)).collect();
        match strong.last() {
            Some(&last) if last + 3 >= sizes.len() => last,
            _ => strong.get(strong.len() / 2).copied().unwrap_or(0),
        }
    }
}

/// The mean over time, if that is larger than all that moves around it.
fn dominant_mean(values: &ArrayRef3<f64>) -> Option<Array3<f64>> {
    let later = values.slice(s![.., 1.., ..]);
    let mean = later.mean_axis(FRAME).filter(|_| later.len_of(FRAME) > 2)?.insert_axis(FRAME);
    let largest = peak(&mean);
    let is_dominant = Zip::from(&later).and_broadcast(&mean).all(|value, mean| (value - mean).abs().max(0.0) < largest);
    is_dominant.then_some(mean)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn thinning_keeps_both_ends() {
        assert_eq!(evenly_spaced(11, 3), [0, 5, 10]);
        assert_eq!(evenly_spaced(3, 40), [0, 1, 2]);
        assert_eq!(evenly_spaced(1, 2), [0]);
    }

    #[test]
    fn a_mean_is_a_bias_only_where_it_would_hide_the_wave() {
        let wave = |offset: f64| Array3::from_shape_fn((1, 9, 1), |(_, frame, _)| offset + (frame % 2) as f64 - 0.5);
        assert_eq!(dominant_mean(&wave(30.0)), Some(ndarray::array![[[30.0]]]));
        assert_eq!(dominant_mean(&wave(0.1)), None);
    }
}
