//! A study's charts. A hollow marker is an oversubscribed run, and a dashed line is not measured.

use itertools::Itertools;

use super::modelled::ModelAndRun;
use super::results::FinishedRun;
use crate::plot::{Axis, Lines, Marker, Series, Stroke, bar_chart};
use crate::report::phases;

/// In the palette.
const GREY: usize = 7;

fn ranks_axis(ranks: impl Iterator<Item = usize>) -> Axis {
    Axis::log("ranks", "").ticks(ranks.sorted().dedup().map(|ranks| ranks as f64))
}

fn curve<'a>(
    name: &str,
    runs: impl IntoIterator<Item = &'a FinishedRun<'a>>,
    value: impl Fn(&FinishedRun) -> Option<f64>,
) -> Series {
    Series::new(name, runs.into_iter().filter_map(|run| Some([run.plan.ranks as f64, value(run)?])))
}

/// Each file's name and contents, for this `kind` of study.
pub(super) fn measured(runs: &[FinishedRun], kind: &str) -> Vec<(&'static str, String)> {
    let all_series = runs.chunk_by(|a, b| a.plan.preconditioner == b.plan.preconditioner).collect_vec();
    let timed_ranks = || runs.iter().filter(|run| run.is_timed()).map(|run| run.plan.ranks);
    let are_all_timed = runs.iter().all(FinishedRun::is_timed);
    let omission = if are_all_timed { "" } else { " (oversubscribed runs left out)" };
    let fewest = timed_ranks().min().unwrap_or(1) as f64;
    let timed_chart = |name: &str, axis: Axis, value: fn(&FinishedRun) -> Option<f64>, ideal: &dyn Fn(f64) -> f64| {
        let lines =
            all_series.iter().map(|&runs| curve(&runs[0].plan.preconditioner, runs, value).marker(Marker::Filled));
        let ideal = curve("ideal", all_series[0], |run| value(run).map(|_| ideal(run.plan.ranks as f64)));
        let chart = Lines::new(format!("{kind}: {name}{omission}"), ranks_axis(timed_ranks()), axis);
        chart.with(lines).with([ideal.stroke(Stroke::Dashed)]).svg()
    };
    let speed_up = timed_chart("speed-up", Axis::log("speed-up", ""), |run| run.speed_up, &|ranks| ranks / fewest);
    let percent = Axis::linear("efficiency, %", "").including(0.0);
    let efficiency = timed_chart("efficiency", percent, |run| Some(100.0 * run.efficiency?), &|_| 100.0);

    let title = format!("{kind}: CG iterations of the longest solve");
    let mut iterations =
        Lines::new(title, ranks_axis(runs.iter().map(|run| run.plan.ranks)), Axis::log("iterations", ""));
    let hollow = |series: Series| series.stroke(Stroke::None).marker(Marker::Hollow);
    for (colour, &runs) in all_series.iter().enumerate() {
        let count = |run: &FinishedRun| Some(run.most_iterations() as f64);
        iterations = iterations.with([
            curve(&runs[0].plan.preconditioner, runs, count).marker(Marker::Filled).colour(colour),
            hollow(curve("", runs.iter().filter(|run| !run.is_timed()), count)).colour(colour),
        ]);
    }
    let iterations = iterations.with((!are_all_timed).then(|| hollow(Series::new("oversubscribed", [])).colour(0)));

    let title = format!("{kind}: time by phase{}", if are_all_timed { "" } else { " (* oversubscribed)" });
    let legend = phases(&runs[0].summary.seconds).map(|(name, _)| name);
    let bar = |run: &FinishedRun| {
        let name = run.plan.name() + if run.is_timed() { "" } else { " *" };
        (name, phases(&run.summary.seconds).map(|(_, seconds)| seconds))
    };
    let bars = bar_chart(&title, Axis::linear("time", "s"), &legend, &runs.iter().map(bar).collect_vec());
    vec![
        ("speed-up.svg", speed_up),
        ("efficiency.svg", efficiency),
        ("phases.svg", bars),
        ("iterations.svg", iterations.svg()),
    ]
}

pub(super) fn modelled(comparisons: &[ModelAndRun]) -> String {
    let modelled = |share: fn(f64) -> f64| {
        comparisons.iter().map(move |(model, _)| [model.ranks as f64, model.seconds * share(model.efficiency)])
    };
    let timed = comparisons.iter().filter_map(|(_, run)| *run).filter(|run| run.is_timed());
    let ranks = ranks_axis(comparisons.iter().map(|(model, _)| model.ranks));
    Lines::new("The time of a step: a model beside the measurements", ranks, Axis::log("time of a step", "s"))
        .with([
            curve("measured", timed, |run| Some(run.step_seconds())).stroke(Stroke::None).marker(Marker::Filled),
            Series::new("model", modelled(|_| 1.0)).stroke(Stroke::Dashed),
            Series::new("ideal", modelled(|efficiency| efficiency)).stroke(Stroke::Dashed),
        ])
        .svg()
}

/// The counts of each preconditioner, and the time of its step.
pub(super) fn overview(runs: &[FinishedRun], comparisons: &[ModelAndRun], kind: &str) -> String {
    let all_series = || runs.chunk_by(|a, b| a.plan.preconditioner == b.plan.preconditioner).enumerate();
    let ranks = || ranks_axis(runs.iter().map(|run| run.plan.ranks));
    let counted = |title: &str, axis: &str, count: fn(&FinishedRun) -> Option<f64>| {
        let line = |(_, runs): (usize, &[FinishedRun])| {
            curve(&runs[0].plan.preconditioner, runs, |run| count(run).filter(|&count| count > 0.0))
                .marker(Marker::Filled)
        };
        Lines::new(format!("{kind}, counted: {title}"), ranks(), Axis::log(axis, "").including(1.0))
            .with(all_series().map(line))
    };

    let modelled = |run: &FinishedRun| {
        let of_default = comparisons.iter().find(|(_, other)| other.is_some_and(|other| std::ptr::eq(other, run)));
        of_default.map(|(model, _)| model.seconds).or(run.modelled_seconds)
    };
    let most_timed = runs.iter().filter(|run| run.is_timed()).map(|run| run.plan.ranks).max();
    let title = match most_timed.filter(|_| !runs.iter().all(FinishedRun::is_timed)) {
        Some(ranks) => format!("{kind}: time of a step, only a model beyond {ranks} ranks"),
        None => format!("{kind}: time of a step"),
    };
    let mut times = Lines::new(title, ranks(), Axis::log("time of a step", "s"));
    for (colour, runs) in all_series() {
        let name = &runs[0].plan.preconditioner;
        let measured = curve("", runs.iter().filter(|run| run.is_timed()), |run| Some(run.step_seconds()));
        times = times.with([
            curve(&format!("{name}, model"), runs, modelled).stroke(Stroke::Dashed).colour(colour),
            measured.stroke(Stroke::None).marker(Marker::Filled).colour(colour),
        ]);
    }
    let charts = [
        counted("CG iterations of the longest solve", "iterations", |run| Some(run.most_iterations() as f64)),
        counted("CG iterations in a step", "iterations", |run| Some(run.summary.poisson.mean_iterations)),
        counted("exchanges in a step", "exchanges", |run| run.exchanges()),
        counted("reductions in a step", "reductions", |run| Some(run.summary.per_step.reductions)),
        counted("messages of a rank in a step", "messages", |run| {
            Some(run.summary.per_step.messages / run.plan.ranks as f64)
        }),
        times.with([Series::new("measured", []).stroke(Stroke::None).marker(Marker::Filled).colour(GREY)]),
    ];
    Lines::in_rows(&charts, 2)
}
