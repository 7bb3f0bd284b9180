//! `sweep.csv`: one row for each run of a sweep, with its size, its cost and the figures that sum up its results.

use std::fmt;
use std::path::Path;

use itertools::Itertools;

use super::claim::Claim;
use super::session::{Options, require_no_results};
use crate::case::Case;
use crate::error::Result;
use crate::io::console::aligned;
use crate::io::folder::{self, SERIES, SWEEP};
use crate::io::network::{entry_name, read_touchstone, touchstone_path};
use crate::io::table::{push_number, text_cell};
use crate::io::{Summary, ownership, superseded};
use crate::parallel::World;
use crate::report::network::decibels;
use crate::sampling::Table;

/// The closing table on the screen shows this many of the results.
const FIGURES_SHOWN: usize = 4;

pub(super) struct Outcomes {
    world: World,
    claim: Claim,
    keys: Vec<String>,
    /// On rank 0 alone.
    rows: Vec<Outcome>,
}

struct Outcome {
    values: Vec<String>,
    status: &'static str,
    folder_name: String,
    results: Figures,
    costs: Figures,
}

type Figures = Vec<(String, f64)>;

impl Outcomes {
    /// *Collective.* Claims the sweep's own folder, and puts its name into the `options`.
    pub fn create(world: &World, options: &mut Options, keys: Vec<String>) -> Result<Self> {
        let claim = Claim::take(world, &options.folder, options.is_numbered)?;
        options.folder = claim.folder().to_owned();
        if !options.force && !options.resume {
            world.on_root(|| require_no_results(claim.folder()))?;
        }
        Ok(Self { world: world.clone(), claim, keys, rows: Vec::new() })
    }

    /// *Collective.* Adds a run, and writes the table as far as it goes.
    pub fn add(&mut self, values: &[String], folder_name: &str, case: &Case, outcome: &Result<Summary>) -> Result<()> {
        self.world.clone().on_root(|| {
            let (status, results, costs) = match outcome {
                Ok(summary) => ("finished", results(&self.claim.folder().join(folder_name), case), costs(summary)),
                Err(error) if error.is_stop() => ("stopped", Vec::new(), Vec::new()),
                Err(_) => ("failed", Vec::new(), Vec::new()),
            };
            self.rows.push(Outcome { values: values.into(), status, folder_name: folder_name.into(), results, costs });
            ownership::confirm(self.claim.folder())?;
            let path = self.claim.folder().join(SWEEP);
            if self.rows.len() == 1 && folder::exists(&path)? {
                superseded::keep(&path)?;
            }
            folder::write_whole(&path, self.as_csv())
        })
    }

    /// *Collective.* Every run has finished, so the table of an earlier sweep may go.
    pub fn finish(self) -> Result<()> {
        self.world.on_root(|| superseded::discard(self.claim.folder()))
    }

    /// The runs need not all have the same probes and electrodes.
    fn names(&self, figures: fn(&Outcome) -> &Figures) -> Vec<&str> {
        self.rows.iter().flat_map(figures).map(|figure| figure.0.as_str()).unique().collect()
    }

    fn as_csv(&self) -> String {
        let names = [self.names(|row| &row.costs), self.names(|row| &row.results)].concat();
        let header = self.keys.iter().map(String::as_str).chain(["status", "folder"]).chain(names.iter().copied());
        let mut text = header.map(text_cell).join(",");
        for row in &self.rows {
            // A negative number is no formula, and must stay a number.
            let value_cell =
                |value: &String| if value.parse::<f64>().is_ok() { value.clone() } else { text_cell(value) };
            let mut cells = row.values.iter().map(value_cell).chain([row.status.into(), text_cell(&row.folder_name)]);
            text += &format!("\n{}", cells.join(","));
            for name in &names {
                text.push(',');
                match row.figure(name) {
                    Some(count) if count.fract() == 0.0 && count.abs() < 1e15 => text += &count.to_string(),
                    Some(value) => push_number(&mut text, value),
                    None => {}
                }
            }
        }
        text + "\n"
    }
}

impl Outcome {
    fn figure(&self, name: &str) -> Option<f64> {
        self.costs.iter().chain(&self.results).find(|figure| figure.0 == name).map(|figure| figure.1)
    }
}

/// The first columns, aligned.
impl fmt::Display for Outcomes {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names: Vec<&str> = self.names(|row| &row.results).into_iter().take(FIGURES_SHOWN).collect();
        let header = self.keys.iter().map(String::as_str).chain(["status"]).chain(names.iter().copied());
        let mut lines: Vec<Vec<String>> = vec![header.map(String::from).collect()];
        for row in &self.rows {
            let figures =
                names.iter().map(|name| row.figure(name).map_or(String::new(), |value| format!("{value:.4e}")));
            lines.push(row.values.iter().cloned().chain([row.status.into()]).chain(figures).collect());
        }
        write!(formatter, "{}\nThe whole table is {}", aligned(&lines), self.claim.folder().join(SWEEP).display())
    }
}

fn costs(summary: &Summary) -> Figures {
    let figures = [
        ("nodes", summary.nodes as f64),
        ("steps", summary.steps as f64),
        ("dt", summary.dt),
        ("seconds", summary.seconds.total),
        ("mean_iterations", summary.poisson.mean_iterations),
    ];
    figures.map(|(name, value)| (name.into(), value)).into()
}

/// Each column's swing, which no bias hides, and its last value, which is the answer of a static run.
fn results(folder: &Path, case: &Case) -> Figures {
    if let Some(network) = &case.network {
        return extremes(folder, network.ports.len());
    }
    let tables = SERIES.map(|name| Table::read(&folder.join(name)));
    let columns = || tables.iter().flatten().flat_map(|table| table.names.iter().zip(&table.columns).skip(1));
    let swing = |values: &[f64]| {
        values.iter().copied().fold(f64::NEG_INFINITY, f64::max) - values.iter().copied().fold(f64::INFINITY, f64::min)
    };
    let swings =
        columns().filter(|_| case.time.end != Some(0.0)).map(|(name, values)| (format!("{name}.swing"), swing(values)));
    swings.chain(columns().filter_map(|(name, values)| Some((format!("{name}.last"), *values.last()?)))).collect()
}

/// The deepest reflection at each port, and the strongest transmission between each two.
fn extremes(folder: &Path, ports: usize) -> Figures {
    let (frequencies, entries) = read_touchstone(&touchstone_path(folder, ports), ports).unwrap_or_default();
    let mut figures = Vec::new();
    for (to, from) in (0..ports).flat_map(|from| (from..ports).map(move |to| (to, from))) {
        let (kind, sign) = if to == from { ("dip", -1.0) } else { ("peak", 1.0) };
        let sizes = entries.get(to * ports + from).into_iter().flatten().map(decibels).zip(&frequencies);
        if let Some((size, &frequency)) = sizes.max_by(|a, b| (sign * a.0).total_cmp(&(sign * b.0))) {
            let name = format!("{}.{kind}", entry_name('S', ports, [to, from]));
            figures.extend([(format!("{name}_db"), size), (format!("{name}_hz"), frequency)]);
        }
    }
    figures
}
