//! A layout's shapes, and the names that decide how they are wired: from points in the case, and labels in the mask.

use std::collections::BTreeMap;

use super::Diagnostics;
use super::values::optional;
use crate::case::document::{LayoutTable, Quantities, Quantity, Text};
use crate::case::{Place, files};
use crate::error::Result;
use crate::formats::gdsii::{self, Label, OUTLINE_ADVICE, Selection};
use crate::formats::text::{Decoded, GUESSED, decode_name};
use crate::spatial::drawing::Drawing;
use crate::spatial::planar::Point;
use crate::units::spell_point;

const LARGEST_FILE: u64 = 256 << 20;

const MOST_SHAPES: usize = 20_000;

/// For each shape that a label names: the label's text and its layer.
type Labelled = BTreeMap<usize, (Decoded, u16)>;

/// The layer's shapes on the device's axes, and their names.
pub(super) fn named_shapes(
    table: &LayoutTable,
    layout_name: &str,
    diagnostics: &mut Diagnostics,
) -> Result<(Drawing, Vec<String>)> {
    let selection = Selection {
        cell: table.cell.as_ref().map(|cell| cell.as_str()),
        layer: table.layer.layer_number()?,
        datatype: optional(&table.datatype, Quantity::layer_number)?,
    };
    let offset = optional(&table.offset, Quantities::plane_point)?.unwrap_or_default();
    let path = files::path(&table.file)?;
    let unusable = |cause: String| table.file.error(format!("cannot use the layout {}", path.display()), cause);
    let bytes = files::read_bytes(&path, LARGEST_FILE).map_err(unusable)?;
    let mut layer = gdsii::flatten(&bytes, &selection).map_err(unusable)?;
    let unit = layer.metres_per_unit;
    let on_device = |point: Point| [0, 1].map(|axis| point[axis] * unit + offset[axis]);
    let corners = layer.polygons.iter_mut().flatten().chain(layer.labels.iter_mut().map(|label| &mut label.at));
    corners.for_each(|point| *point = on_device(*point));
    let drawing = Drawing::new(layer.polygons, unit).map_err(unusable)?;
    if drawing.corners.len() > MOST_SHAPES {
        return Err(unusable(format!("it has {} shapes, over the limit of {MOST_SHAPES}", drawing.corners.len())));
    }

    for (blank, &(count, at)) in &layer.blanks {
        let message = format!("the layer has {}, which cannot hold metal", blank.counted(count));
        let label = format!("see {}; {OUTLINE_ADVICE}", spell_point(on_device(at)));
        diagnostics.warnings.push(table.file.place.warning(message, label));
    }

    let shape_at = |point| drawing.shape_at(point).map_err(unusable);
    let own = selection.layer;
    let has_own_labels = layer.labels.iter().any(|label| label.layer == own);
    let label_layer = optional(&table.label_layer, Quantity::layer_number)?.or(has_own_labels.then_some(own));
    let by_point = names_by_point(table, shape_at)?;
    let unnamed_at = |point| Ok(shape_at(point)?.filter(|shape| !by_point.contains_key(shape)));
    let labelled = names_by_label(&table.file, &layer.labels, label_layer, unnamed_at)?;
    let name = |shape: usize| {
        let given = by_point.get(&shape).or(labelled.get(&shape).map(|(name, _)| &name.text));
        given.cloned().unwrap_or_else(|| format!("{layout_name}.{}", shape + 1))
    };
    let names: Vec<String> = (0..drawing.corners.len()).map(name).collect();
    if let Some((name, _)) = labelled.values().find(|(name, _)| name.is_guessed) {
        let label = "if that garbles it, name the shape by a point under `shapes`";
        diagnostics.warnings.push(table.file.place.warning(format!("the label `{}` {GUESSED}", name.text), label));
    }
    if label_layer.is_none() {
        diagnostics.warnings.extend(joined_by_notes(&table.file.place, &names, &labelled, own));
    }
    Ok((drawing, names))
}

fn names_by_point(
    table: &LayoutTable,
    shape_at: impl Fn(Point) -> Result<Option<usize>>,
) -> Result<BTreeMap<usize, String>> {
    let mut names = BTreeMap::new();
    for (name, points) in &table.shapes.0 {
        let name = name.name("shape")?;
        for point in points.rows() {
            let at = point.plane_point()?;
            let label = "points are on the device's axes, after `offset`";
            let shape =
                shape_at(at)?.ok_or_else(|| point.error(format!("no shape lies at {}", spell_point(at)), label))?;
            if let Some(other) = names.insert(shape, name.clone()).filter(|other| *other != name) {
                return Err(point.error(format!("this point is on the same shape as `{other}`"), ""));
            }
        }
    }
    Ok(names)
}

/// Without a `label_layer`, text that cannot be a name is taken for a note.
fn names_by_label(
    file: &Text,
    labels: &[Label<'_>],
    label_layer: Option<u16>,
    shape_at: impl Fn(Point) -> Result<Option<usize>>,
) -> Result<Labelled> {
    let mut labelled = Labelled::new();
    for label in labels.iter().filter(|label| label_layer.is_none_or(|layer| layer == label.layer)) {
        let Some(shape) = shape_at(label.at)? else { continue };
        let Decoded { text, is_guessed } = decode_name(label.text);
        let text = match file.beside(text.trim().to_owned()).name("labelled shape") {
            Err(_) if label_layer.is_none() || text.trim().is_empty() => continue,
            name => name?,
        };
        if let Some(other) = labelled.get(&shape).map(|(other, _)| &other.text).filter(|other| **other != text) {
            let message = format!("the labels `{other}` and `{text}` are on one shape, at {}", spell_point(label.at));
            return Err(file.error(message, "name it by a point under `shapes`, or give a `label_layer`"));
        }
        labelled.insert(shape, (Decoded { text, is_guessed }, label.layer));
    }
    Ok(labelled)
}

/// Nothing says that the labels of another layer than the shapes' `own` are names, and not notes such as a dose.
fn joined_by_notes(place: &Place, names: &[String], labelled: &Labelled, own: u16) -> Option<String> {
    let mut counts: BTreeMap<&String, usize> = BTreeMap::new();
    names.iter().for_each(|name| *counts.entry(name).or_default() += 1);
    let (Decoded { text, .. }, layer) = labelled.values().find(|(name, _)| counts[&name.text] > 1)?;
    let message =
        format!("labels of another layer, {layer}, joined {} shapes into the conductor `{text}`", counts[text]);
    let label = format!("`label_layer = {own}` keeps them apart, and `label_layer = {layer}` says that this is meant");
    Some(place.warning(message, label))
}
