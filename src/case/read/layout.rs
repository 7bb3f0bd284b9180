//! `[[layout]]`: the shapes of a mask as named conductors.

use std::collections::{BTreeMap, HashSet};

use super::materials::Materials;
use super::metal::{Conductor, Pattern, Substrate};
use super::shape_names::Shapes;
use super::{Reader, Remarks};
use crate::case::document::{At, LayoutTable, Quantities, Quantity};
use crate::case::mask::{
    self, Drawing, Fault, LARGEST_LAYOUT_FILE, Lattice, OUTLINE_ADVICE, Point, Raster, Rectangle, Selection,
};
use crate::case::{Drive, files, with_unit};
use crate::error::{Error, Result};

const MOST_SHAPES: usize = 20_000;

/// Edges that are nearer than this fraction of the cell size make a needlessly short time step.
const SLIVER: f64 = 0.02;

const NAMES_LISTED: usize = 8;

impl Reader {
    pub(super) fn layout(
        &self,
        (index, table): (usize, &At<LayoutTable>),
        substrate: &Substrate,
        materials: &Materials,
        remarks: &mut Remarks,
    ) -> Result<Pattern> {
        let name = table.name.as_ref().map(|name| self.new_name(name, "layout", &mut HashSet::new())).transpose()?;
        let name = name.unwrap_or_else(|| if index == 0 { "layout".into() } else { format!("layout{}", index + 1) });
        let (drawing, names) = self.drawing(table, &name, remarks)?;
        let film = self.film(&table.thickness, &table.metal, materials)?;
        let snap = table.snap.as_ref().map(|snap| self.length(snap)).transpose()?;
        let [x, y, _] = substrate.solid_bounds();
        let lattice = Lattice {
            step: snap.map_or([substrate.size[0], substrate.size[1]], |snap| [snap; 2]),
            snapped: snap.is_some(),
            window: [x, y],
        };
        let place = self.place(&table.file);
        let off_substrate = || {
            let [x, y] = drawing.bounds().map(|range| range.map(|end| with_unit(end, "m")).join(" to "));
            let label = format!("{}; move it with `offset`, or cut it with `crop = true`", substrate.reach());
            place.error(format!("this layout is off its substrate: it spans x = {x} and y = {y}"), label)
        };
        let margin = 1e-9 * (x[1] - x[0]).min(y[1] - y[0]);
        if !*table.crop && mask::subtract(drawing.bounds(), [x, y], margin).next().is_some() {
            return Err(off_substrate());
        }
        let raster =
            Raster::new(&drawing, &lattice).map_err(|fault| self.grid_error(table, fault, &drawing, &names))?;

        let first = raster.rectangles.iter().flatten().next().ok_or_else(off_substrate)?;
        let z = table.z.as_ref().map(|z| self.coordinate(z)).transpose()?;
        let [x, y] = first.map(|[low, high]| Some((low + high) / 2.0));
        let z = z.or_else(|| Some(substrate.surface([x, y, None])?.0)).ok_or_else(off_substrate)?;
        if let Some(gap) = narrowest_gap(&raster, substrate).filter(|_| snap.is_none()) {
            let message =
                format!("edges of this layout are only {} apart, which shortens the time step", with_unit(gap, "m"));
            remarks.warnings.push(place.warning(message, "`snap` rounds them to a coarser grid"));
        }

        // Shapes of one name are wired together.
        let mut pieces: Vec<(Conductor, Vec<Rectangle>)> = Vec::new();
        let mut positions = BTreeMap::new();
        for (name, rectangles) in names.into_iter().zip(raster.rectangles).filter(|shape| !shape.1.is_empty()) {
            let position = *positions.entry(name.clone()).or_insert(pieces.len());
            if position == pieces.len() {
                pieces.push((
                    Conductor { name, drive: None, fallback: Some(Drive::Floating), place: place.clone() },
                    Vec::new(),
                ));
            }
            pieces[position].1.extend(rectangles);
        }
        let mut listed: Vec<&str> = pieces.iter().take(NAMES_LISTED).map(|piece| piece.0.name.as_str()).collect();
        listed.extend((pieces.len() > NAMES_LISTED).then_some("..."));
        let moved = match raster.moved {
            0.0 => "no edge".into(),
            moved => format!("an edge by at most {}", with_unit(moved, "m")),
        };
        let count = format!("{} conductor{}", pieces.len(), if pieces.len() == 1 { "" } else { "s" });
        remarks.notes.push(format!("{name}: {count} ({}); the grid moved {moved}", listed.join(", ")));
        Ok(Pattern { what: "layout", pieces, z, film, place })
    }

    /// The layer's shapes on the device's axes, and their names.
    fn drawing(&self, table: &LayoutTable, layout_name: &str, remarks: &mut Remarks) -> Result<(Drawing, Vec<String>)> {
        let selection = Selection {
            cell: table.cell.as_ref().map(|cell| cell.as_str()),
            layer: self.layer_number(&table.layer)?,
            datatype: table.datatype.as_ref().map(|datatype| self.layer_number(datatype)).transpose()?,
        };
        let offset = table.offset.as_ref().map_or(Ok([0.0; 2]), |offset| self.plane_point(offset))?;
        let path = self.path(&table.file)?;
        let unusable =
            |cause: String| self.error(&table.file, format!("cannot use the layout {}", path.display()), cause);
        let bytes = files::read_bytes(&path, LARGEST_LAYOUT_FILE).map_err(unusable)?;
        let mut layer = mask::flatten(&bytes, &selection).map_err(unusable)?;
        let unit = layer.metres_per_unit;
        let on_device = |point: Point| [0, 1].map(|axis| point[axis] * unit + offset[axis]);
        let corners = layer.polygons.iter_mut().flatten().chain(layer.labels.iter_mut().map(|label| &mut label.at));
        corners.for_each(|point| *point = on_device(*point));
        let drawing = Drawing::new(layer.polygons, unit).map_err(unusable)?;
        if drawing.corners.len() > MOST_SHAPES {
            return Err(unusable(format!("it has {} shapes, over the limit of {MOST_SHAPES}", drawing.corners.len())));
        }

        let place = self.place(&table.file);
        for (blank, &(count, at)) in &layer.blanks {
            let message = format!("the layer has {}, which cannot hold metal", blank.counted(count));
            let label = format!("see {}; {OUTLINE_ADVICE}", spell(on_device(at)));
            remarks.warnings.push(place.warning(message, label));
        }
        let shapes = Shapes { drawing: &drawing, layer: selection.layer, labels: &layer.labels, unusable: &unusable };
        let names = self.shape_names(table, layout_name, &shapes, remarks)?;
        Ok((drawing, names))
    }

    /// The number of a layer or of a datatype.
    pub(super) fn layer_number(&self, value: &Quantity) -> Result<u16> {
        self.count(value, 0..=usize::from(u16::MAX)).map(|number| number as u16)
    }

    pub(super) fn plane_point(&self, list: &Quantities) -> Result<Point> {
        self.array(list, "[x, y]", |item| self.coordinate(item))
    }

    fn grid_error(&self, table: &LayoutTable, fault: Fault, drawing: &Drawing, names: &[String]) -> Error {
        let message = match fault {
            Fault::Merges([a, b], at) => {
                format!("the grid merges the shapes `{}` and `{}` near {}", names[a], names[b], spell(at))
            }
            Fault::Loses(shape) => {
                format!("the grid loses the shape `{}` at {}", names[shape], spell(drawing.corners[shape]))
            }
            Fault::LosesPart(shape, at) => {
                format!("the grid loses part of the shape `{}` near {}", names[shape], spell(at))
            }
            Fault::Limit(cause) => return self.error(&table.file, "cannot put this layout on the grid", cause),
        };
        match &table.snap {
            Some(snap) => self.error(snap, message, "make this finer"),
            None => self.error(&table.file, message, "give a `snap` that is finer than `mesh.size`, or refine that"),
        }
    }
}

pub(super) fn spell([x, y]: Point) -> String {
    format!("x = {}, y = {}", with_unit(x, "m"), with_unit(y, "m"))
}

/// The least distance between two of the layout's grid lines, if it is a sliver of the finest cell.
fn narrowest_gap(raster: &Raster, substrate: &Substrate) -> Option<f64> {
    let gaps = (0..2).flat_map(|axis| {
        let mut lines: Vec<f64> = raster.rectangles.iter().flatten().flat_map(|rectangle| rectangle[axis]).collect();
        lines.sort_by(f64::total_cmp);
        lines.dedup();
        (1..lines.len()).map(move |index| lines[index] - lines[index - 1])
    });
    gaps.reduce(f64::min).filter(|&gap| gap < SLIVER * substrate.size.into_iter().fold(f64::INFINITY, f64::min))
}
