//! A study's tables, as CSV files and for the console.

use super::modelled::ModelAndRun;
use super::results::FinishedRun;
use crate::io::console;
use crate::io::table::{push_number, text_cell};

/// A name, and the value in a row. An absent value is an empty cell.
type CsvColumn<Row> = (&'static str, fn(&Row) -> Option<f64>);

fn csv<Row>(rows: &[Row], first: (&str, fn(&Row) -> String), columns: &[CsvColumn<Row>]) -> String {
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

pub(super) fn measured_csv(runs: &[FinishedRun]) -> String {
    let columns: [CsvColumn<FinishedRun>; 23] = [
        ("ranks", |run| Some(run.plan.ranks as f64)),
        ("oversubscribed", |run| Some(run.summary.oversubscribed.into())),
        ("nodes", |run| Some(run.summary.nodes as f64)),
        ("steps", |run| Some(run.summary.steps as f64)),
        ("seconds_per_step", |run| Some(run.step_seconds())),
        ("speed_up", |run| run.speed_up),
        ("efficiency", |run| run.efficiency),
        ("setup", |run| Some(run.summary.seconds.setup)),
        ("static", |run| Some(run.summary.seconds.static_start)),
        ("stepping", |run| Some(run.summary.seconds.stepping)),
        ("elasticity", |run| Some(run.summary.seconds.elasticity)),
        ("poisson", |run| Some(run.summary.seconds.poisson)),
        ("waiting", |run| Some(run.summary.seconds.waiting)),
        ("output", |run| Some(run.summary.seconds.output)),
        ("total", |run| Some(run.summary.seconds.total)),
        ("first_iterations", |run| Some(run.summary.poisson.first_iterations as f64)),
        ("mean_iterations", |run| Some(run.summary.poisson.mean_iterations)),
        ("messages_per_step", |run| Some(run.summary.per_step.messages)),
        ("bytes_per_step", |run| Some(run.summary.per_step.bytes)),
        ("reductions_per_step", |run| Some(run.summary.per_step.reductions)),
        ("work_imbalance", |run| Some(run.summary.imbalance.work)),
        ("peak_memory_bytes", |run| Some(run.summary.peak_memory_bytes.max as f64)),
        ("exchanges_per_step", |run| run.exchanges()),
    ];
    csv(runs, ("preconditioner", |run| run.plan.preconditioner.clone()), &columns)
}

fn measured_seconds((_, run): &ModelAndRun) -> Option<f64> {
    run.filter(|run| run.is_timed()).map(FinishedRun::step_seconds)
}

pub(super) fn modelled_csv(comparisons: &[ModelAndRun]) -> String {
    let columns: [CsvColumn<ModelAndRun>; 8] = [
        ("nodes", |(model, _)| Some(model.nodes.round())),
        ("model_efficiency", |(model, _)| Some(model.efficiency)),
        ("model_seconds_per_step", |(model, _)| Some(model.seconds)),
        ("measured_seconds_per_step", measured_seconds),
        ("model_messages_per_step", |(model, _)| Some(model.messages)),
        ("measured_messages_per_step", |(_, run)| run.map(|run| run.summary.per_step.messages)),
        ("model_bytes_per_step", |(model, _)| Some(model.bytes)),
        ("measured_bytes_per_step", |(_, run)| run.map(|run| run.summary.per_step.bytes)),
    ];
    csv(comparisons, ("ranks", |(model, _)| model.ranks.to_string()), &columns)
}

fn or_dash(value: Option<f64>, format: impl Fn(f64) -> String) -> String {
    value.filter(|value| value.is_finite()).map_or("-".into(), format)
}

fn percent(fraction: f64) -> String {
    format!("{:.0} %", 100.0 * fraction)
}

pub(super) fn measured(runs: &[FinishedRun]) -> String {
    let header = ["preconditioner", "ranks", "nodes", "ms a step", "speed-up", "efficiency", "most CG", "mean CG"];
    let mut rows = vec![header.map(String::from)];
    rows.extend(runs.iter().map(|run @ FinishedRun { plan, summary, .. }| {
        [
            plan.preconditioner.clone(),
            format!("{}{}", plan.ranks, if summary.oversubscribed { " *" } else { "" }),
            summary.nodes.to_string(),
            format!("{:.3}", 1e3 * run.step_seconds()),
            or_dash(run.speed_up, |speed_up| format!("{speed_up:.2}")),
            or_dash(run.efficiency, percent),
            run.most_iterations().to_string(),
            format!("{:.1}", summary.poisson.mean_iterations),
        ]
    }));
    let mut text = console::aligned(&rows);
    if runs.iter().any(|run| run.summary.oversubscribed) {
        text += "* Oversubscribed: with more ranks than cores, the counts hold and the times mean nothing.\n";
    }
    text
}

pub(super) fn modelled(comparisons: &[ModelAndRun]) -> String {
    let ratio = |modelled: f64, measured: Option<f64>| {
        or_dash(measured.map(|measured| modelled / measured), |ratio| format!("{ratio:.2}"))
    };
    let header = ["ranks", "nodes", "ms a step", "efficiency", "model over measured: time", "messages", "bytes"];
    let mut rows = vec![header.map(String::from)];
    rows.extend(comparisons.iter().map(|comparison @ (model, run)| {
        [
            model.ranks.to_string(),
            format!("{:.0}", model.nodes),
            format!("{:.3}", 1e3 * model.seconds),
            percent(model.efficiency),
            ratio(model.seconds, measured_seconds(comparison)),
            ratio(model.messages, run.map(|run| run.summary.per_step.messages)),
            ratio(model.bytes, run.map(|run| run.summary.per_step.bytes)),
        ]
    }));
    console::aligned(&rows)
}
