//! The admittance and scattering matrices, and their files.

use nalgebra::DMatrix;
use num_complex::Complex64;

use super::history::Phasors;
use crate::case::with_unit;
use crate::io::table::{push_number, push_row};

/// Version 1 of the Touchstone format allows this many complex numbers on a line.
const PAIRS_ON_A_LINE: usize = 4;

/// A result may give out this much more than it takes, in S or against the peak of Y, before a warning says so.
const LARGEST_GAIN: f64 = 1e-3;

/// The network at one frequency, for signals that go as exp(+i w t).
pub(super) struct Parameters {
    frequency: f64,
    admittance: DMatrix<Complex64>,
    scattering: DMatrix<Complex64>,
}

impl Parameters {
    /// `runs[j][k]` is port `k` while port `j` is driven. With these as columns, Y = I V^-1 and
    /// S = (V - Z I) (V + Z I)^-1, however the time steps have bent the ports' own resistors.
    pub fn new(frequency: f64, runs: &[&[Phasors]], impedance: f64) -> Option<Self> {
        let matrix =
            |entry: fn(Phasors) -> Complex64| DMatrix::from_fn(runs.len(), runs.len(), |k, j| entry(runs[j][k]));
        let voltage = matrix(|port| port.voltage);
        let current = matrix(|port| port.current);
        let drop = &current * Complex64::from(impedance);
        let admittance = current * voltage.clone().lu().try_inverse()?;
        let scattering = (&voltage - &drop) * (voltage + drop).lu().try_inverse()?;
        let is_finite = admittance.iter().chain(&scattering).all(|entry| entry.is_finite());
        is_finite.then_some(Self { frequency, admittance, scattering })
    }
}

/// No device here has a source of power, so any gain is an error, and shows how large the errors are.
pub(super) fn passivity_warning(sweep: &[Parameters]) -> Option<String> {
    let worst = |measure: fn(&Parameters) -> f64| {
        sweep.iter().map(|point| (measure(point), with_unit(point.frequency, "Hz"))).max_by(|a, b| a.0.total_cmp(&b.0))
    };
    let (gain, gain_at) =
        worst(|point| point.scattering.ad_mul(&point.scattering).symmetric_eigenvalues().max().sqrt())?;
    let (source, source_at) =
        worst(|point| -(&point.admittance + point.admittance.adjoint()).symmetric_eigenvalues().min() / 2.0)?;
    let peak = sweep.iter().flat_map(|point| &point.admittance).map(|entry| entry.norm()).fold(0.0, f64::max);
    let faults = [
        (gain > 1.0 + LARGEST_GAIN).then(|| format!("|S| reaches {gain:.4} at {gain_at}")),
        (source > LARGEST_GAIN * peak).then(|| {
            format!(
                "Re Y falls to {:.2e} S at {source_at}, which is {:.2} % of the peak of |Y|",
                -source,
                100.0 * source / peak
            )
        }),
    ];
    let faults = faults.into_iter().flatten().reduce(|first, second| format!("{first}, and {second}"))?;
    Some(format!(
        "the result is not passive, though the device is: {faults}. \
         Let it ring for longer with `time.end`, or damp it with an absorber or a material's `q`."
    ))
}

/// In siemens, row by row.
pub(super) fn admittance_table(sweep: &[Parameters], ports: usize) -> String {
    let joint = if ports > 9 { "_" } else { "" };
    let names = (1..=ports).flat_map(|k| (1..=ports).map(move |j| format!(",Y{k}{joint}{j}.re,Y{k}{joint}{j}.im")));
    let mut text = format!("frequency{}\n", names.collect::<String>());
    for point in sweep {
        let by_rows = point.admittance.transpose();
        push_row(&mut text, [point.frequency].into_iter().chain(by_rows.iter().flat_map(|entry| [entry.re, entry.im])));
    }
    text
}

pub(super) fn touchstone(sweep: &[Parameters], title: &str, ports: &[&str], impedance: f64) -> String {
    let one_line = |text: &str| text.replace(|letter: char| letter.is_control() || letter.is_whitespace(), " ");
    let mut text = format!("! sawsim-mpi {}: {}\n", env!("CARGO_PKG_VERSION"), one_line(title));
    text.extend(ports.iter().zip(1..).map(|(name, number)| format!("! Port[{number}] = {}\n", one_line(name))));
    text += &format!("# Hz S RI R {impedance}\n");
    for point in sweep {
        // A two-port alone is written by columns, and on one line.
        let (entries, row_length) = match ports.len() {
            2 => (point.scattering.clone(), 4),
            count => (point.scattering.transpose(), count),
        };
        push_number(&mut text, point.frequency);
        for line in entries.as_slice().chunks(row_length).flat_map(|row| row.chunks(PAIRS_ON_A_LINE)) {
            for value in line.iter().flat_map(|entry| [entry.re, entry.im]) {
                text.push(' ');
                push_number(&mut text, value);
            }
            text.push('\n');
        }
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A network that is not reciprocal: the wave into port `j` comes out of port `k` times `10 k + j`, in thousandths.
    fn numbered(ports: usize) -> Parameters {
        let phasors = |k: usize, j: usize| {
            let incoming = f64::from(k == j);
            let outgoing = (10 * k + j) as f64 / 1000.0;
            Phasors { voltage: (incoming + outgoing).into(), current: ((incoming - outgoing) / 50.0).into() }
        };
        let runs: Vec<Vec<Phasors>> = (1..=ports).map(|j| (1..=ports).map(|k| phasors(k, j)).collect()).collect();
        Parameters::new(1.0, &runs.iter().map(Vec::as_slice).collect::<Vec<_>>(), 50.0).unwrap()
    }

    fn real_parts(ports: usize) -> Vec<Vec<i32>> {
        let text = touchstone(&[numbered(ports)], "two\nlines", &vec!["p"; ports], 50.0);
        let lines = text.lines().filter(|line| !line.starts_with(['!', '#']));
        let thousandths = |word: &str| (1000.0 * word.parse::<f64>().unwrap()).round() as i32;
        lines.map(|line| line.split(' ').skip(1).step_by(2).map(thousandths).collect()).collect()
    }

    #[test]
    fn touchstone_has_its_own_order_for_each_number_of_ports() {
        assert_eq!(real_parts(1), [[11]]);
        assert_eq!(real_parts(2), [[11, 21, 12, 22]]);
        assert_eq!(real_parts(5)[..3], [vec![11, 12, 13, 14], vec![15], vec![21, 22, 23, 24]]);
    }
}
