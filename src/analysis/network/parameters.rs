//! The admittance and scattering matrices.

use nalgebra::DMatrix;
use num_complex::Complex64;
use serde::{Deserialize, Serialize};

use super::history::Phasors;
use crate::case::{Network, suggestion, with_unit};
use crate::error::{Error, Result};

/// A result may give out this much more than it takes, in S or against the peak of Y, before a warning says so.
const LARGEST_GAIN: f64 = 1e-3;

/// A network's admittance and S-parameters over its band, for signals that go as `exp(+i w t)`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct NetworkParameters {
    pub(crate) ports: Vec<String>,
    pub(crate) impedance: f64,
    pub(crate) frequencies: Vec<f64>,
    /// The matrix at each frequency, row by row.
    pub(crate) admittance: Vec<Vec<Complex64>>,
    pub(crate) scattering: Vec<Vec<Complex64>>,
    pub(crate) warnings: Vec<String>,
}

impl NetworkParameters {
    /// `spectra[j][f][k]` is port `k` at frequency `f` while port `j` is driven.
    pub(super) fn new(
        network: &Network,
        ports: Vec<String>,
        spectra: &[Vec<Vec<Phasors>>],
        mut warnings: Vec<String>,
    ) -> Result<Self> {
        let frequencies = network.frequencies();
        let matrices = |(index, &frequency): (usize, &f64)| {
            let runs: Vec<_> = spectra.iter().map(|spectrum| spectrum[index].as_slice()).collect();
            Matrices::new(frequency, &runs, network.impedance).ok_or_else(|| {
                Error::run(format!("the ports' voltages give no admittance at {}", with_unit(frequency, "Hz")))
            })
        };
        let sweep = frequencies.iter().enumerate().map(matrices).collect::<Result<Vec<_>>>()?;
        warnings.extend(passivity_warning(&sweep));
        let rows = |matrix: &DMatrix<Complex64>| matrix.transpose().as_slice().to_vec();
        let (admittance, scattering) = sweep.iter().map(|at| (rows(&at.admittance), rows(&at.scattering))).unzip();
        Ok(Self { ports, impedance: network.impedance, frequencies, admittance, scattering, warnings })
    }

    /// The names of the ports, in the order of the case.
    pub fn ports(&self) -> &[String] {
        &self.ports
    }

    /// In hertz.
    pub fn frequencies(&self) -> &[f64] {
        &self.frequencies
    }

    /// At each frequency, the current into port `to` for one volt on port `from`, with the others grounded.
    ///
    /// # Errors
    /// There is no port of such a name.
    pub fn admittance(&self, to: &str, from: &str) -> Result<Vec<Complex64>> {
        self.entry(&self.admittance, [to, from])
    }

    /// At each frequency, the wave out of port `to` for a unit wave into port `from`.
    ///
    /// # Errors
    /// There is no port of such a name.
    pub fn scattering(&self, to: &str, from: &str) -> Result<Vec<Complex64>> {
        self.entry(&self.scattering, [to, from])
    }

    fn entry(&self, matrices: &[Vec<Complex64>], names: [&str; 2]) -> Result<Vec<Complex64>> {
        let [row, column] = names.map(|name| {
            let unknown =
                || Error::input(format!("there is no port `{name}`; {}", suggestion(name, self.ports.iter())));
            self.ports.iter().position(|port| port == name).ok_or_else(unknown)
        });
        let index = row? * self.ports.len() + column?;
        Ok(matrices.iter().map(|matrix| matrix[index]).collect())
    }
}

/// The network at one frequency.
struct Matrices {
    frequency: f64,
    admittance: DMatrix<Complex64>,
    scattering: DMatrix<Complex64>,
}

impl Matrices {
    /// `runs[j][k]` is port `k` while port `j` is driven. With these as columns, Y = I V^-1 and
    /// S = (V - Z I) (V + Z I)^-1, however the time steps have bent the ports' own resistors.
    fn new(frequency: f64, runs: &[&[Phasors]], impedance: f64) -> Option<Self> {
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
fn passivity_warning(sweep: &[Matrices]) -> Option<String> {
    let worst = |measure: fn(&Matrices) -> f64| {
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_column_is_the_driven_port() {
        // A wave passes from the first port to the second, and nothing else comes out.
        let port = |incoming: f64, outgoing: f64| Phasors {
            voltage: (incoming + outgoing).into(),
            current: ((incoming - outgoing) / 50.0).into(),
        };
        let spectra = [[port(1.0, 0.0), port(0.0, 0.25)], [port(0.0, 0.0), port(1.0, 0.0)]];
        let network = crate::Case::example("delay-line").unwrap().network.unwrap();
        let spectra = spectra.map(|ports| vec![ports.to_vec(); network.points]);
        let isolator = NetworkParameters::new(&network, vec!["a".into(), "b".into()], &spectra, Vec::new()).unwrap();
        let size = |to, from| isolator.scattering(to, from).unwrap()[0].norm();
        assert!((size("b", "a") - 0.25).abs() < 1e-15 && size("a", "b") < 1e-15);
    }
}
