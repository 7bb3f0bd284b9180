//! A field of a plane or a line, thinned to fit a page and parted into its bias and its wave.

use super::peak;
use crate::case::Field;
use crate::error::Result;
use crate::io::samples::{Geometry, Samples};

/// The frames and points of a file that are drawn.
pub(super) struct Selection {
    pub frames: Vec<usize>,
    /// Along each axis. A line has one row.
    pub points: [Vec<usize>; 2],
    columns: usize,
}

impl Selection {
    pub fn new(samples: &Samples, most_frames: usize, most_points: f64) -> Self {
        let counts = match &samples.geometry {
            Geometry::Plane { axes, .. } => [axes[0].len(), axes[1].len()],
            Geometry::Line { distances, .. } => [distances.len(), 1],
        };
        // The page has no more pixels than this.
        let fitting = [counts[0].min(1000), counts[1].min(400)];
        let share = (most_points / (fitting[0] * fitting[1]) as f64).min(1.0);
        let rows = ((fitting[1] as f64 * share.sqrt()) as usize).max(2).min(counts[1]);
        let columns = ((most_points / rows as f64) as usize).clamp(2, fitting[0]);
        let points = [spread(counts[0], columns), spread(counts[1], rows)];
        Self { frames: spread(samples.times.len(), most_frames), points, columns: counts[0] }
    }

    /// One list for each component of the field, from all the `values` of a frame.
    pub fn pick(&self, values: &[f64], field: Field) -> Vec<Vec<f64>> {
        let width = field.components();
        let [columns, rows] = &self.points;
        let component = |component: usize| {
            let mut picked = Vec::with_capacity(columns.len() * rows.len());
            for row in rows {
                picked.extend(columns.iter().map(|column| values[(row * self.columns + column) * width + component]));
            }
            picked
        };
        (0..width).map(component).collect()
    }
}

/// At most `wanted` of `count` indices, evenly from the first to the last.
fn spread(count: usize, wanted: usize) -> Vec<usize> {
    let taken = wanted.min(count);
    (0..taken).map(|index| (index * (count - 1) + (taken - 1) / 2) / (taken - 1).max(1)).collect()
}

/// What was taken from the frames, so that it does not hide the wave.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Bias {
    None,
    StaticState,
    Mean,
}

/// One value at each point, in each frame.
pub(super) type Frames = Vec<Vec<f64>>;

pub(super) struct Film {
    pub field: Field,
    /// The frames of each component, less the bias.
    pub waves: Vec<Frames>,
    /// Each component in the first frame, bias and all.
    pub start: Vec<Vec<f64>>,
    pub bias: Bias,
}

impl Film {
    pub fn read(samples: &Samples, field: Field, selection: &Selection, starts_in_equilibrium: bool) -> Result<Self> {
        let mut waves = vec![Frames::new(); field.components()];
        for &frame in &selection.frames {
            let components = selection.pick(&samples.frame(field, frame)?, field);
            waves.iter_mut().zip(components).for_each(|(frames, values)| frames.push(values));
        }
        let start: Vec<Vec<f64>> = waves.iter().map(|frames| frames[0].clone()).collect();
        let (bias, offsets) = if !starts_in_equilibrium {
            dominant_means(&waves).map_or((Bias::None, Vec::new()), |means| (Bias::Mean, means))
        } else if peak(start.iter().flatten()) > 0.0 {
            (Bias::StaticState, start.clone())
        } else {
            (Bias::None, Vec::new())
        };
        for (frames, offsets) in waves.iter_mut().zip(&offsets) {
            frames
                .iter_mut()
                .for_each(|values| values.iter_mut().zip(offsets).for_each(|(value, offset)| *value -= offset));
        }
        Ok(Self { field, waves, start, bias })
    }

    /// Whether there is more to see than the rounding of the bias.
    pub fn moves(&self) -> bool {
        let floor = 1e-9 * peak(self.start.iter().flatten());
        self.waves.iter().flatten().any(|values| peak(values) > floor)
    }

    pub fn magnitudes(&self) -> Frames {
        (0..self.waves[0].len()).map(|frame| magnitude(self.waves.iter().map(|frames| &frames[frame]))).collect()
    }

    /// The components, the strongest first. Those that are next to nothing are left out.
    pub fn strongest(&self) -> Vec<usize> {
        strongest(self.waves.iter().map(|frames| frames.iter().flatten()))
    }
}

/// The mean of each component over time, if that is larger than all that moves around it.
fn dominant_means(waves: &[Frames]) -> Option<Vec<Vec<f64>>> {
    let mean = |frames: &Frames| -> Vec<f64> {
        let later = frames.get(1..).filter(|later| later.len() > 2).unwrap_or_default();
        (0..frames[0].len()).map(|at| later.iter().map(|values| values[at]).sum::<f64>() / later.len() as f64).collect()
    };
    let means: Vec<Vec<f64>> = waves.iter().map(mean).collect();
    let swing = waves.iter().zip(&means).flat_map(|(frames, means)| {
        frames[1..].iter().flat_map(move |values| values.iter().zip(means).map(|(value, mean)| (value - mean).abs()))
    });
    (peak(means.iter().flatten()) > swing.fold(0.0, f64::max)).then_some(means)
}

pub(super) fn strongest<'a>(components: impl Iterator<Item = impl IntoIterator<Item = &'a f64>>) -> Vec<usize> {
    // Taking the maximum with zero drops NaN.
    let powers: Vec<f64> =
        components.map(|values| values.into_iter().map(|value| (value * value).max(0.0)).sum()).collect();
    let mut order: Vec<usize> = (0..powers.len()).filter(|&at| powers[at] > 1e-10 * peak(&powers)).collect();
    order.sort_by(|&a, &b| powers[b].total_cmp(&powers[a]));
    order
}

/// The length of the vector at each point.
pub(super) fn magnitude<'a>(components: impl IntoIterator<Item = &'a Vec<f64>>) -> Vec<f64> {
    let mut squares = Vec::new();
    for values in components {
        squares.resize(values.len(), 0.0);
        squares.iter_mut().zip(values).for_each(|(sum, value)| *sum += value * value);
    }
    squares.into_iter().map(f64::sqrt).collect()
}

/// The largest magnitude at each point over all frames.
pub(super) fn envelope(frames: &Frames) -> Vec<f64> {
    let mut largest: Vec<f64> = frames[0].iter().map(|value| value.abs()).collect();
    for values in frames {
        largest.iter_mut().zip(values).for_each(|(largest, value)| *largest = largest.max(value.abs()));
    }
    largest
}

/// The magnitude that this `share` of the values stay under, so that a source does not set the scale.
pub(super) fn level(values: &[f64], share: f64) -> f64 {
    // A prime stride does not fall into step with the rows.
    let stride = [1, 3, 7, 13, 31].into_iter().find(|stride| values.len() / stride < 2500).unwrap_or(61);
    let mut sizes: Vec<f64> =
        values.iter().step_by(stride).filter(|value| value.is_finite()).map(|value| value.abs()).collect();
    let rank = ((sizes.len() as f64 * share) as usize).min(sizes.len().saturating_sub(1));
    let level = if sizes.is_empty() { 0.0 } else { *sizes.select_nth_unstable_by(rank, f64::total_cmp).1 };
    if level > 0.0 { level } else { peak(values) }
}

/// The end, if the wave is still strong then; or else the middle of the frames in which it is.
pub(super) fn best_frame(frames: &Frames) -> usize {
    let levels: Vec<f64> = frames.iter().map(|values| level(values, 0.99)).collect();
    let strong: Vec<usize> = (0..levels.len()).filter(|&frame| levels[frame] >= 0.6 * peak(&levels)).collect();
    match strong.last() {
        Some(&last) if last + 3 >= levels.len() => last,
        _ => strong.get(strong.len() / 2).copied().unwrap_or(0),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn thinning_keeps_both_ends() {
        assert_eq!(spread(11, 3), [0, 5, 10]);
        assert_eq!(spread(3, 40), [0, 1, 2]);
        assert_eq!(spread(1, 2), [0]);
    }

    #[test]
    fn a_mean_is_a_bias_only_where_it_would_hide_the_wave() {
        let wave = |offset: f64| vec![(0..9).map(|frame| vec![offset + f64::from(frame % 2) - 0.5]).collect()];
        assert_eq!(dominant_means(&wave(30.0)), Some(vec![vec![30.0]]));
        assert_eq!(dominant_means(&wave(0.1)), None);
    }
}
