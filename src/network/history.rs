//! What the ports did while one of them was driven: how far it has died away, and its spectrum.

use std::f64::consts::{FRAC_PI_2, PI, TAU};
use std::path::Path;

use num_complex::Complex64;

use super::pulse::Pulse;
use crate::case::Case;
use crate::error::{Error, Result};
use crate::output::table::Table;

/// At this level in decibels a device has rung down.
pub(super) const SILENCE: f64 = -80.0;

/// The last part of a record that still rings is faded out, or each mode would leak into the whole band.
const FADED_PART: f64 = 0.2;

pub(super) struct History {
    pulse: Pulse,
    step: f64,
    /// For each level. It stands for the acoustic energy, without the far larger energy of the ports' own field.
    kinetic: Vec<f64>,
    /// For each level, the voltage and charge of each port.
    signals: Vec<[f64; 2]>,
    ports: usize,
}

/// The voltage and current of one port at one frequency.
#[derive(Clone, Copy, Debug)]
pub(super) struct Phasors {
    pub voltage: Complex64,
    pub current: Complex64,
}

impl History {
    pub fn new(pulse: Pulse, step: f64, ports: usize) -> Self {
        Self { pulse, step, kinetic: Vec::new(), signals: Vec::new(), ports }
    }

    pub fn push(&mut self, kinetic: f64, ports: impl Iterator<Item = [f64; 2]>) {
        self.kinetic.push(kinetic);
        self.signals.extend(ports);
    }

    /// Adds the first `levels` rows of a port's result folder.
    pub fn read(&mut self, folder: &Path, case: &Case, ports: &[usize], levels: usize) -> Result<()> {
        let read = |name: &str| Table::read(&folder.join(name)).map_err(|error| Error::run(error.to_string()));
        let (energies, electrodes) = (read("energy.csv")?, read("electrodes.csv")?);
        let damaged = || Error::run(format!("the CSV files in {} lack rows or columns", folder.display()));
        let kinetic = energies.column("kinetic").and_then(|column| column.get(..levels)).ok_or_else(damaged)?;
        let columns = ports.iter().map(|&port| {
            let column = |kind| electrodes.column(&format!("{}.{kind}", case.electrodes[port].name))?.get(..levels);
            Some([column("voltage")?, column("charge")?])
        });
        let columns: Vec<[&[f64]; 2]> = columns.collect::<Option<_>>().ok_or_else(damaged)?;
        for (level, &kinetic) in kinetic.iter().enumerate() {
            self.push(kinetic, columns.iter().map(|pair| pair.map(|column| column[level])));
        }
        Ok(())
    }

    pub fn levels(&self) -> usize {
        self.kinetic.len()
    }

    /// The number of steps in two periods, in which every mode near the band passes through its peak.
    pub fn stretch(&self) -> usize {
        (2.0 / (self.pulse.centre * self.step)).ceil() as usize
    }

    /// The ringing at the end of the record, in decibels against its peak: that of the acoustic energy, or of the
    /// ports' voltages if they are louder.
    pub fn ringing(&self) -> f64 {
        let start = self.levels().saturating_sub(self.stretch());
        let energy = |from: usize| self.kinetic[from..].iter().copied().fold(0.0, f64::max);
        let power = |from: usize| self.signals[from * self.ports..].iter().map(|[v, _]| v * v).fold(0.0, f64::max);
        // `max` drops the 0 / 0 of a device with no acoustic response.
        10.0 * (energy(start) / energy(0)).max(power(start) / power(0)).log10()
    }

    /// Each port's phasors at each frequency in turn, from the first `levels` of the record.
    ///
    /// Leapfrog answers at asin(pi f dt) / (pi dt) exactly as the mesh would at f with no time step. So voltage and
    /// charge are taken there, and the current is 2 pi i f times the charge.
    pub fn spectrum(&self, frequencies: &[f64], levels: usize) -> Vec<Vec<Phasors>> {
        let (stride, samples) = self.samples(levels);
        let at = |&frequency: &f64| {
            let turn = Complex64::cis(-2.0 * (PI * frequency * self.step).asin() * stride as f64);
            let (mut sums, mut phase) = (vec![[Complex64::ZERO; 2]; self.ports], Complex64::ONE);
            for row in samples.chunks(self.ports) {
                sums.as_flattened_mut()
                    .iter_mut()
                    .zip(row.as_flattened())
                    .for_each(|(sum, value)| *sum += phase * value);
                phase *= turn;
            }
            let phasors = |[voltage, charge]: [Complex64; 2]| Phasors {
                voltage,
                current: charge * Complex64::I * TAU * frequency,
            };
            sums.into_iter().map(phasors).collect()
        };
        frequencies.iter().map(at).collect()
    }

    /// Every so many rows, faded out: still enough to keep all that the pulse holds from aliasing.
    fn samples(&self, levels: usize) -> (usize, Vec<[f64; 2]>) {
        let has_whole_pulse = levels as f64 * self.step > self.pulse.length();
        let stride = if has_whole_pulse { ((0.4 / (self.pulse.top() * self.step)) as usize).max(1) } else { 1 };
        let is_silent = levels == self.levels() && self.ringing() <= SILENCE;
        let faded = if is_silent { 1.0 } else { FADED_PART * levels as f64 };
        let rows = self.signals.chunks(self.ports).take(levels).enumerate().step_by(stride);
        let samples = rows.flat_map(|(level, row)| {
            let weight = (FRAC_PI_2 * ((levels - level) as f64 / faded).min(1.0)).sin().powi(2);
            row.iter().map(move |pair| pair.map(|value| weight * value))
        });
        (stride, samples.collect())
    }
}
