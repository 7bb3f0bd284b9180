//! The recorder of one plane or line.

use std::path::Path;

use super::reader::stored_times;
use super::writer::{SampleFile, Writer};
use crate::analysis::transient::{Simulation, Transient};
use crate::case::{Field, Sampling, SamplingShape, with_unit};
use crate::element::Locator;
use crate::error::Result;
use crate::io::{Recorder, console, folder, superseded};
use crate::sampling::amplitude::AmplitudeFit;
use crate::sampling::points::SamplePoints;
use crate::sampling::schedule::FrameSchedule;
use crate::sampling::{Fields, Sampler};

/// Frames are written once they take this much memory, and at each checkpoint.
const MOST_WAITING_BYTES: u64 = 8 << 20;

pub(super) struct SampleRecorder {
    /// The file's name without its ending.
    stem: String,
    contents: SampleFile,
    sampler: Sampler,
    /// In time steps.
    interval: Option<f64>,
    fit_start: Option<f64>,
    /// One for each field, or none.
    fits: Vec<AmplitudeFit>,
    next_level: u64,
    frames: usize,
    waiting_frames: u64,
    /// On the root, once the run has begun.
    writer: Option<Writer>,
}

impl SampleRecorder {
    /// *Collective.*
    pub fn new(transient: &Transient, locator: &Locator, sampling: &Sampling, number: usize) -> Result<Self> {
        let problem = &transient.problem;
        let points = SamplePoints::new(sampling, &problem.mesh)?;
        let sampler = Sampler::locate(problem, locator, points.points());
        if sampler.outside().len() == points.point_count() {
            let message = format!("this {} is outside the mesh", points.kind());
            return Err(sampling.place.error(message, "none of its points is in a cell"));
        }
        let start = |frequency| fit_start(sampling, frequency, problem.case.time.end, transient.time_step);
        let fit_start = sampling.frequency.map(start).transpose()?;
        let name = sampling.name.clone();
        let fields = sampling.fields.clone();
        Ok(Self {
            stem: stem(sampling),
            contents: SampleFile { name, number, points, fields, frequency: sampling.frequency },
            sampler,
            interval: sampling.interval.map(|interval| interval / transient.time_step),
            fit_start,
            fits: Vec::new(),
            next_level: 0,
            frames: 0,
            waiting_frames: 0,
            writer: None,
        })
    }

    fn schedule(&self, last_level: Option<u64>) -> FrameSchedule {
        FrameSchedule::new(matches!(self.contents.points, SamplePoints::Plane { .. }), self.interval, last_level)
    }

    /// A network's run ends when it has rung down, so its `time.end` is only a limit.
    fn known_end(simulation: &Simulation) -> Option<u64> {
        simulation.last_level().filter(|_| !simulation.problem().has_ports())
    }

    /// Room for all frames that are still to come; or where that is not known, for a good many.
    fn room(&self, simulation: &Simulation) -> usize {
        match Self::known_end(simulation) {
            Some(last) => self.frames + self.schedule(Some(last)).count(self.next_level, last),
            None => self.frames.next_power_of_two(),
        }
    }

    /// *Collective.* Returns the state of each fit, on the root.
    fn flush(&mut self, simulation: &Simulation, room: usize) -> Result<Vec<Vec<f64>>> {
        let state =
            |(fit, field): (&AmplitudeFit, &Field)| fit.state(|sums| self.sampler.assemble(field.components(), sums));
        let states: Vec<Vec<f64>> = self.fits.iter().zip(&self.contents.fields).map(state).collect();
        self.waiting_frames = 0;
        let written = self.writer.as_mut().map_or(Ok(()), |writer| {
            let solve = |(fit, state): (&AmplitudeFit, &Vec<f64>)| fit.solve(state, simulation.time_step());
            writer.flush(&self.contents, room, &self.fits.iter().zip(&states).map(solve).collect::<Vec<_>>())
        });
        simulation.world().agree(written).map(|()| states)
    }

    /// How many of the `wanted` frames from before a restart the file still has. Any later ones are kept elsewhere.
    fn frames_kept(path: &Path, wanted: usize) -> Result<usize> {
        let times = folder::exists(path)?.then(|| stored_times(path)).transpose();
        let stored = times.map_err(|error| folder::cannot_read(path, error))?.map_or(0, |times| times.len());
        if stored < wanted {
            console::warn(format!("{} has lost {} of its {wanted} frames", path.display(), wanted - stored));
        } else if stored > wanted {
            superseded::keep(path)?;
        }
        Ok(stored.min(wanted))
    }

    /// *Collective.* A later `time.end` moves the default start of the fits. They follow it if it has not yet passed.
    fn resume_fits(&mut self, simulation: &Simulation, mut states: &[f64]) {
        for (fit, &field) in self.fits.iter_mut().zip(&self.contents.fields) {
            if fit.reaches_behind(simulation.level(), simulation.time_step()) {
                fit.restore(simulation.world(), &mut states, self.contents.points.point_count() * field.components());
            } else {
                fit.add(simulation.time(), &self.sampler.values_here(&Fields::of(simulation), field));
            }
        }
    }
}

/// The notes for a restart are the number of frames, and then the state of each fit.
impl Recorder for SampleRecorder {
    fn name(&self) -> &str {
        &self.stem
    }

    fn open(&mut self, folder: &Path, simulation: &Simulation, resumed: Option<&[f64]>) -> Result<()> {
        let world = simulation.world();
        let path = folder.join(format!("{}.h5", self.stem));
        self.next_level = 0;
        self.frames = 0;
        if let Some((frequency, start)) = self.contents.frequency.zip(self.fit_start) {
            let fit =
                |field: &Field| AmplitudeFit::new(frequency, start, field.components() * self.sampler.points_here());
            self.fits = self.contents.fields.iter().map(fit).collect();
        }
        if let Some(notes) = resumed {
            let wanted = notes.first().map_or(0, |&frames| frames as usize);
            self.frames = world.max(world.on_root(|| Self::frames_kept(&path, wanted))? as u64) as usize;
            self.next_level = self.schedule(Self::known_end(simulation)).after(simulation.level());
            self.resume_fits(simulation, notes.get(1..).unwrap_or_default());
        }
        self.writer = world.is_root().then(|| Writer::new(path, &self.contents, self.frames));
        Ok(())
    }

    fn record(&mut self, simulation: &Simulation) -> Result<()> {
        let time = simulation.time();
        let is_due = simulation.level() >= self.next_level;
        if !is_due && !self.fits.iter().any(|fit| fit.covers(time)) {
            return Ok(());
        }
        let fields = &self.contents.fields;
        let here: Vec<Vec<f64>> =
            fields.iter().map(|&field| self.sampler.values_here(&Fields::of(simulation), field)).collect();
        self.fits.iter_mut().zip(&here).for_each(|(fit, values)| fit.add(time, values));
        if !is_due {
            return Ok(());
        }
        let frame = fields.iter().zip(&here).map(|(field, here)| self.sampler.assemble(field.components(), here));
        let frame: Vec<Vec<f64>> = frame.collect();
        if let Some(writer) = &mut self.writer {
            writer.push(time, frame);
        }
        self.frames += 1;
        self.waiting_frames += 1;
        self.next_level = self.schedule(Self::known_end(simulation)).after(simulation.level());
        if self.waiting_frames * self.contents.frame_bytes() >= MOST_WAITING_BYTES {
            self.flush(simulation, self.room(simulation))?;
        }
        Ok(())
    }

    fn sync(&mut self, simulation: &Simulation) -> Result<Vec<f64>> {
        let states = self.flush(simulation, self.room(simulation))?;
        simulation.world().agree(self.writer.as_ref().map_or(Ok(()), |writer| folder::sync(&writer.path)))?;
        Ok([vec![self.frames as f64], states.concat()].concat())
    }

    fn close(&mut self, simulation: &Simulation) -> Result<()> {
        if self.frames == 0 { Ok(()) } else { self.flush(simulation, self.frames).map(drop) }
    }

    fn disk_bytes(&self, last_level: Option<u64>) -> f64 {
        // A network of unknown length takes some ten thousand steps.
        let amplitudes = if self.fit_start.is_some() { 2 } else { 0 };
        let frames = self.schedule(last_level).count(0, last_level.unwrap_or(10_000)) + amplitudes;
        self.contents.frame_bytes() as f64 * frames as f64
    }
}

/// The name of a plane's or a line's file without its ending, and of its notes in a checkpoint.
pub(super) fn stem(sampling: &Sampling) -> String {
    let kind = if matches!(sampling.shape, SamplingShape::Plane { .. }) { "plane" } else { "line" };
    format!("{kind}-{}", sampling.name)
}

/// When the fit of an amplitude begins: by default half way, when the start-up has passed.
pub(super) fn fit_start(sampling: &Sampling, frequency: f64, end: Option<f64>, time_step: f64) -> Result<f64> {
    let period = 1.0 / frequency;
    if period <= 2.0 * time_step {
        let label = format!(
            "a step of {} needs a `frequency` under {}",
            with_unit(time_step, "s"),
            with_unit(0.5 / time_step, "Hz")
        );
        return Err(sampling.place.error("the time step is too long for this frequency", label));
    }
    let Some(end) = end else { return Ok(sampling.settle.unwrap_or(0.0)) };
    let start = sampling.settle.unwrap_or((end / 2.0).min(end - period).max(0.0));
    if end - start < period * (1.0 - 1e-9) {
        let [period, start, end] = [period, start, end].map(|time| with_unit(time, "s"));
        let label = format!("one period takes {period}, and the fit runs from {start} to {end}");
        return Err(sampling.place.error("the run is too short for the amplitude at this frequency", label));
    }
    Ok(start)
}
