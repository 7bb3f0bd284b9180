//! The frequencies in a signal.

use num_complex::Complex64;
use rustfft::FftPlanner;

use crate::case::{Extent, Signal};

/// The start of a signal, up to this many steps, stands for the whole.
const MOST_SAMPLES: usize = 1 << 16;

const WHOLE_PEAK: f64 = 1.0 - 1e-9;
const HALF_PEAK: f64 = 0.5;

/// The highest frequency at which the spectrum of a signal is half its peak. That of a step or a ramp peaks at zero.
pub(super) fn highest_frequency(signal: &Signal, bounds: &Extent, step: f64, end: f64) -> Option<f64> {
    signal.highest_frequency().or_else(|| Spectrum::new(signal, bounds, step, end).last_above(HALF_PEAK))
}

/// The frequency at which the spectrum of a signal peaks. For a pulse of one sign, which peaks at zero, it is the
/// [`highest_frequency`].
pub(super) fn main_frequency(signal: &Signal, bounds: &Extent, step: f64, end: f64) -> Option<f64> {
    let known = signal.highest_frequency();
    let spectrum = match known {
        // A run of a few periods is too short to place the peak.
        Some(highest) => Spectrum::new(signal, bounds, 0.125 / highest, 1000.0 / highest),
        None => Spectrum::new(signal, bounds, step, end),
    };
    spectrum.last_above(WHOLE_PEAK).or(known).or_else(|| spectrum.last_above(HALF_PEAK))
}

struct Spectrum {
    /// From zero frequency up.
    sizes: Vec<f64>,
    spacing: f64,
}

impl Spectrum {
    fn new(signal: &Signal, bounds: &Extent, step: f64, end: f64) -> Self {
        // No simple fraction, so that it is at no node of a standing wave.
        let point = bounds.map(|[low, high]| low + 0.414_213 * (high - low));
        let count = ((end / step) as usize).clamp(2, MOST_SAMPLES);
        let change = |level: usize| signal.value(level as f64 * step, point) - signal.value(0.0, point);
        let mut values: Vec<Complex64> = (0..count).map(|level| change(level).into()).collect();
        FftPlanner::new().plan_fft_forward(count).process(&mut values);
        let sizes = values[..=count / 2].iter().map(|value| value.norm()).collect();
        Self { sizes, spacing: 1.0 / (count as f64 * step) }
    }

    /// The highest frequency but zero that has over this share of the peak.
    fn last_above(&self, share: f64) -> Option<f64> {
        let peak = self.sizes.iter().copied().fold(0.0, f64::max);
        let index = self.sizes.iter().rposition(|&size| size > share * peak).filter(|&index| index > 0)?;
        Some(index as f64 * self.spacing)
    }
}
