//! A study's charts. A hollow marker is an oversubscribed run, and a dashed line is not measured.

use super::results::{Comparison, Point};
use crate::plot::{Axis, Bars, Lines, Marker, Series, Stroke};

fn ranks_axis(ranks: impl Iterator<Item = usize>) -> Axis {
    let mut ranks: Vec<usize> = ranks.collect();
    ranks.sort_unstable();
    ranks.dedup();
    Axis::log("ranks", "").ticks(ranks.into_iter().map(|ranks| ranks as f64))
}

fn curve<'a>(points: impl IntoIterator<Item = &'a Point<'a>>, value: impl Fn(&Point) -> Option<f64>) -> Vec<[f64; 2]> {
    points.into_iter().filter_map(|point| Some([point.run.ranks as f64, value(point)?])).collect()
}

/// Each file's name and contents.
pub(super) fn measured(points: &[Point], weak: bool) -> Vec<(&'static str, String)> {
    let kind = if weak { "Weak scaling" } else { "Strong scaling" };
    let all_series = || points.chunk_by(|a, b| a.run.preconditioner == b.run.preconditioner);
    let timed = || points.iter().filter(|point| !point.summary.oversubscribed);
    let omission = if timed().count() < points.len() { " (oversubscribed runs left out)" } else { "" };
    let fewest = timed().map(|point| point.run.ranks).min().unwrap_or(1) as f64;
    let timed_chart = |name: &str, axis: Axis, value: fn(&Point) -> Option<f64>, ideal: &dyn Fn(f64) -> f64| {
        let line =
            |series: &[Point]| Series::new(&series[0].run.preconditioner, curve(series, value)).marker(Marker::Filled);
        let ideal =
            curve(all_series().next().unwrap_or_default(), |point| value(point).map(|_| ideal(point.run.ranks as f64)));
        let chart =
            Lines::new(format!("{kind}: {name}{omission}"), ranks_axis(timed().map(|point| point.run.ranks)), axis);
        chart.with(all_series().map(line)).with([Series::new("ideal", ideal).stroke(Stroke::Dashed)]).svg()
    };
    let speed_up = timed_chart("speed-up", Axis::log("speed-up", ""), |point| point.speed_up, &|ranks| ranks / fewest);
    let percent = Axis::linear("efficiency, %", "").including(0.0);
    let efficiency = timed_chart("efficiency", percent, |point| Some(100.0 * point.efficiency?), &|_| 100.0);

    let mut iterations = Lines::new(
        format!("{kind}: CG iterations of the longest solve"),
        ranks_axis(points.iter().map(|point| point.run.ranks)),
        Axis::log("iterations", ""),
    );
    for (colour, series) in all_series().enumerate() {
        let count = |point: &Point| Some(point.most_iterations() as f64);
        let crowded = curve(series.iter().filter(|point| point.summary.oversubscribed), count);
        iterations = iterations.with([
            Series::new(&series[0].run.preconditioner, curve(series, count)).marker(Marker::Filled).colour(colour),
            Series::new("", crowded).stroke(Stroke::None).marker(Marker::Hollow).colour(colour),
        ]);
    }
    let key = Series::new("oversubscribed", []).stroke(Stroke::None).marker(Marker::Hollow).colour(0);
    let iterations = iterations.with((!omission.is_empty()).then_some(key)).svg();
    vec![
        ("speed-up.svg", speed_up),
        ("efficiency.svg", efficiency),
        ("phases.svg", phases(points, kind)),
        ("iterations.svg", iterations),
    ]
}

fn phases(points: &[Point], kind: &str) -> String {
    let name = |point: &Point| point.run.name() + if point.summary.oversubscribed { " *" } else { "" };
    let note = if points.iter().any(|point| point.summary.oversubscribed) { " (* oversubscribed)" } else { "" };
    let seconds = || points.iter().map(|point| point.summary.seconds);
    Bars::new(format!("{kind}: time by phase{note}"), Axis::linear("time", "s"), points.iter().map(name))
        .part("set-up", seconds().map(|seconds| seconds.setup))
        .part("static start", seconds().map(|seconds| seconds.static_start))
        .part("elasticity", seconds().map(|seconds| seconds.elasticity))
        .part("Poisson", seconds().map(|seconds| seconds.poisson))
        .part("rest of the steps", seconds().map(|seconds| seconds.stepping - seconds.elasticity - seconds.poisson))
        .part("output", seconds().map(|seconds| seconds.output))
        .svg()
}

pub(super) fn modelled(comparisons: &[Comparison]) -> String {
    let modelled = |share: fn(f64) -> f64| {
        comparisons.iter().map(move |(model, _)| [model.ranks as f64, model.seconds * share(model.efficiency)])
    };
    let timed = comparisons.iter().filter_map(|(_, point)| *point).filter(|point| !point.summary.oversubscribed);
    let ranks = ranks_axis(comparisons.iter().map(|(model, _)| model.ranks));
    Lines::new("The time of a step: a model beside the measurements", ranks, Axis::log("time of a step", "s"))
        .with([
            Series::new("measured", curve(timed, |point| Some(point.step_seconds())))
                .stroke(Stroke::None)
                .marker(Marker::Filled),
            Series::new("model", modelled(|_| 1.0)).stroke(Stroke::Dashed),
            Series::new("ideal", modelled(|efficiency| efficiency)).stroke(Stroke::Dashed),
        ])
        .svg()
}
