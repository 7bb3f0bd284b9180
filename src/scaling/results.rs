//! A study's summaries, gathered into tables.

use std::path::Path;

use super::cost::Prediction;
use super::{CostModel, Interconnect, Run, Study, charts};
use crate::case::{Case, PreconditionerKind};
use crate::error::{Error, Result};
use crate::io::table::{push_number, text_cell};
use crate::io::{Summary, console, folder, write_whole};

const MODELLED_RANKS: [usize; 7] = [64, 128, 256, 512, 1024, 2048, 4096];

/// A run that has finished.
pub(super) struct Point<'a> {
    pub run: &'a Run,
    pub summary: Summary,
    /// The nodes stepped in a second, over those of the run on the fewest ranks. Absent if oversubscribed.
    pub speed_up: Option<f64>,
    pub efficiency: Option<f64>,
}

impl Point<'_> {
    pub fn step_seconds(&self) -> f64 {
        self.summary.seconds.stepping / self.summary.steps.max(1) as f64
    }

    /// Of any one solve, which as a rule is the first, since that starts from zero.
    pub fn most_iterations(&self) -> u64 {
        self.summary.poisson.first_iterations.max(self.summary.poisson.max_iterations)
    }

    fn throughput(&self) -> f64 {
        self.summary.nodes as f64 / self.step_seconds()
    }
}

/// What the model says of a number of ranks, and the run to check it by, if there is one.
pub(super) type Comparison<'a> = (Prediction, Option<&'a Point<'a>>);

/// Writes a study's CSV files and charts into its folder, and returns its tables.
pub(crate) fn draw(folder: &Path, interconnect: Interconnect) -> Result<String> {
    let study = Study::read(folder)?;
    let points = gather(folder, &study)?;
    let comparisons = compare_with_model(folder, &study, &points, interconnect);
    let mut files = charts::measured(&points, study.weak);
    files.push(("scaling.csv", measured_csv(&points)));
    let mut text = format!("{} scaling\n{}", if study.weak { "Weak" } else { "Strong" }, measured_table(&points));
    if !comparisons.is_empty() {
        files.extend([("model.svg", charts::modelled(&comparisons)), ("model.csv", model_csv(&comparisons))]);
        text += &format!("\nA model, not a measurement, for {interconnect}\n{}", model_table(&comparisons));
    }
    files.iter().try_for_each(|(name, contents)| write_whole(&folder.join(name), contents))?;
    let names: Vec<_> = files.iter().map(|(name, _)| *name).collect();
    Ok(text + &format!("\nWrote {} in {}", names.join(", "), folder.display()))
}

fn gather<'a>(folder: &Path, study: &'a Study) -> Result<Vec<Point<'a>>> {
    let mut finished = Vec::new();
    let mut missing = Vec::new();
    for run in &study.runs {
        let has_finished = folder::exists(&folder.join(run.name()).join("summary.json"))?;
        if has_finished { &mut finished } else { &mut missing }.push(run);
    }
    if finished.is_empty() {
        return Err(Error::input(format!("no run of the study in {} has finished", folder.display())));
    }
    let mut points = Vec::new();
    for run in finished {
        let summary = Summary::read(&folder.join(run.name()))?;
        if summary.ranks != run.ranks {
            let message = format!("{} ran on {} ranks, not {}", run.name(), summary.ranks, run.ranks);
            return Err(Error::input(message + "; does the launcher belong to the MPI of this program?"));
        }
        points.push(Point { run, summary, speed_up: None, efficiency: None });
    }
    missing.iter().for_each(|run| console::warn(format!("{} has not finished, and is left out", run.name())));

    for series in points.chunk_by_mut(|a, b| a.run.preconditioner == b.run.preconditioner) {
        let mut base = None;
        for point in series.iter_mut().filter(|point| !point.summary.oversubscribed) {
            let (ranks, throughput) = *base.get_or_insert((point.run.ranks, point.throughput()));
            let speed_up = point.throughput() / throughput;
            (point.speed_up, point.efficiency) =
                (Some(speed_up), Some(speed_up * ranks as f64 / point.run.ranks as f64));
        }
    }
    Ok(points)
}

/// The model knows the default preconditioner, and takes its rates from the first run that had a core for each rank.
fn compare_with_model<'a>(
    folder: &Path,
    study: &Study,
    points: &'a [Point],
    interconnect: Interconnect,
) -> Vec<Comparison<'a>> {
    let series = || points.iter().filter(|point| point.run.preconditioner == PreconditionerKind::Multilevel.name());
    let Some(base) = series().find(|point| !point.summary.oversubscribed) else { return Vec::new() };
    // A study may be drawn on a machine that lacks the files which its case names.
    let case = Case::read(folder.join(base.run.case_file()), &[""; 0]).ok();
    let model = CostModel::from_run(case.as_ref(), &base.summary, interconnect);
    let mut all_ranks: Vec<usize> = series().map(|point| point.run.ranks).chain(MODELLED_RANKS).collect();
    all_ranks.sort_unstable();
    all_ranks.dedup();
    let compare = |ranks: usize| {
        let point = series().find(|point| point.run.ranks == ranks);
        let growth = if study.weak { ranks as f64 / base.run.ranks as f64 } else { 1.0 };
        let nodes = point.map_or(base.summary.nodes as f64 * growth, |point| point.summary.nodes as f64);
        (model.predict(nodes, ranks), point)
    };
    all_ranks.into_iter().map(compare).collect()
}

/// An absent value is an empty cell.
fn csv<Row>(rows: &[Row], first: (&str, fn(&Row) -> String), columns: &[Column<Row>]) -> String {
    let mut text = columns.iter().fold(first.0.to_owned(), |header, (name, _)| header + "," + name) + "\n";
    for row in rows {
        text += &text_cell(&first.1(row));
        for (_, value) in columns {
            text.push(',');
            match value(row) {
                Some(value) if value.fract() == 0.0 => text += &value.to_string(),
                Some(value) => push_number(&mut text, value),
                None => {}
            }
        }
        text.push('\n');
    }
    text
}

type Column<Row> = (&'static str, fn(&Row) -> Option<f64>);

fn measured_csv(points: &[Point]) -> String {
    let columns: [Column<Point>; 22] = [
        ("ranks", |point| Some(point.run.ranks as f64)),
        ("oversubscribed", |point| Some(point.summary.oversubscribed.into())),
        ("nodes", |point| Some(point.summary.nodes as f64)),
        ("steps", |point| Some(point.summary.steps as f64)),
        ("seconds_per_step", |point| Some(point.step_seconds())),
        ("speed_up", |point| point.speed_up),
        ("efficiency", |point| point.efficiency),
        ("setup", |point| Some(point.summary.seconds.setup)),
        ("static", |point| Some(point.summary.seconds.static_start)),
        ("stepping", |point| Some(point.summary.seconds.stepping)),
        ("elasticity", |point| Some(point.summary.seconds.elasticity)),
        ("poisson", |point| Some(point.summary.seconds.poisson)),
        ("waiting", |point| Some(point.summary.seconds.waiting)),
        ("output", |point| Some(point.summary.seconds.output)),
        ("total", |point| Some(point.summary.seconds.total)),
        ("first_iterations", |point| Some(point.summary.poisson.first_iterations as f64)),
        ("mean_iterations", |point| Some(point.summary.poisson.mean_iterations)),
        ("messages_per_step", |point| Some(point.summary.per_step.messages)),
        ("bytes_per_step", |point| Some(point.summary.per_step.bytes)),
        ("reductions_per_step", |point| Some(point.summary.per_step.reductions)),
        ("work_imbalance", |point| Some(point.summary.imbalance.work)),
        ("peak_memory_bytes", |point| Some(point.summary.peak_memory_bytes.max as f64)),
    ];
    csv(points, ("preconditioner", |point| point.run.preconditioner.clone()), &columns)
}

fn measured_seconds((_, point): &Comparison) -> Option<f64> {
    point.filter(|point| !point.summary.oversubscribed).map(Point::step_seconds)
}

fn model_csv(comparisons: &[Comparison]) -> String {
    let columns: [Column<Comparison>; 8] = [
        ("nodes", |(model, _)| Some(model.nodes.round())),
        ("model_efficiency", |(model, _)| Some(model.efficiency)),
        ("model_seconds_per_step", |(model, _)| Some(model.seconds)),
        ("measured_seconds_per_step", measured_seconds),
        ("model_messages_per_step", |(model, _)| Some(model.messages)),
        ("measured_messages_per_step", |(_, point)| point.map(|point| point.summary.per_step.messages)),
        ("model_bytes_per_step", |(model, _)| Some(model.bytes)),
        ("measured_bytes_per_step", |(_, point)| point.map(|point| point.summary.per_step.bytes)),
    ];
    csv(comparisons, ("ranks", |(model, _)| model.ranks.to_string()), &columns)
}

fn or_dash(value: Option<f64>, format: impl Fn(f64) -> String) -> String {
    value.filter(|value| value.is_finite()).map_or("-".into(), format)
}

fn percent(fraction: f64) -> String {
    format!("{:.0} %", 100.0 * fraction)
}

fn measured_table(points: &[Point]) -> String {
    let header = ["preconditioner", "ranks", "nodes", "ms a step", "speed-up", "efficiency", "most CG", "mean CG"];
    let mut rows = vec![header.map(String::from)];
    rows.extend(points.iter().map(|point @ Point { run, summary, .. }| {
        [
            run.preconditioner.clone(),
            format!("{}{}", run.ranks, if summary.oversubscribed { " *" } else { "" }),
            summary.nodes.to_string(),
            format!("{:.3}", 1e3 * point.step_seconds()),
            or_dash(point.speed_up, |speed_up| format!("{speed_up:.2}")),
            or_dash(point.efficiency, percent),
            point.most_iterations().to_string(),
            format!("{:.1}", summary.poisson.mean_iterations),
        ]
    }));
    let mut text = console::aligned(&rows);
    if points.iter().any(|point| point.summary.oversubscribed) {
        text += "* Oversubscribed: with more ranks than cores, the counts hold and the times mean nothing.\n";
    }
    text
}

fn model_table(comparisons: &[Comparison]) -> String {
    let ratio = |modelled: f64, measured: Option<f64>| {
        or_dash(measured.map(|measured| modelled / measured), |ratio| format!("{ratio:.2}"))
    };
    let header = ["ranks", "nodes", "ms a step", "efficiency", "model over measured: time", "messages", "bytes"];
    let mut rows = vec![header.map(String::from)];
    rows.extend(comparisons.iter().map(|comparison @ (model, point)| {
        [
            model.ranks.to_string(),
            format!("{:.0}", model.nodes),
            format!("{:.3}", 1e3 * model.seconds),
            percent(model.efficiency),
            ratio(model.seconds, measured_seconds(comparison)),
            ratio(model.messages, point.map(|point| point.summary.per_step.messages)),
            ratio(model.bytes, point.map(|point| point.summary.per_step.bytes)),
        ]
    }));
    console::aligned(&rows)
}
