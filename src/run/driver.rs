//! One simulation from its case to its files: set-up, the start or the restart, the time loop, and the summary.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::time::Instant;

use super::Session;
use super::interrupt::Watch;
use super::progress::Progress;
use super::timers::{Phase, Timers};
use crate::analysis::transient::{Model, Simulation};
use crate::case::{Case, CheckpointInterval, with_unit};
use crate::error::Result;
use crate::io::checkpoint::{Checkpoint, Checkpoints};
use crate::io::folder::{self, CASE, REPORT, SUMMARY};
use crate::io::{Observer, Summary, claim, observer};
use crate::parallel::Machine;

const DEFAULT_INTERVAL: CheckpointInterval = CheckpointInterval::Minutes(15.0);

/// A slow disk's time for a checkpoint, per node on one machine.
const CHECKPOINT_SECONDS_PER_NODE: f64 = 1e-6;

#[expect(clippy::large_enum_variant, reason = "there is one for each run")]
pub(crate) enum Outcome {
    Finished(Summary),
    /// `--resume` goes on from here.
    Stopped,
}

/// The title and the notes, a line each.
pub(crate) fn heading(case: &Case, notes: &[String]) -> String {
    let lines = [&case.title].into_iter().chain(notes).filter(|line| !line.is_empty());
    lines.map(|line| line.replace(char::is_control, " ") + "\n").collect()
}

impl Session {
    /// *Collective.* Runs a case to its end, in the session's folder or that of a `port`, before the standard observers
    /// and any `extra` ones. Under `--resume` it goes on from a checkpoint, and leaves a finished folder alone.
    pub fn simulate(&mut self, case: &Case, port: Option<&str>, extra: &mut [&mut dyn Observer]) -> Result<Outcome> {
        let within = |top: &Path| port.map_or(top.to_owned(), |port| folder::of_port(top, port));
        if let Some(summary) = self.finished(&within(self.folder()), case)? {
            return Ok(Outcome::Finished(summary));
        }
        if let Some(cause) = self.start_seconds.and_then(|seconds| self.options.alarm.cause(&self.world, seconds)) {
            return Ok(self.stopped(cause));
        }

        let world = self.world.clone();
        let mut timers = Timers::since(self.mark);
        let (model, mut standard) = self.supervise("set-up", || {
            let model = Model::new(&world, case)?;
            observer::standard(&world, case, &model).map(|standard| (model, standard))
        })?;
        let checkpoints = Checkpoints::new(&world, model.mesh());
        self.introduce(case, port, &model);
        self.lock_folder()?;
        let folder = within(self.folder());
        // Another run may have finished it during this one's set-up.
        if let Some(summary) = self.finished(&folder, case)? {
            return Ok(Outcome::Finished(summary));
        }
        let checkpoint = if self.options.resume { self.restore(case, &model, &checkpoints, &folder)? } else { None };
        timers.lap(Phase::Setup);
        let (simulation, notes, earlier) = self.supervise("set-up", || match checkpoint {
            Some(Checkpoint { state, notes, summary }) => Ok((model.resume(state)?, Some(notes), Some(summary))),
            None => Ok((model.start()?, None, None)),
        })?;
        timers.started(&simulation);
        self.start_seconds = Some(self.mark.elapsed().as_secs_f64());

        self.claim()?;
        world.on_root(|| self.prepare(&folder, notes.is_some().then(|| simulation.level())))?;
        let standard = standard.iter_mut().map(|observer| observer.as_mut() as &mut dyn Observer);
        let observers = standard.chain(extra.iter_mut().map(|observer| &mut **observer as &mut dyn Observer)).collect();
        let machine = Machine::of(&world);
        let keeps_checkpoints = case.checkpoint.is_some() || earlier.is_some();
        let sitting =
            Sitting { folder, simulation, observers, checkpoints, keeps_checkpoints, timers, machine, earlier };
        let outcome = sitting.run(self, notes);
        self.mark = Instant::now();
        outcome
    }

    fn introduce(&mut self, case: &Case, port: Option<&str>, model: &Model) {
        if self.start_seconds.is_none() {
            let mesh = model.mesh();
            let ranks = self.world.size();
            self.say(format!(
                "{}{} nodes, {} elements of order {}, time step {}, on {ranks} rank{}",
                heading(case, &model.advice().notes),
                mesh.nodes,
                mesh.cells,
                case.mesh.order,
                with_unit(model.time_step(), "s"),
                if ranks == 1 { "" } else { "s" }
            ));
        }
        model.advice().warnings.iter().for_each(|warning| self.warn(warning.clone()));
        if let Some(port) = port {
            self.say(format!("\nDriving port {port}"));
        }
    }

    /// Sets aside whatever an earlier sitting wrote that is not part of the run up to the level `resumed` from.
    fn prepare(&self, folder: &Path, resumed: Option<u64>) -> Result<()> {
        self.make_way(folder, |file| match resumed {
            Some(_) => file.ends_with(SUMMARY) || file.ends_with(REPORT) || folder::checkpoint_level(file) > resumed,
            None => !file.ends_with(CASE),
        })
    }

    pub fn stopped(&self, cause: &str) -> Outcome {
        self.say(format!("Stopped by {cause}. The same command with --resume goes on from here"));
        Outcome::Stopped
    }
}

/// The part of a run that one process makes.
struct Sitting<'a> {
    folder: PathBuf,
    simulation: Simulation,
    observers: Vec<&'a mut dyn Observer>,
    checkpoints: Checkpoints,
    /// A run that has any checkpoints gets one at its end, so that it can be extended.
    keeps_checkpoints: bool,
    timers: Timers,
    machine: Machine,
    /// Of the sittings before.
    earlier: Option<Summary>,
}

impl Sitting<'_> {
    fn run(mut self, session: &mut Session, notes: Option<BTreeMap<String, Vec<f64>>>) -> Result<Outcome> {
        for observer in &mut self.observers {
            let resumed = notes.as_ref().map(|notes| notes.get(observer.name()).map_or(&[][..], Vec::as_slice));
            observer.open(&self.folder, &self.simulation, resumed)?;
        }
        let mut progress = Progress::new(session.is_talkative(), self.simulation.level());
        let first = if notes.is_some() { Ok(()) } else { self.record() };
        let ending = first.and_then(|()| self.time_loop(session, &mut progress));
        progress.end(&self.simulation, || self.status());
        // The rows so far are kept whatever went wrong, and the first error is the one to tell.
        let closings: Vec<_> = self.observers.iter_mut().map(|observer| observer.close(&self.simulation)).collect();
        let stop = ending?;
        closings.into_iter().collect::<Result<()>>()?;
        if let Some(cause) = stop {
            return Ok(session.stopped(cause));
        }

        self.observers.iter().filter_map(|observer| observer.warning()).for_each(|warning| session.warn(warning));
        let summary = Summary { ended_early: self.has_enough(), ..self.summary(session) };
        session.world.on_root(|| claim::confirm(&self.folder).and_then(|()| summary.write(&self.folder)))?;
        session.say(self.timers.table(&self.simulation, &summary));
        Ok(Outcome::Finished(summary))
    }

    /// Returns the cause of an early stop.
    fn time_loop(&mut self, session: &Session, progress: &mut Progress) -> Result<Option<&'static str>> {
        let interval = self.simulation.case().checkpoint.unwrap_or(DEFAULT_INTERVAL);
        let nodes_here = self.simulation.mesh().nodes as f64 / self.machine.count as f64;
        let mut watch = Watch::new(&session.options.alarm, interval, CHECKPOINT_SECONDS_PER_NODE * nodes_here);
        while !self.is_at_end() {
            self.timers.step(&mut self.simulation)?;
            self.record()?;
            if self.is_at_end() {
                break;
            }
            let due = watch.due(&session.world, self.simulation.level());
            if due.chores {
                progress.update(&self.simulation, || self.status());
                self.observers.iter_mut().try_for_each(|observer| observer.tend(&session.world))?;
            }
            if due.checkpoint {
                let begun = Instant::now();
                self.write_checkpoint(session)?;
                watch.checkpoint_was_written(begun);
            }
            if due.stop.is_some() {
                return Ok(due.stop);
            }
        }
        if self.keeps_checkpoints {
            self.write_checkpoint(session)?;
        }
        Ok(None)
    }

    fn record(&mut self) -> Result<()> {
        self.observers.iter_mut().try_for_each(|observer| observer.record(&self.simulation))
    }

    fn status(&self) -> String {
        self.observers.iter().filter_map(|observer| observer.status()).map(|words| format!(", {words}")).collect()
    }

    fn has_enough(&self) -> bool {
        self.observers.iter().any(|observer| observer.has_enough())
    }

    fn is_at_end(&self) -> bool {
        self.simulation.last_level().is_some_and(|last| self.simulation.level() >= last) || self.has_enough()
    }

    fn write_checkpoint(&mut self, session: &Session) -> Result<()> {
        let mut notes = BTreeMap::new();
        for observer in &mut self.observers {
            notes.insert(observer.name().into(), observer.secure(&self.simulation)?);
        }
        self.keeps_checkpoints = true;
        let checkpoint = Checkpoint { summary: self.summary(session), state: self.simulation.save(), notes };
        self.checkpoints.write(&self.folder, &checkpoint)
    }

    /// Of the whole run so far.
    fn summary(&mut self, session: &Session) -> Summary {
        let mut summary = self.timers.summary(&self.simulation, &self.machine);
        summary.add_warnings(&session.warnings);
        match &self.earlier {
            Some(earlier) => earlier.then(&summary),
            None => summary,
        }
    }
}
