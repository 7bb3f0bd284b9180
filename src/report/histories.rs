//! The probes, electrodes and energy of one run against time.

use std::path::Path;

use super::page::{Html, quantity};
use super::{peak, spectrum};
use crate::error::Result;
use crate::io::device::Device;
use crate::io::folder;
use crate::io::table::Table;
use crate::plot::{Axis, Lines, Series};

/// There are no more colours, and nobody reads more charts.
const MOST_SHOWN: usize = 8;

/// A name, and a value for each level.
type History<'a> = (&'a str, &'a [f64]);

pub(super) fn sections(folder: &Path, device: &Device) -> Result<[(&'static str, Html); 3]> {
    let section = |file: &str, draw: &dyn Fn(&Table, &mut Html)| -> Result<Html> {
        let path = folder.join(file);
        let mut html = Html::default();
        let table = folder::exists(&path)?.then(|| Table::read(&path)).transpose()?;
        table
            .filter(|table| table.names.len() > 1 && !table.columns[0].is_empty())
            .inspect(|table| draw(table, &mut html));
        Ok(html)
    };
    Ok([
        ("Probes", section("probes.csv", &|table, html| probes(table, device, html))?),
        ("Electrodes", section("electrodes.csv", &electrodes)?),
        ("Energy", section("energy.csv", &energy)?),
    ])
}

/// The columns after the time, `N` for each name.
fn groups<const N: usize>(table: &Table) -> Vec<(&str, [&[f64]; N])> {
    let groups = table.names[1..].as_chunks::<N>().0.iter().zip(table.columns[1..].as_chunks::<N>().0);
    groups
        .map(|(names, columns)| {
            (names[0].rsplit_once('.').unwrap_or_default().0, columns.each_ref().map(Vec::as_slice))
        })
        .collect()
}

fn swing(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |swing, value| (value - values[0]).abs().max(swing))
}

/// Whether a history changes by more than its rounding.
fn moves(values: &[f64]) -> bool {
    swing(values) > 1e-11 * peak(values)
}

fn probes(table: &Table, device: &Device, html: &mut Html) {
    let times = &table.columns[0];
    let mut probes = groups::<4>(table);
    if times.len() == 1 {
        let row = |(name, [x, y, z, phi]): (&str, [&[f64]; 4])| {
            [name.into(), quantity(x[0], "m"), quantity(y[0], "m"), quantity(z[0], "m"), quantity(phi[0], "V")]
        };
        return html.table(["Probe", "ux", "uy", "uz", "φ"], probes.into_iter().map(row));
    }
    keep_first(&mut probes, "probes.csv", html);
    for (index, (name, [ux, uy, uz, potential])) in probes.iter().enumerate() {
        let at = device.probes.get(index).map(|probe| probe.1.map(|coordinate| quantity(coordinate, "m")).join(", "));
        html.heading(&format!("{name}: ({})", at.unwrap_or_default()));
        let displacement = chart("Displacement", ("u", "m"), times, &[("ux", ux), ("uy", uy), ("uz", uz)]);
        html.charts([displacement, chart("Potential", ("φ", "V"), times, &[("", potential)])]);
    }
    let spectrum = |title: &str, unit: &'static str, columns: std::ops::Range<usize>| {
        let signals: Vec<_> = probes.iter().map(|(name, all)| (*name, all[columns.clone()].to_vec())).collect();
        spectrum::chart(title, unit, times[1] - times[0], &signals).filter(|_| times.len() >= 16)
    };
    let spectra: Vec<String> =
        [spectrum("Displacement", "m", 0..3), spectrum("Potential", "V", 3..4)].into_iter().flatten().collect();
    if !spectra.is_empty() {
        html.heading("Spectra, each with its peak");
        html.charts(spectra);
    }
}

fn electrodes(table: &Table, html: &mut Html) {
    let times = &table.columns[0];
    let mut electrodes = groups::<2>(table);
    let row = |(name, [voltage, charge]): &(&str, [&[f64]; 2])| {
        let is_steady = !moves(voltage);
        [(*name).into(), if is_steady { quantity(voltage[0], "V") } else { "varies".into() }, quantity(charge[0], "C")]
    };
    let mut list = Html::default();
    list.table(["Electrode", "Voltage", "Charge at t = 0"], electrodes.iter().take(4 * MOST_SHOWN).map(row));
    if electrodes.iter().all(|(_, columns)| !columns.iter().any(|values| moves(values))) {
        return html.append(list);
    }
    keep_first(&mut electrodes, "electrodes.csv", html);
    // A drive is far larger than what it excites, so each voltage that changes has a chart of its own.
    let changing = electrodes.iter().filter(|(_, [voltage, _])| moves(voltage));
    let voltages =
        changing.map(|(name, [voltage, _])| chart(&format!("Voltage of {name}"), ("V", "V"), times, &[("", voltage)]));
    let charges: Vec<History> = electrodes.iter().map(|&(name, [_, charge])| (name, charge)).collect();
    html.charts(voltages.chain([chart("Charge", ("q", "C"), times, &charges), list.into_markup()]));
}

fn energy(table: &Table, html: &mut Html) {
    let times = &table.columns[0];
    let parts: Vec<History> =
        table.names.iter().zip(&table.columns).skip(1).map(|(name, values)| (&**name, &**values)).collect();
    if times.len() == 1 {
        return html
            .table(["Part", "Energy"], parts.iter().map(|(name, values)| [(*name).into(), quantity(values[0], "J")]));
    }
    let mut charts = vec![chart("Energy", ("E", "J"), times, &parts)];
    // A total that hardly changes, or that dies away, says more on a scale of its own.
    if let Some(total) = table.column("total").filter(|total| peak(*total) > 0.0) {
        let highest = peak(total);
        let last = total[total.len() - 1];
        let time = Axis::linear("t", "s");
        if swing(total) < 1e-3 * highest {
            let drift = against(times, total, total[0]).map(|[time, change]| [time, change / highest]);
            let lines = Lines::new("Relative change of the total", time, Axis::linear("ΔE / E", ""));
            charts.push(lines.with([Series::new("", drift).colour(3)]).svg());
        } else if last < 0.05 * highest {
            let level = Axis::log("E", "J").range([(0.3 * last).max(1e-14 * highest), 2.0 * highest]);
            charts.push(
                Lines::new("Decay of the total", time, level)
                    .with([Series::new("", against(times, total, 0.0)).colour(3)])
                    .svg(),
            );
        }
    }
    // In a weakly coupled crystal the field's share is lost in the first chart.
    let electric = table.column("electric").filter(|electric| charts.len() == 1 && moves(electric));
    charts.extend(electric.map(|electric| chart("Electric energy", ("E", "J"), times, &[("", electric)])));
    html.charts(charts);
}

fn keep_first<T>(items: &mut Vec<T>, file: &str, html: &mut Html) {
    if items.len() > MOST_SHOWN {
        html.note(&format!("These are the first {MOST_SHOWN} of the {} in {file}.", items.len()));
        items.truncate(MOST_SHOWN);
    }
}

fn against(times: &[f64], values: &[f64], offset: f64) -> impl Iterator<Item = [f64; 2]> {
    times.iter().zip(values).map(move |(&time, value)| [time, value - offset])
}

/// Where the histories start far apart for their swing, they are drawn as changes.
fn chart(title: &str, (symbol, unit): (&str, &'static str), times: &[f64], histories: &[History]) -> String {
    let starts: Vec<f64> = histories.iter().map(|(_, values)| values[0]).collect();
    let largest_swing = histories.iter().map(|(_, values)| swing(values)).fold(0.0, f64::max);
    let as_changes = swing(&starts) > 3.0 * largest_swing && histories.iter().any(|(_, values)| moves(values));
    let title = if as_changes { format!("{title}, less its value at t = 0") } else { title.into() };
    let curve =
        |&(name, values): &History| Series::new(name, against(times, values, if as_changes { values[0] } else { 0.0 }));
    Lines::new(title, Axis::linear("t", "s"), Axis::linear(symbol, unit)).with(histories.iter().map(curve)).svg()
}
