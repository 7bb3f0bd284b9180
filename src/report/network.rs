//! The S-parameters and the admittance of a network run.

use std::f64::consts::TAU;
use std::path::Path;

use maud::{Markup, html};
use num_complex::Complex64;

use super::magnitudes::peak;
use super::page::{self, quantity};
use crate::error::Result;
use crate::io::folder;
use crate::io::network::{entry_name, read_touchstone, touchstone_path};
use crate::plot::{Axis, Lines, Series};
use crate::sampling::Table;

/// There are no more colours.
const MOST_CURVES: usize = 8;

/// Under this share of its peak, a transmission is too weak for its phase to mean much.
const PASS_BAND: f64 = 0.25;

/// It is empty for a run with no `ports`, and for one that has not yet written its network.
pub(super) fn section(folder: &Path, ports: &[&str]) -> Result<Markup> {
    let path = touchstone_path(folder, ports.len());
    if !folder::exists(&path)? {
        return Ok(Markup::default());
    }
    let (frequencies, scattering) = read_touchstone(&path, ports.len())?;
    let admittance = Table::read(&folder.join("admittance.csv"))?;
    let count = ports.len();
    // A reciprocal network's matrices are symmetric.
    let pairs = || (0..count).flat_map(|j| (j..count).map(move |k| (k, j))).take(MOST_CURVES);
    let name = |letter, (k, j)| entry_name(letter, count, [k, j]);
    let s = |(k, j): (usize, usize)| &scattering[k * count + j][..];
    let y = |pair| {
        let part = |part: &str| admittance.column(&format!("{}.{part}", name('Y', pair))).unwrap_or_default();
        part("re").iter().zip(part("im")).map(|(&re, &im)| Complex64::new(re, im))
    };
    let chart = |title: &str, axis: Axis, letter: char, pairs: &[(usize, usize)], values: &dyn Fn(_) -> Vec<f64>| {
        let curve = |&pair| Series::new(name(letter, pair), frequencies.iter().zip(values(pair)).map(|(&f, y)| [f, y]));
        Lines::new(title, Axis::linear("frequency", "Hz"), axis).with(pairs.iter().map(curve)).svg()
    };
    let (reflections, transmissions): (Vec<_>, Vec<_>) = pairs().partition(|(k, j)| k == j);
    let in_decibels = |pair| s(pair).iter().map(decibels).collect();
    let delays = |pair| group_delay(&frequencies, s(pair));
    let phases = |pair| s(pair).iter().map(|s| s.arg().to_degrees()).collect();
    let moduli = |pair| y(pair).map(Complex64::norm).collect();
    let conductances = |pair| y(pair).map(|y| y.re).collect();

    let mut charts = Vec::new();
    if count > 1 {
        let delay_axis = Axis::linear("delay", "s").including(0.0);
        charts.push(chart("Transmission", Axis::linear("|S|", "dB"), 'S', &transmissions, &in_decibels));
        charts.push(chart("Group delay in the pass band", delay_axis, 'S', &transmissions, &delays));
    }
    // A resonator's admittance spans decades, and a short transducer's hardly changes.
    let first: Vec<f64> = moduli((0, 0));
    let spans_decades = first.iter().any(|&modulus| modulus < 0.05 * peak(&first));
    let modulus_axis = if spans_decades { Axis::log("|Y|", "S") } else { Axis::linear("|Y|", "S") };
    charts.extend([
        chart("Reflection", Axis::linear("|S|", "dB"), 'S', &reflections, &in_decibels),
        chart("Phase of the reflection", Axis::linear("phase", "°"), 'S', &reflections, &phases),
        chart("Admittance", modulus_axis, 'Y', &reflections, &moduli),
        chart("Conductance", Axis::linear("Re Y", "S"), 'Y', &reflections, &conductances),
    ]);

    let row = |pair @ (k, j): (usize, usize)| {
        let sizes = frequencies.iter().zip(s(pair).iter().map(decibels));
        let by_size = |a: &(&f64, f64), b: &(&f64, f64)| a.1.total_cmp(&b.1);
        let (kind, extreme) = if k == j { ("dip", sizes.min_by(by_size)) } else { ("peak", sizes.max_by(by_size)) };
        let (&frequency, size) = extreme.unwrap_or((&0.0, 0.0));
        let extreme = format!("{kind} of {size:.2} dB at {}", quantity(frequency, "Hz")).replace('-', "−");
        [name('S', pair), ports[j].into(), ports[k].into(), extreme]
    };
    Ok(html! { (page::charts(charts)) (page::table(["", "From", "To", ""], pairs().map(row))) })
}

pub(crate) fn decibels(value: &Complex64) -> f64 {
    20.0 * value.norm().log10()
}

/// `-d(phase) / d(omega)`, from each frequency's neighbours.
fn group_delay(frequencies: &[f64], values: &[Complex64]) -> Vec<f64> {
    let highest = values.iter().map(|value| value.norm()).fold(0.0, f64::max);
    let delay = |at: usize| {
        let before = at.saturating_sub(1);
        let after = (at + 1).min(values.len() - 1);
        let turn = (values[at] * values[before].conj()).arg() + (values[after] * values[at].conj()).arg();
        let delay = -turn / (TAU * (frequencies[after] - frequencies[before]));
        if values[at].norm() < PASS_BAND * highest { f64::NAN } else { delay }
    };
    (0..values.len()).map(delay).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_delay_line_has_its_delay_at_every_frequency() {
        let frequencies: Vec<f64> = (0..20).map(|point| 1e9 + 1e7 * f64::from(point)).collect();
        let values: Vec<Complex64> = frequencies.iter().map(|f| Complex64::from_polar(0.1, -TAU * f * 3e-8)).collect();
        assert!(group_delay(&frequencies, &values).iter().all(|delay| (delay / 3e-8 - 1.0).abs() < 1e-9));
    }
}
