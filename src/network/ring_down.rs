//! Ends a port's run when the device has rung down.

use std::path::Path;

use num_complex::Complex64;

use super::history::{History, Phasors, SILENCE};
use super::pulse::Pulse;
use crate::case::Network;
use crate::error::Result;
use crate::output::Observer;
use crate::simulation::{Simulation, transit_time};

/// A lossless mode that the ports hardly touch may ring for ever. So a run also ends when the last part of its
/// record has changed the answer by less than this.
const SETTLED_CHANGE: f64 = 1e-3;
const LAST_PART: f64 = 0.3;

/// The last part of the record must be long enough for an echo from the far side of the mesh.
const FEWEST_CROSSINGS: f64 = 5.0;

/// Without `time.end`, a run gives up after this many periods.
pub(super) const MOST_PERIODS: f64 = 5e4;

/// The answer is watched at no more frequencies than this.
const MOST_WATCHED: usize = 2000;

pub(super) struct RingDown<'a> {
    network: &'a Network,
    /// An index into the network's ports.
    driven: usize,
    pulse: Pulse,
    /// Only the first rank fills it.
    history: Option<History>,
    earliest_settling: f64,
    has_enough: bool,
}

impl<'a> RingDown<'a> {
    pub fn new(network: &'a Network, driven: usize, pulse: Pulse) -> Self {
        Self { network, driven, pulse, history: None, earliest_settling: 0.0, has_enough: false }
    }

    /// *Collective.* It depends on the level and the record alone, so that a resumed run ends where an unbroken one does.
    fn judge(&mut self, simulation: &Simulation) {
        let (level, time, world) = (simulation.level() as usize, simulation.time(), simulation.world());
        let Some(history) = self.history.as_ref() else { return };
        if !level.is_multiple_of(history.stretch()) || time <= self.pulse.length() {
            return;
        }
        // Long records are looked at a few times in each doubling of their length, to keep the cost linear.
        let stretches = level / history.stretch();
        if !stretches.is_multiple_of((stretches.next_power_of_two() / 16).max(1)) {
            return;
        }
        let gives_up = simulation.case().time.end.is_none() && time * self.pulse.centre >= MOST_PERIODS;
        let has_rung_down =
            || history.ringing() <= SILENCE || (time >= self.earliest_settling && self.has_settled(history));
        self.has_enough = world.any(world.is_root() && (gives_up || has_rung_down()));
    }

    fn has_settled(&self, history: &History) -> bool {
        let stride = self.network.points.div_ceil(MOST_WATCHED);
        let frequencies: Vec<f64> = super::frequencies(self.network).into_iter().step_by(stride).collect();
        let lengths = [history.levels(), ((1.0 - LAST_PART) * history.levels() as f64) as usize];
        let spectra = lengths.map(|levels| history.spectrum(&frequencies, levels));
        let (impedance, driven) = (self.network.impedance, self.driven);
        (0..self.network.ports.len()).all(|port| {
            let reflected = |at: &[Phasors], _: f64| {
                (at[port].voltage - impedance * at[port].current)
                    / (at[driven].voltage + impedance * at[driven].current)
            };
            // A device far from matched hardly shows in S, so its capacitance must settle too, against its swing.
            let capacitance = |at: &[Phasors], frequency: f64| at[port].current / at[driven].voltage / frequency;
            let curves = |value: &dyn Fn(&[Phasors], f64) -> Complex64| -> [Vec<Complex64>; 2] {
                spectra.each_ref().map(|rows| rows.iter().zip(&frequencies).map(|(at, &f)| value(at, f)).collect())
            };
            let ([now, before], [reflected_now, reflected_before]) = (curves(&capacitance), curves(&reflected));
            let mean = now.iter().sum::<Complex64>() / now.len() as f64;
            let swing = now.iter().map(|value| (value - mean).norm()).fold(1e-3 * mean.norm(), f64::max);
            let is_within = |left: &[Complex64], right: &[Complex64], limit: f64| {
                left.iter().zip(right).all(|(left, right)| (left - right).norm() <= limit)
            };
            is_within(&reflected_now, &reflected_before, SETTLED_CHANGE)
                && is_within(&now, &before, SETTLED_CHANGE * swing)
        })
    }
}

impl Observer for RingDown<'_> {
    fn name(&self) -> &'static str {
        "ring-down"
    }

    fn open(&mut self, folder: &Path, simulation: &Simulation, resumed: Option<&[f64]>) -> Result<()> {
        let (case, world, ports) = (simulation.case(), simulation.world(), &self.network.ports);
        self.earliest_settling = self.pulse.length() + FEWEST_CROSSINGS * transit_time(case, simulation.mesh());
        let history = self.history.insert(History::new(self.pulse, simulation.time_step(), ports.len()));
        if resumed.is_some() {
            let levels = simulation.level() as usize + 1;
            world.on_root(|| history.read(folder, case, ports, levels))?;
            self.judge(simulation);
        }
        Ok(())
    }

    fn record(&mut self, simulation: &Simulation) -> Result<()> {
        if let Some(history) = self.history.as_mut().filter(|_| simulation.world().is_root()) {
            let readings = simulation.readings();
            let ports = self.network.ports.iter().map(|&port| &readings.electrodes[port]);
            history.push(readings.energy.kinetic, ports.map(|port| [port.voltage, port.charge]));
        }
        self.judge(simulation);
        Ok(())
    }

    /// The CSV files hold all that it needs.
    fn secure(&mut self, _: &Simulation) -> Result<Vec<f64>> {
        Ok(Vec::new())
    }

    fn has_enough(&self) -> bool {
        self.has_enough
    }
}
