//! Ends a port's run when the device has rung down.

use std::path::Path;

use super::convergence::last_change;
use super::history::{History, Tail};
use super::pulse::Pulse;
use crate::analysis::transient::{Simulation, transit_time};
use crate::case::Network;
use crate::error::Result;
use crate::io::Observer;

/// A lossless mode that the ports hardly touch may ring for ever. So a run also ends when the last part of its
/// record has changed the answer by less than this.
const SETTLED_CHANGE: f64 = 1e-3;

/// So does a long run whose extrapolated answer has changed by less than this, after at least so many periods.
const EXTRAPOLATED_CHANGE: f64 = 1e-4;
const FEWEST_PERIODS: f64 = 300.0;

/// The last part of the record must be long enough for an echo from the far side of the mesh.
const FEWEST_CROSSINGS: f64 = 5.0;

/// Without `time.end`, a run gives up after this many periods.
pub(super) const MOST_PERIODS: f64 = 5e4;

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
        let level = simulation.level() as usize;
        let time = simulation.time();
        let world = simulation.world();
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
            || history.is_silent() || (time >= self.earliest_settling && self.has_settled(history, time));
        self.has_enough = world.any(world.is_root() && (gives_up || has_rung_down()));
    }

    fn has_settled(&self, history: &History, time: f64) -> bool {
        let change = |tail| last_change(history, self.network, self.driven, tail);
        let is_long = time * self.pulse.centre >= FEWEST_PERIODS;
        change(Tail::Faded) <= SETTLED_CHANGE || is_long && change(Tail::Extrapolated) <= EXTRAPOLATED_CHANGE
    }
}

impl Observer for RingDown<'_> {
    fn name(&self) -> &'static str {
        "ring-down"
    }

    fn open(&mut self, folder: &Path, simulation: &Simulation, resumed: Option<&[f64]>) -> Result<()> {
        let case = simulation.case();
        let world = simulation.world();
        let ports = &self.network.ports;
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

    fn status(&self) -> Option<String> {
        let level = self.history.as_ref()?.ringing();
        level.is_finite().then(|| format!("ringing at {} dB", level.round() + 0.0))
    }

    fn has_enough(&self) -> bool {
        self.has_enough
    }
}
