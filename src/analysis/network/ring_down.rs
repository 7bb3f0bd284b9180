//! The run of one driven port: its record, when it has rung down, and its spectrum.

use super::convergence::{best_tail, last_change};
use super::history::{History, Phasors, Tail};
use super::pulse::Pulse;
use crate::analysis::transient::{Observer, Reading, Simulation};
use crate::case::{Network, Signal, with_unit};
use crate::error::Result;
use crate::problem::Problem;
use crate::problem::waves::transit_time;

/// A lossless mode that the ports hardly touch may ring for ever. So a run also ends when the last part of its
/// record has changed the answer by less than this.
const SETTLED_CHANGE: f64 = 1e-3;

/// So does a long run whose extrapolated answer has changed by less than this, after at least so many periods.
const EXTRAPOLATED_CHANGE: f64 = 1e-4;
const FEWEST_PERIODS: f64 = 300.0;

/// The last part of the record must be long enough for an echo from the far side of the mesh.
const FEWEST_CROSSINGS: f64 = 5.0;

/// Without `time.end`, a run gives up after this many periods.
const MOST_PERIODS: f64 = 5e4;

/// A record that ends above this level, in decibels, is cut short.
const AUDIBLE: f64 = -60.0;

pub(crate) struct RingDown<'a> {
    problem: &'a Problem,
    pub network: &'a Network,
    /// An index into the network's ports.
    driven: usize,
    pulse: Pulse,
    /// Only the first rank fills it.
    history: History,
    /// Whether it lacks the last level, whose reading was not yet known.
    is_behind: bool,
    earliest_settling: f64,
    pub has_enough: bool,
}

impl<'a> RingDown<'a> {
    /// *Collective.*
    pub fn new(problem: &'a Problem, network: &'a Network, driven: usize, time_step: f64) -> Self {
        let pulse = Pulse::covering(network.band);
        let history = History::new(pulse, time_step, network.ports.len());
        let earliest_settling = pulse.length() + FEWEST_CROSSINGS * transit_time(&problem.case, &problem.mesh);
        Self { problem, network, driven, pulse, history, is_behind: false, earliest_settling, has_enough: false }
    }

    /// The driven port's electrode, and the pulse behind it.
    pub fn source(&self) -> (usize, Signal) {
        (self.network.ports[self.driven], self.pulse.signal())
    }

    pub fn port_name(&self) -> &'a str {
        &self.problem.case.electrodes[self.network.ports[self.driven]].name
    }

    /// On the first rank. Takes the levels of an earlier run: the kinetic energy, and each port's voltage and charge.
    pub fn replay(&mut self, time_step: f64, kinetic: &[f64], ports: &[[&[f64]; 2]]) {
        self.history.step = time_step;
        for (level, &kinetic) in kinetic.iter().enumerate() {
            self.history.push(kinetic, ports.iter().map(|pair| pair.map(|values| values[level])));
        }
    }

    /// *Collective.* It depends on the level and the record alone, so a resumed run ends where an unbroken one does.
    pub fn judge(&mut self, level: u64) {
        let stretch = self.history.stretch() as u64;
        let time = level as f64 * self.history.step;
        if !level.is_multiple_of(stretch) || time <= self.pulse.length() {
            return;
        }
        // Long records are looked at a few times in each doubling of their length, to keep the cost linear.
        let stretches = level / stretch;
        if !stretches.is_multiple_of((stretches.next_power_of_two() / 16).max(1)) {
            return;
        }
        let world = self.problem.world();
        let has_rung_down = || self.history.is_silent() || (time >= self.earliest_settling && self.has_settled(time));
        self.has_enough = world.any(world.is_root() && (self.gives_up(time) || has_rung_down()));
    }

    fn push(&mut self, Reading { energies: [kinetic, ..], electrodes }: &Reading) {
        if self.problem.world().is_root() {
            self.history.push(*kinetic, self.network.ports.iter().map(|&port| electrodes[port]));
        }
    }

    fn gives_up(&self, time: f64) -> bool {
        self.problem.case.time.end.is_none() && time * self.pulse.centre >= MOST_PERIODS
    }

    fn has_settled(&self, time: f64) -> bool {
        let change = |tail| last_change(&self.history, self.network, self.driven, tail);
        let is_long = time * self.pulse.centre >= FEWEST_PERIODS;
        change(Tail::Faded) <= SETTLED_CHANGE || is_long && change(Tail::Extrapolated) <= EXTRAPOLATED_CHANGE
    }

    /// On the first rank. In decibels against its peak; not finite before the pulse has acted.
    pub fn ringing(&self) -> f64 {
        self.history.ringing()
    }

    /// On the first rank. All ports' phasors at each frequency, and a warning if the record was cut short.
    pub(super) fn spectrum(&self) -> (Vec<Vec<Phasors>>, Option<String>) {
        let (tail, change) = best_tail(&self.history, self.network, self.driven);
        let spectrum = self.history.spectrum(&self.network.frequencies(), self.history.levels(), tail);
        (spectrum.unwrap_or_default(), self.cut_short(tail, change))
    }

    fn cut_short(&self, tail: Tail, change: f64) -> Option<String> {
        let time = (self.history.levels() - 1) as f64 * self.history.step;
        let (cause, remedy) = if self.gives_up(time) {
            (format!("the limit of {MOST_PERIODS} periods"), "Add an absorber or a material's `q`, or set `time.end`")
        } else if self.has_enough {
            return None;
        } else {
            ("`time.end`".into(), "Raise it, or leave it out")
        };
        let harm = if time < self.pulse.length() {
            format!("the pulse itself lasts {}, so the S-parameters mean little", with_unit(self.pulse.length(), "s"))
        } else if tail == Tail::Extrapolated {
            format!(
                "the rest was extrapolated, and the S-parameters and admittance are uncertain by up to {change:.0e}"
            )
        } else {
            "sharp features of the S-parameters are smoothed, and peaks of the admittance may be far too low".into()
        };
        let port = self.port_name();
        let time = with_unit(time, "s");
        let level = self.ringing().round() + 0.0;
        (self.ringing() > AUDIBLE).then(|| {
            format!(
                "{cause} cut the ringing of port `{port}` short after {time}, at {level} dB of its peak: {harm}. \
                 {remedy}."
            )
        })
    }
}

impl Observer for RingDown<'_> {
    fn record(&mut self, simulation: &Simulation) -> Result<()> {
        if self.is_behind {
            self.push(&simulation.latest_reading());
        }
        let may_end = simulation.is_at_last_level() || simulation.level().is_multiple_of(self.history.stretch() as u64);
        self.is_behind = !may_end;
        if may_end {
            self.push(&*simulation.reading()?);
        }
        self.judge(simulation.level());
        Ok(())
    }

    fn has_enough(&self) -> bool {
        self.has_enough
    }
}
