//! Amplitude spectra of histories.

use std::f64::consts::PI;

use itertools::Itertools;
use rustfft::FftPlanner;
use rustfft::num_complex::Complex;

use super::magnitudes::peak;
use super::page::quantity;
use crate::plot::{Axis, Lines, Series};

/// A chart with a curve for each of the `signals`: a name, and the histories of its components, a `step` apart.
pub(super) fn chart(title: &str, unit: &'static str, step: f64, signals: &[(&str, Vec<&[f64]>)]) -> Option<String> {
    let mut planner = FftPlanner::new();
    let spectra: Vec<Vec<f64>> = signals.iter().map(|(_, components)| amplitudes(&mut planner, components)).collect();
    let highest = peak(spectra.iter().flatten());
    let last =
        spectra.iter().filter_map(|spectrum| spectrum.iter().rposition(|&value| value > 0.03 * highest)).max()?;
    let spacing = 0.5 / step / (spectra[0].len() - 1) as f64;
    let curve = |((name, _), spectrum): (&(&str, _), &Vec<f64>)| {
        let top = spectrum.iter().position_max_by(|a, b| a.total_cmp(b)).unwrap_or(0);
        let frequency = |top: usize| quantity(spacing * interpolated_peak(spectrum, top), "Hz");
        let name = if top > 0 { format!("{name}: {}", frequency(top)) } else { (*name).into() };
        let shown = spectrum.iter().take(8 + last * 3 / 2);
        Series::new(name, shown.enumerate().map(|(line, &value)| [spacing * line as f64, value]))
    };
    let lines = Lines::new(title, Axis::linear("frequency", "Hz"), Axis::linear("amplitude", unit).including(0.0));
    Some(lines.with(signals.iter().zip(&spectra).map(curve)).svg())
}

/// From zero to half the sampling rate, under a Hann window and without the mean. A steady sine shows its amplitude.
fn amplitudes(planner: &mut FftPlanner<f64>, components: &[&[f64]]) -> Vec<f64> {
    let count = components[0].len();
    let length = (4 * count).next_power_of_two().min(1 << 16).max(count.next_power_of_two());
    let window: Vec<f64> = (0..count).map(|at| (PI * (at as f64 + 0.5) / count as f64).sin().powi(2)).collect();
    let weight = window.iter().sum::<f64>();
    let mut squares = vec![0.0; length / 2 + 1];
    for values in components {
        let mean = values.iter().zip(&window).map(|(value, share)| (value - values[0]) * share).sum::<f64>() / weight;
        let windowed =
            values.iter().zip(&window).map(|(value, share)| Complex::from((value - values[0] - mean) * share));
        let mut lines: Vec<Complex<f64>> = windowed.collect();
        lines.resize(length, Complex::ZERO);
        planner.plan_fft_forward(length).process(&mut lines);
        squares.iter_mut().zip(&lines).for_each(|(sum, line)| *sum += line.norm_sqr());
    }
    squares.into_iter().map(|square| 2.0 * square.sqrt() / weight).collect()
}

/// The top of the parabola through the highest line and its neighbours.
fn interpolated_peak(spectrum: &[f64], top: usize) -> f64 {
    match spectrum.get(top - 1..top + 2) {
        Some(&[low, middle, high]) if low + high < 2.0 * middle => {
            top as f64 + 0.5 * (low - high) / (low - 2.0 * middle + high)
        }
        _ => top as f64,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_biased_sine_shows_its_frequency_and_amplitude() {
        let wave: Vec<f64> =
            (0..500).map(|level| 1.5 + 0.02 * (2.0 * PI * 2.7e9 * 1.25e-11 * f64::from(level)).sin()).collect();
        assert!((peak(&amplitudes(&mut FftPlanner::new(), &[&wave])) / 0.02 - 1.0).abs() < 0.01);
        assert!(chart("", "V", 1.25e-11, &[("a", vec![&wave])]).unwrap().contains("a: 2.7 GHz"));
    }
}
