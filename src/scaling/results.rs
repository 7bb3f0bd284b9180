//! What a study's runs measured.

use std::path::Path;

use super::study::{PlannedRun, ScalingStudy};
use crate::error::{Error, Result};
use crate::io::{Summary, console, folder};

pub(super) struct FinishedRun<'a> {
    pub plan: &'a PlannedRun,
    pub summary: Summary,
    /// The nodes stepped in a second, over those of the run on the fewest ranks. Absent if oversubscribed.
    pub speed_up: Option<f64>,
    pub efficiency: Option<f64>,
    /// For a preconditioner other than the default: the time of a step that the model gives its counts.
    pub modelled_seconds: Option<f64>,
}

impl FinishedRun<'_> {
    pub fn step_seconds(&self) -> f64 {
        self.summary.seconds.stepping / self.summary.steps.max(1) as f64
    }

    /// Whether each rank had a core, so that the times mean something.
    pub fn is_timed(&self) -> bool {
        !self.summary.oversubscribed
    }

    /// In a step. Absent for a run that did not record them.
    pub fn exchanges(&self) -> Option<f64> {
        Some(self.summary.per_step.exchanges).filter(|&exchanges| exchanges > 0.0 || self.plan.ranks == 1)
    }

    /// Of any one solve, which as a rule is the first, since that starts from zero.
    pub fn most_iterations(&self) -> u64 {
        self.summary.poisson.first_iterations.max(self.summary.poisson.max_iterations)
    }
}

pub(super) fn gather<'a>(folder: &Path, study: &'a ScalingStudy) -> Result<Vec<FinishedRun<'a>>> {
    let mut runs = Vec::new();
    let mut missing = Vec::new();
    for plan in &study.runs {
        let results = folder.join(plan.name());
        if !folder::exists(&results.join(folder::SUMMARY))? {
            missing.push(plan.name());
            continue;
        }
        let summary = Summary::read(&results)?;
        if summary.ranks != plan.ranks {
            let message = format!("{} ran on {} ranks, not {}", plan.name(), summary.ranks, plan.ranks);
            return Err(Error::input(message + "; does the launcher belong to the MPI of this program?"));
        }
        runs.push(FinishedRun { plan, summary, speed_up: None, efficiency: None, modelled_seconds: None });
    }
    if runs.is_empty() {
        return Err(Error::input(format!("no run of the study in {} has finished", folder.display())));
    }
    missing.iter().for_each(|name| console::warn(format!("{name} has not finished, and is left out")));

    for series in runs.chunk_by_mut(|a, b| a.plan.preconditioner == b.plan.preconditioner) {
        let mut base = None;
        for run in series.iter_mut().filter(|run| run.is_timed()) {
            let throughput = run.summary.nodes as f64 / run.step_seconds();
            let (base_ranks, base_throughput) = *base.get_or_insert((run.plan.ranks, throughput));
            let speed_up = throughput / base_throughput;
            run.speed_up = Some(speed_up);
            run.efficiency = Some(speed_up * base_ranks as f64 / run.plan.ranks as f64);
        }
    }
    Ok(runs)
}
