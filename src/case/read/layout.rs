//! `[[layout]]`: the shapes of a mask as named conductors.

use itertools::Itertools;

use super::Diagnostics;
use super::shapes::named_shapes;
use super::substrate::{Conductor, Pattern, Substrate};
use super::values::optional;
use crate::case::document::{LayoutTable, Quantity};
use crate::case::{Drive, Layout, Raster, Rasteriser};
use crate::error::Result;
use crate::spatial::planar::subtract;
use crate::units::{spell_range, with_unit};

/// Edges that are nearer than this fraction of the cell size make a needlessly short time step.
const SLIVER: f64 = 0.02;

const NAMES_LISTED: usize = 8;

pub(super) fn pattern(
    index: usize,
    table: &LayoutTable,
    substrate: &Substrate,
    rasterise: Rasteriser,
    diagnostics: &mut Diagnostics,
) -> Result<Pattern> {
    let name = optional(&table.name, |name| name.name("layout"))?;
    let name = name.unwrap_or_else(|| if index == 0 { "layout".into() } else { format!("layout{}", index + 1) });
    let (drawing, names) = named_shapes(table, &name, diagnostics)?;
    let film = substrate.film(&table.thickness, &table.metal)?;
    let snap = optional(&table.snap, Quantity::length)?;
    let [x, y, _] = substrate.solid_bounds();
    let step = snap.map_or([substrate.size[0], substrate.size[1]], |snap| [snap; 2]);
    let place = table.file.place.clone();
    let off_substrate = || {
        let [x, y] = drawing.bounds().map(spell_range);
        let label = format!("{}; move it with `offset`, or cut it with `crop = true`", substrate.reach());
        place.error(format!("this layout is off its substrate: it spans x = {x} and y = {y}"), label)
    };
    let margin = 1e-9 * (x[1] - x[0]).min(y[1] - y[0]);
    if !*table.crop && subtract(drawing.bounds(), [x, y], margin).next().is_some() {
        return Err(off_substrate());
    }
    let snap_place = table.snap.as_ref().map(|snap| &snap.place);
    let layout = Layout { drawing: &drawing, names: &names, step, window: [x, y], snap: snap_place, place: &place };
    let raster = rasterise(&layout)?;

    let first = raster.rectangles.iter().flatten().next().ok_or_else(off_substrate)?;
    let z = optional(&table.z, Quantity::coordinate)?;
    let [x, y] = first.map(|[low, high]| Some((low + high) / 2.0));
    let z = z.or_else(|| Some(substrate.surface([x, y, None])?.0)).ok_or_else(off_substrate)?;
    if let Some(gap) = narrowest_gap(&raster, substrate).filter(|_| snap.is_none()) {
        let message =
            format!("edges of this layout are only {} apart, which shortens the time step", with_unit(gap, "m"));
        diagnostics.warnings.push(place.warning(message, "`snap` rounds them to a coarser grid"));
    }

    // Shapes of one name are wired together.
    let shapes = names.iter().zip(raster.rectangles).filter(|(_, rectangles)| !rectangles.is_empty()).collect_vec();
    let order = shapes.iter().map(|&(name, _)| name).unique().collect_vec();
    let by_name = shapes.into_iter().into_group_map();
    let piece = |name: &String| (Conductor::new(name.clone(), Drive::Floating, &place), by_name[name].concat());
    let pieces = order.into_iter().map(piece).collect_vec();
    let mut listed: Vec<&str> = pieces.iter().take(NAMES_LISTED).map(|piece| piece.0.name.as_str()).collect();
    listed.extend((pieces.len() > NAMES_LISTED).then_some("..."));
    let moved = match raster.moved {
        0.0 => "no edge".into(),
        moved => format!("an edge by at most {}", with_unit(moved, "m")),
    };
    let count = format!("{} conductor{}", pieces.len(), if pieces.len() == 1 { "" } else { "s" });
    diagnostics.notes.push(format!("{name}: {count} ({}); the grid moved {moved}", listed.join(", ")));
    Ok(Pattern { what: "layout", pieces, z, film, place })
}

/// The least distance between two of the layout's grid lines, if it is a sliver of the finest cell.
fn narrowest_gap(raster: &Raster, substrate: &Substrate) -> Option<f64> {
    let gaps = (0..2).flat_map(|axis| {
        let lines = raster.rectangles.iter().flatten().flat_map(move |rectangle| rectangle[axis]);
        lines.sorted_by(f64::total_cmp).dedup().tuple_windows().map(|(line, next)| next - line)
    });
    gaps.reduce(f64::min).filter(|&gap| gap < SLIVER * substrate.size.into_iter().fold(f64::INFINITY, f64::min))
}
