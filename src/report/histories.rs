//! The probes, electrodes and energy of one run against time.

use std::path::Path;

use maud::{Markup, html};

use super::magnitudes::peak;
use super::page::{self, headed_charts, position, quantity};
use super::spectrum;
use crate::error::Result;
use crate::io::device::Device;
use crate::io::folder;
use crate::plot::{Axis, Lines, Series};
use crate::sampling::Table;

/// There are no more colours, and nobody reads more charts.
const MOST_SHOWN: usize = 8;

/// A name, and a value for each level.
type NamedColumn<'a> = (&'a str, &'a [f64]);

pub(super) fn sections(folder: &Path, device: &Device) -> Result<[(&'static str, Markup); 3]> {
    let section = |file: &str, draw: &dyn Fn(&Table) -> Markup| -> Result<Markup> {
        let path = folder.join(file);
        let table = folder::exists(&path)?.then(|| Table::read(&path)).transpose()?;
        let table = table.filter(|table| table.names.len() > 1 && !table.columns[0].is_empty());
        Ok(table.as_ref().map(draw).unwrap_or_default())
    };
    Ok([
        ("Probes", section("probes.csv", &|table| probes(table, device))?),
        ("Electrodes", section("electrodes.csv", &electrodes)?),
        ("Energy", section("energy.csv", &energy)?),
    ])
}

/// The columns after the time, `N` for each name.
fn groups<const N: usize>(table: &Table) -> Vec<(&str, [&[f64]; N])> {
    let columns = table.columns[1..].as_chunks::<N>().0.iter().map(|columns| columns.each_ref().map(Vec::as_slice));
    table.names[1..].iter().step_by(N).map(|name| name.rsplit_once('.').unwrap_or_default().0).zip(columns).collect()
}

/// From the first value.
fn largest_change(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |largest, value| (value - values[0]).abs().max(largest))
}

/// Whether a history changes by more than its rounding.
fn moves(values: &[f64]) -> bool {
    largest_change(values) > 1e-11 * peak(values)
}

fn probes(table: &Table, device: &Device) -> Markup {
    let times = &table.columns[0];
    let mut probes = groups::<4>(table);
    if times.len() == 1 {
        let row = |(name, [x, y, z, phi]): (&str, [&[f64]; 4])| {
            [name.into(), quantity(x[0], "m"), quantity(y[0], "m"), quantity(z[0], "m"), quantity(phi[0], "V")]
        };
        return page::table(["Probe", "ux", "uy", "uz", "φ"], probes.into_iter().map(row));
    }
    let note = keep_first(&mut probes, "probes.csv");
    let spectrum = |title: &str, unit: &'static str, columns: std::ops::Range<usize>| {
        let signals: Vec<_> = probes.iter().map(|(name, all)| (*name, all[columns.clone()].to_vec())).collect();
        spectrum::chart(title, unit, times[1] - times[0], &signals).filter(|_| times.len() >= 16)
    };
    let spectra = [spectrum("Displacement", "m", 0..3), spectrum("Potential", "V", 3..4)];
    html! {
        (note)
        @for (index, (name, [ux, uy, uz, potential])) in probes.iter().enumerate() {
            h3 { (name) ": " @if let Some(&(_, point)) = device.probes.get(index) { (position(point)) } }
            (page::charts([
                chart("Displacement", ("u", "m"), times, &[("ux", ux), ("uy", uy), ("uz", uz)]),
                chart("Potential", ("φ", "V"), times, &[("", potential)]),
            ]))
        }
        (headed_charts("Spectra, each with its peak", spectra.into_iter().flatten().collect()))
    }
}

fn electrodes(table: &Table) -> Markup {
    let times = &table.columns[0];
    let mut electrodes = groups::<2>(table);
    let row = |(name, [voltage, charge]): &(&str, [&[f64]; 2])| {
        let voltage = if moves(voltage) { "varies".into() } else { quantity(voltage[0], "V") };
        [(*name).into(), voltage, quantity(charge[0], "C")]
    };
    let list =
        page::table(["Electrode", "Voltage", "Charge at t = 0"], electrodes.iter().take(4 * MOST_SHOWN).map(row));
    if electrodes.iter().all(|(_, columns)| !columns.iter().any(|values| moves(values))) {
        return list;
    }
    let note = keep_first(&mut electrodes, "electrodes.csv");
    // A drive is far larger than what it excites, so each voltage that changes has a chart of its own.
    let changing = electrodes.iter().filter(|(_, [voltage, _])| moves(voltage));
    let voltages =
        changing.map(|(name, [voltage, _])| chart(&format!("Voltage of {name}"), ("V", "V"), times, &[("", voltage)]));
    let charges: Vec<NamedColumn> = electrodes.iter().map(|&(name, [_, charge])| (name, charge)).collect();
    html! { (note) (page::charts(voltages.chain([chart("Charge", ("q", "C"), times, &charges), list.into_string()]))) }
}

fn energy(table: &Table) -> Markup {
    let times = &table.columns[0];
    let parts: Vec<NamedColumn> =
        table.names.iter().zip(&table.columns).skip(1).map(|(name, values)| (&**name, &**values)).collect();
    if times.len() == 1 {
        let row = |(name, values): NamedColumn| [name.into(), quantity(values[0], "J")];
        return page::table(["Part", "Energy"], parts.into_iter().map(row));
    }
    let mut charts = vec![chart("Energy", ("E", "J"), times, &parts)];
    // A total that hardly changes, or that dies away, says more on a scale of its own.
    if let Some(total) = table.column("total").filter(|total| peak(*total) > 0.0) {
        let highest = peak(total);
        let last = total[total.len() - 1];
        let time = Axis::linear("t", "s");
        if largest_change(total) < 1e-3 * highest {
            let drift = against(times, total, total[0]).map(|[time, change]| [time, change / highest]);
            let lines = Lines::new("Relative change of the total", time, Axis::linear("ΔE / E", ""));
            charts.push(lines.with([Series::new("", drift).colour(3)]).svg());
        } else if last < 0.05 * highest {
            let axis = Axis::log("E", "J").range([(0.3 * last).max(1e-14 * highest), 2.0 * highest]);
            let lines = Lines::new("Decay of the total", time, axis);
            charts.push(lines.with([Series::new("", against(times, total, 0.0)).colour(3)]).svg());
        }
    }
    // In a weakly coupled crystal the field's share is lost in the first chart.
    let electric = table.column("electric").filter(|electric| charts.len() == 1 && moves(electric));
    charts.extend(electric.map(|electric| chart("Electric energy", ("E", "J"), times, &[("", electric)])));
    page::charts(charts)
}

/// Returns a note, if it has dropped any.
fn keep_first<T>(items: &mut Vec<T>, file: &str) -> Markup {
    let count = items.len();
    items.truncate(MOST_SHOWN);
    html! { @if count > MOST_SHOWN { p { "These are the first " (MOST_SHOWN) " of the " (count) " in " (file) "." } } }
}

fn against(times: &[f64], values: &[f64], offset: f64) -> impl Iterator<Item = [f64; 2]> {
    times.iter().zip(values).map(move |(&time, value)| [time, value - offset])
}

/// Where the histories start far apart for how much they change, they are drawn as changes.
fn chart(title: &str, (symbol, unit): (&str, &'static str), times: &[f64], histories: &[NamedColumn]) -> String {
    let starts: Vec<f64> = histories.iter().map(|(_, values)| values[0]).collect();
    let largest = histories.iter().map(|(_, values)| largest_change(values)).fold(0.0, f64::max);
    let as_changes = largest_change(&starts) > 3.0 * largest && histories.iter().any(|(_, values)| moves(values));
    let title = if as_changes { format!("{title}, less its value at t = 0") } else { title.into() };
    let curve = |&(name, values): &NamedColumn| {
        Series::new(name, against(times, values, if as_changes { values[0] } else { 0.0 }))
    };
    Lines::new(title, Axis::linear("t", "s"), Axis::linear(symbol, unit)).with(histories.iter().map(curve)).svg()
}
