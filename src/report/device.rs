//! The device from above and from the side, and a list of its parts.

use itertools::Itertools;
use maud::{Markup, html};

use super::page::{charts, quantity, table};
use crate::io::device::{Device, Outline, Part, Role, area};
use crate::plot::{self, Silhouette, View};
use crate::spatial::{AXIS_NAMES, axes_across, union};

const MOST_ROWS: usize = 24;
const SOLID_COLOURS: [&str; 6] = ["#cfe3f3", "#b9c2cc", "#cdeadb", "#e3d7f1", "#f3dccb", "#a9d3dd"];

pub(super) fn section(device: &Device) -> Markup {
    let above = (!device.is_slice).then(|| drawing(device, "From above", 2));
    // The fingers of a transducer make one row.
    let groups = device.parts.chunk_by(is_like).collect_vec();
    let row = |group: &&[Part]| {
        let part = &group[0];
        let name = if group.len() == 1 { part.name.clone() } else { format!("{} ({} pieces)", part.name, group.len()) };
        let kind =
            if part.role == Role::Electrode { format!("electrode, {}", part.detail) } else { part.detail.clone() };
        let [x, y, z] = union(group.iter().map(|part| part.extent)).map(|[low, high]| {
            if low == high { quantity(low, "m") } else { format!("{} to {}", quantity(low, "m"), quantity(high, "m")) }
        });
        [name, kind, x, y, z]
    };
    html! {
        (charts(above.into_iter().chain([drawing(device, "From the side", device.side)])))
        (table(["Part", "Kind", "x", "y", "z"], groups.iter().take(MOST_ROWS).map(row)))
        @if groups.len() > MOST_ROWS { p { (groups.len() - MOST_ROWS) " more parts are not listed." } }
    }
}

fn is_like(a: &Part, b: &Part) -> bool {
    let stem = |part: &Part| part.name.trim_end_matches(|symbol: char| symbol.is_ascii_digit()).to_owned();
    a.role == b.role && a.role != Role::Absorber && a.detail == b.detail && stem(a) == stem(b)
}

fn drawing(device: &Device, title: &str, normal: usize) -> String {
    let solids = device.parts.iter().filter(|part| part.role == Role::Solid);
    let materials = solids.map(|part| part.detail.as_str()).unique().collect_vec();
    let mut parts: Vec<&Part> = device.parts.iter().filter(|part| !hides_the_others(device, part, normal)).collect();
    if normal == 2 {
        let height = |part: &Part| if part.role == Role::Solid { part.extent[2][1] } else { f64::INFINITY };
        parts.sort_by(|a, b| height(a).total_cmp(&height(b)));
    }
    let shapes = parts.into_iter().map(|part| {
        let material = materials.iter().position(|&name| name == part.detail).unwrap_or(0);
        let (name, fill, stroke, stroke_width) = match part.role {
            Role::Vacuum => ("vacuum", "#fbfcfd", "#cbd2d9", 0.8),
            Role::Solid => (part.detail.as_str(), SOLID_COLOURS[material % SOLID_COLOURS.len()], "#7b8794", 0.6),
            Role::Absorber => ("absorber", "#52606d30", "none", 0.0),
            Role::Electrode => ("electrode", "#f0b429b0", "#b7791f", if normal == 2 { 1.2 } else { 2.4 }),
            Role::Load => ("load", "#d6457f60", "#c2255c", 2.4),
        };
        Silhouette { name, outlines: &part.outlines[normal], fill, stroke, stroke_width }
    });
    let axes = axes_across(normal);
    let view = View { axes: axes.map(|axis| AXIS_NAMES[axis]), extent: axes.map(|axis| device.bounds[axis]) };
    let points = device.probes.iter().map(|(name, at)| (name.as_str(), axes.map(|axis| at[axis]))).collect_vec();
    plot::drawing(title, view, &shapes.collect_vec(), &points)
}

/// Whether a part would hide the others and add nothing, as the vacuum over a chip or the ground under it does.
fn hides_the_others(device: &Device, part: &Part, normal: usize) -> bool {
    let covers_all =
        part.outlines[normal].iter().map(signed_area).sum::<f64>().abs() > 0.9 * area(&device.substrate(), normal);
    let is_on_top = normal == 2 && part.extent[2][0] <= device.surface && device.surface <= part.extent[2][1];
    match part.role {
        Role::Vacuum => normal == 2,
        Role::Solid => false,
        Role::Absorber => covers_all,
        Role::Electrode | Role::Load => covers_all && !is_on_top,
    }
}

/// The area inside an outline, with the sign of its direction.
fn signed_area(outline: &Outline) -> f64 {
    let edges = outline.iter().circular_tuple_windows();
    edges.map(|(from, to)| (from[0] - to[0]) * (from[1] + to[1]) / 2.0).sum()
}

/// What to draw over a map of the plane at `position`: what it cuts, and if it is horizontal the metal and the loads.
pub(super) fn outlines(device: &Device, normal: usize, position: f64) -> Vec<&Outline> {
    let shows = |part: &&Part| {
        let is_cut = part.extent[normal][0] <= position && position <= part.extent[normal][1];
        match part.role {
            Role::Solid => is_cut && normal != 2,
            Role::Electrode | Role::Load => (is_cut || normal == 2) && !hides_the_others(device, part, normal),
            Role::Vacuum | Role::Absorber => false,
        }
    };
    device.parts.iter().filter(shows).flat_map(|part| &part.outlines[normal]).collect()
}
