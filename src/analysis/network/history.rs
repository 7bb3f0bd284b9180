//! What the ports did while one of them was driven: how far it has died away, and its spectrum.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use num_complex::Complex64;

use super::prediction;
use super::pulse::Pulse;

/// At this level in decibels a device has rung down.
const SILENCE: f64 = -80.0;

/// The last part of a record that still rings is faded out, or each mode would leak into the whole band.
const FADED_PART: f64 = 0.2;

/// The first part of a record is not fitted. It holds the passage of waves, which is no simple ringing.
const UNFITTED_PART: f64 = 0.25;

/// What to make of the ringing that a record has not reached.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Tail {
    Faded,
    Extrapolated,
}

pub(super) struct History {
    pulse: Pulse,
    pub step: f64,
    /// For each level. It stands for the acoustic energy, without the far larger energy of the ports' own field.
    kinetic: Vec<f64>,
    /// For each level, the voltage and charge of each port.
    signals: Vec<[f64; 2]>,
    ports: usize,
    /// The largest [`History::loudness`] so far.
    peaks: [f64; 2],
}

/// The voltage and current of one port at one frequency.
#[derive(Clone, Copy, Debug)]
pub(super) struct Phasors {
    pub voltage: Complex64,
    pub current: Complex64,
}

impl History {
    pub fn new(pulse: Pulse, step: f64, ports: usize) -> Self {
        Self { pulse, step, kinetic: Vec::new(), signals: Vec::new(), ports, peaks: [0.0; 2] }
    }

    pub fn push(&mut self, kinetic: f64, ports: impl Iterator<Item = [f64; 2]>) {
        self.kinetic.push(kinetic);
        self.signals.extend(ports);
        let now = self.loudness(self.levels() - 1);
        self.peaks = [0, 1].map(|kind| self.peaks[kind].max(now[kind]));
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
        let [energy, power] = self.loudness(self.levels().saturating_sub(self.stretch()));
        // `max` drops the 0 / 0 of a device with no acoustic response.
        10.0 * (energy / self.peaks[0]).max(power / self.peaks[1]).log10()
    }

    /// The largest kinetic energy and the largest square of a port's voltage, from a level on.
    fn loudness(&self, from: usize) -> [f64; 2] {
        let squares = self.signals[from * self.ports..].iter().map(|[voltage, _]| voltage * voltage);
        [self.kinetic[from..].iter().copied().fold(0.0, f64::max), squares.fold(0.0, f64::max)]
    }

    pub fn is_silent(&self) -> bool {
        self.ringing() <= SILENCE
    }

    /// Each port's phasors at each frequency in turn, from the first `levels` of the record. Only their ratios at one
    /// frequency have a meaning. `None` if the record is too short to extrapolate.
    ///
    /// Leapfrog answers at asin(pi f dt) / (pi dt) exactly as the mesh would at f with no time step. So voltage and
    /// charge are taken there, and the current is 2 pi i f times the charge.
    pub fn spectrum(&self, frequencies: &[f64], levels: usize, tail: Tail) -> Option<Vec<Vec<Phasors>>> {
        // Every so many levels are enough to keep all that the pulse holds from aliasing.
        let pulse_levels = self.pulse.length() / self.step;
        let stride =
            if levels as f64 > pulse_levels { ((0.4 / (self.pulse.top() * self.step)) as usize).max(1) } else { 1 };
        let record = |port: usize, kind: usize| {
            (0..levels).step_by(stride).map(|level| self.signals[level * self.ports + port][kind]).collect()
        };
        let mut records: Vec<[Vec<f64>; 2]> =
            (0..self.ports).map(|port| [0, 1].map(|kind| record(port, kind))).collect();

        if tail == Tail::Extrapolated {
            let start = (pulse_levels.max(UNFITTED_PART * levels as f64) / stride as f64).ceil() as usize;
            let free = |[_, charge]: &[Vec<f64>; 2]| (2 * start <= charge.len()).then(|| charge[start..].to_vec());
            let filter = prediction::silencing_filter(&records.iter().map(free).collect::<Option<Vec<_>>>()?)?;
            records.iter_mut().flatten().for_each(|record| *record = prediction::filtered(&filter, record));
        }
        let faded = if levels == self.levels() && self.is_silent() { 1.0 } else { FADED_PART * levels as f64 };
        for record in records.iter_mut().flatten() {
            for (value, level) in record.iter_mut().zip((0..).step_by(stride)) {
                *value *= (FRAC_PI_2 * ((levels - level) as f64 / faded).min(1.0)).sin().powi(2);
            }
        }

        let at = |&frequency: &f64| {
            let turn = Complex64::cis(-2.0 * (PI * frequency * self.step).asin() * stride as f64);
            let phasors = |[voltages, charges]: &[Vec<f64>; 2]| {
                let horner = |[voltage, charge]: [Complex64; 2], (v, q)| [voltage * turn + v, charge * turn + q];
                let [voltage, charge] = voltages.iter().zip(charges).rfold([Complex64::ZERO; 2], horner);
                Phasors { voltage, current: charge * Complex64::I * TAU * frequency }
            };
            records.iter().map(phasors).collect()
        };
        Some(frequencies.iter().map(at).collect())
    }
}
