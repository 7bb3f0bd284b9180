//! What the cost model says of a study. Each preconditioner's rates come from its first run with a core for each rank.

use std::path::Path;

use itertools::Itertools;

use super::cost::{CostModel, Counts, Interconnect, Measurement, Prediction};
use super::layout::Layout;
use super::results::FinishedRun;
use super::study::{ScalingStudy, refined, refined_nodes};
use crate::case::{Case, PreconditionerKind};

const MODELLED_RANKS: [usize; 7] = [64, 128, 256, 512, 1024, 2048, 4096];

/// What the model says of a number of ranks, and the run to check it by, if there is one.
pub(super) type ModelAndRun<'a> = (Prediction, Option<&'a FinishedRun<'a>>);

fn is_default(run: &FinishedRun) -> bool {
    run.plan.preconditioner == PreconditionerKind::Schwarz.name()
}

/// A study may be drawn on a machine that lacks the files which its case names.
fn case_of(folder: &Path, run: &FinishedRun) -> Option<Case> {
    Case::read(folder.join(run.plan.case_file()), &[""; 0]).ok()
}

fn layout(case: Option<&Case>, nodes: f64, ranks: usize) -> Option<Layout> {
    Layout::new(case, nodes, ranks).or_else(|_| Layout::rough(case, nodes, ranks)).ok()
}

fn layout_of(folder: &Path, run: &FinishedRun) -> Option<Layout> {
    layout(case_of(folder, run).as_ref(), run.summary.nodes as f64, run.plan.ranks)
}

fn model_of(folder: &Path, series: &[FinishedRun], interconnect: Interconnect) -> Option<CostModel> {
    let base = series.iter().find(|run| run.is_timed())?;
    Some(CostModel::new(&Measurement::of_run(&base.summary), &layout_of(folder, base)?, interconnect))
}

/// The default preconditioner on the ranks of its runs, and on many more. Each number of ranks takes the iterations,
/// exchanges and reductions of its own run, or else of the nearest.
pub(super) fn compare<'a>(
    folder: &Path,
    study: &ScalingStudy,
    runs: &'a [FinishedRun],
    interconnect: Interconnect,
) -> Vec<ModelAndRun<'a>> {
    let mut all_series = runs.chunk_by(|a, b| a.plan.preconditioner == b.plan.preconditioner);
    let series = all_series.find(|series| is_default(&series[0])).unwrap_or_default();
    let Some(model) = model_of(folder, series, interconnect) else { return Vec::new() };
    let measured = series.iter().filter_map(|run| Some((run, layout_of(folder, run)?))).collect_vec();
    let compare = |ranks: usize| {
        let (run, of_run) = measured.iter().min_by_key(|(run, _)| run.plan.ranks.abs_diff(ranks))?;
        let counts = Counts::of_run(&run.summary);
        let predict = |layout: &Layout| model.predict(layout, counts, counts.residuals(of_run));
        if run.plan.ranks == ranks {
            return Some((predict(of_run), Some(*run)));
        }
        let mut case = case_of(folder, run);
        let mut nodes = of_run.nodes;
        if study.weak {
            let growth = ranks as f64 / run.plan.ranks as f64;
            let finer = case.as_ref().and_then(|case| refined(case, growth).ok());
            nodes = finer.as_ref().map_or(nodes * growth, |finer| refined_nodes(finer, 1.0));
            // A mesh file cannot be refined, so a cube stands for it.
            case = finer;
        }
        Some((predict(&layout(case.as_ref(), nodes, ranks)?), None))
    };
    series.iter().map(|run| run.plan.ranks).chain(MODELLED_RANKS).sorted().dedup().filter_map(compare).collect()
}

/// The model knows the messages of the default preconditioner alone. For the others it times those that were counted.
pub(super) fn time_other_runs(folder: &Path, runs: &mut [FinishedRun], interconnect: Interconnect) {
    let all_series = runs.chunk_by_mut(|a, b| a.plan.preconditioner == b.plan.preconditioner);
    for series in all_series.filter(|series| !is_default(&series[0])) {
        let Some(model) = model_of(folder, series, interconnect) else { continue };
        for run in series.iter_mut().filter(|run| run.exchanges().is_some()) {
            run.modelled_seconds =
                layout_of(folder, run).map(|layout| model.time_counted(&layout, &run.summary).seconds);
        }
    }
}
