//! What a study's runs measured, and what the cost model says of them.

use std::path::Path;

use itertools::Itertools;

use super::cost::{CostModel, Interconnect, Prediction};
use super::study::{PlannedRun, ScalingStudy};
use crate::case::{Case, PreconditionerKind};
use crate::error::{Error, Result};
use crate::io::{Summary, console, folder};

const MODELLED_RANKS: [usize; 7] = [64, 128, 256, 512, 1024, 2048, 4096];

pub(super) struct FinishedRun<'a> {
    pub plan: &'a PlannedRun,
    pub summary: Summary,
    /// The nodes stepped in a second, over those of the run on the fewest ranks. Absent if oversubscribed.
    pub speed_up: Option<f64>,
    pub efficiency: Option<f64>,
}

impl FinishedRun<'_> {
    pub fn step_seconds(&self) -> f64 {
        self.summary.seconds.stepping / self.summary.steps.max(1) as f64
    }

    /// Whether each rank had a core, so that the times mean something.
    pub fn is_timed(&self) -> bool {
        !self.summary.oversubscribed
    }

    /// Of any one solve, which as a rule is the first, since that starts from zero.
    pub fn most_iterations(&self) -> u64 {
        self.summary.poisson.first_iterations.max(self.summary.poisson.max_iterations)
    }
}

/// What the model says of a number of ranks, and the run to check it by, if there is one.
pub(super) type ModelAndRun<'a> = (Prediction, Option<&'a FinishedRun<'a>>);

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
        runs.push(FinishedRun { plan, summary, speed_up: None, efficiency: None });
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

/// The model knows the default preconditioner, and takes its rates from the first run that had a core for each rank.
pub(super) fn compare_with_model<'a>(
    folder: &Path,
    study: &ScalingStudy,
    runs: &'a [FinishedRun],
    interconnect: Interconnect,
) -> Vec<ModelAndRun<'a>> {
    let series = || runs.iter().filter(|run| run.plan.preconditioner == PreconditionerKind::Schwarz.name());
    let Some(base) = series().find(|run| run.is_timed()) else { return Vec::new() };
    // A study may be drawn on a machine that lacks the files which its case names.
    let case = Case::read(folder.join(base.plan.case_file()), &[""; 0]).ok();
    let model = CostModel::from_run(case.as_ref(), &base.summary, interconnect);
    let compare = |ranks: usize| {
        let run = series().find(|run| run.plan.ranks == ranks);
        let growth = if study.weak { ranks as f64 / base.plan.ranks as f64 } else { 1.0 };
        let nodes = run.map_or(base.summary.nodes as f64 * growth, |run| run.summary.nodes as f64);
        (model.predict(nodes, ranks), run)
    };
    series().map(|run| run.plan.ranks).chain(MODELLED_RANKS).sorted().dedup().map(compare).collect()
}
