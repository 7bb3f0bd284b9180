//! What happens between the steps of a run that writes files: results, progress, checkpoints and stops.

use std::collections::BTreeMap;
use std::path::Path;
use std::time::Instant;

use super::interrupt::Watch;
use super::progress::Progress;
use super::session::Session;
use super::timers::Timers;
use crate::analysis::network::RingDown;
use crate::analysis::transient::{Observer, Simulation};
use crate::case::CheckpointInterval;
use crate::error::Result;
use crate::io::checkpoint::{Checkpoint, Checkpoints};
use crate::io::{Recorder, Summary, ownership};
use crate::parallel::Machine;

const DEFAULT_INTERVAL: CheckpointInterval = CheckpointInterval::Minutes(15.0);

/// A slow disk's time for a checkpoint, per node on one machine.
const CHECKPOINT_SECONDS_PER_NODE: f64 = 1e-6;

/// Where a run's results go. The recorders are open.
pub(super) struct Destination<'a> {
    pub folder: &'a Path,
    pub recorders: &'a mut [Box<dyn Recorder>],
    pub checkpoints: &'a Checkpoints,
}

/// Every method is *collective*.
pub(super) struct Recording<'a, 'port> {
    session: &'a mut Session,
    output: Destination<'a>,
    port: Option<&'a mut RingDown<'port>>,
    timers: Timers,
    /// Of the run before it was resumed.
    earlier: Option<Summary>,
    machine: Machine,
    watch: Watch,
    progress: Progress,
    /// A run that has any checkpoints gets one at its end, so that it can be extended.
    keeps_checkpoints: bool,
    /// The cause of an early stop.
    stop: Option<&'static str>,
}

impl<'a, 'port> Recording<'a, 'port> {
    pub fn new(
        session: &'a mut Session,
        simulation: &Simulation,
        output: Destination<'a>,
        port: Option<&'a mut RingDown<'port>>,
        timers: Timers,
        earlier: Option<Summary>,
    ) -> Self {
        let machine = Machine::of(&session.world);
        let interval = session.case.checkpoint;
        let checkpoint_seconds =
            CHECKPOINT_SECONDS_PER_NODE * simulation.problem().mesh.whole.nodes as f64 / machine.count as f64;
        let watch = Watch::new(&session.options.alarm, interval.unwrap_or(DEFAULT_INTERVAL), checkpoint_seconds);
        let progress = Progress::new(session.is_talkative(), simulation.level());
        let keeps_checkpoints = interval.is_some() || earlier.is_some();
        Self { session, output, port, timers, earlier, machine, watch, progress, keeps_checkpoints, stop: None }
    }

    /// To the end of the run, which its summary then marks as finished.
    pub fn run(mut self, simulation: &mut Simulation) -> Result<Summary> {
        let ending = self.record_all_levels(simulation);
        self.progress.end(simulation, self.port.as_deref());
        // The rows so far are kept whatever went wrong, and the first error is the one to tell.
        self.output.recorders.iter_mut().map(|recorder| recorder.close(simulation)).fold(ending, Result::and)?;
        if let Some(cause) = self.stop {
            return Err(self.session.stopped(cause));
        }
        simulation.mass_scaling_warning().into_iter().for_each(|warning| self.session.warn(warning));
        let summary = Summary { ended_early: self.has_enough(), ..self.summary(simulation) };
        let folder = self.output.folder;
        self.session.world.on_root(|| ownership::confirm(folder).and_then(|()| summary.write(folder)))?;
        self.session.say(self.timers.table(simulation, &summary));
        Ok(summary)
    }

    fn record_all_levels(&mut self, simulation: &mut Simulation) -> Result<()> {
        if self.earlier.is_none() {
            self.record_level(simulation)?;
        }
        self.timers.before_step(simulation.world());
        simulation.run(self)?;
        if self.keeps_checkpoints && self.stop.is_none() { self.write_checkpoint(simulation) } else { Ok(()) }
    }

    fn record_level(&mut self, simulation: &Simulation) -> Result<()> {
        self.output.recorders.iter_mut().try_for_each(|recorder| recorder.record(simulation))?;
        self.port.iter_mut().try_for_each(|port| port.record(simulation))
    }

    fn do_what_is_due(&mut self, simulation: &Simulation) -> Result<()> {
        let poll = simulation.is_called_to_confer();
        let due = self.watch.due(simulation.world(), simulation.level(), poll);
        self.progress.update(simulation, self.port.as_deref());
        if poll {
            self.output.recorders.iter_mut().try_for_each(|recorder| recorder.poll(simulation))?;
        }
        if due.checkpoint {
            let begun = Instant::now();
            self.write_checkpoint(simulation)?;
            self.watch.checkpoint_was_written(begun);
        }
        self.stop = due.stop;
        Ok(())
    }

    fn write_checkpoint(&mut self, simulation: &Simulation) -> Result<()> {
        let mut notes = BTreeMap::new();
        for recorder in &mut *self.output.recorders {
            notes.insert(recorder.name().into(), recorder.sync(simulation)?);
        }
        self.keeps_checkpoints = true;
        let checkpoint = Checkpoint { summary: self.summary(simulation), state: simulation.save()?, notes };
        self.output.checkpoints.write(self.output.folder, &checkpoint)
    }

    /// Of the whole run so far.
    fn summary(&mut self, simulation: &Simulation) -> Summary {
        let mut summary = self.timers.summary(simulation, &self.machine);
        summary.add_warnings(&self.session.warnings);
        self.earlier.as_ref().map(|earlier| earlier.then(&summary)).unwrap_or(summary)
    }
}

impl Observer for Recording<'_, '_> {
    fn record(&mut self, simulation: &Simulation) -> Result<()> {
        self.timers.after_step(simulation.world());
        self.record_level(simulation)?;
        if !simulation.is_at_last_level() && !self.has_enough() {
            self.do_what_is_due(simulation)?;
        }
        self.timers.before_step(simulation.world());
        Ok(())
    }

    fn has_enough(&self) -> bool {
        self.stop.is_some() || self.port.as_ref().is_some_and(|port| port.has_enough)
    }

    fn wants_to_confer(&mut self) -> bool {
        self.watch.wants_poll()
    }
}
