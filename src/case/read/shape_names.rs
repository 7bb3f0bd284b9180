//! The names of a layout's shapes, which decide how they are wired: from points in the case, and labels in the mask.

use std::collections::{BTreeMap, HashSet};

use super::layout::spell;
use super::{Reader, Remarks};
use crate::case::document::LayoutTable;
use crate::case::mask::{Drawing, Label};
use crate::case::text::{Decoded, GUESSED, decode_name};
use crate::error::{Error, Result};

/// A layer of a mask, on the device's axes.
pub(super) struct Shapes<'a> {
    pub drawing: &'a Drawing,
    pub layer: u16,
    /// Those of every layer.
    pub labels: &'a [Label<'a>],
    /// Makes the error for a fault of the file.
    pub unusable: &'a dyn Fn(String) -> Error,
}

/// The label that names a shape.
struct Naming {
    name: Decoded,
    layer: u16,
}

impl Reader {
    pub(super) fn shape_names(
        &self,
        table: &LayoutTable,
        layout_name: &str,
        shapes: &Shapes<'_>,
        remarks: &mut Remarks,
    ) -> Result<Vec<String>> {
        let has_own_labels = shapes.labels.iter().any(|label| label.layer == shapes.layer);
        let label_layer = table.label_layer.as_ref().map(|layer| self.layer_number(layer)).transpose()?;
        let label_layer = label_layer.or(has_own_labels.then_some(shapes.layer));
        let by_point = self.names_by_point(table, shapes)?;
        let by_label = self.names_by_label(table, shapes, label_layer, &by_point)?;
        let name = |(shape, by_point): (usize, Option<String>)| {
            let by_label = || by_label.get(&shape).map(|naming| naming.name.text.clone());
            by_point.or_else(by_label).unwrap_or_else(|| format!("{layout_name}.{}", shape + 1))
        };
        let names: Vec<String> = by_point.into_iter().enumerate().map(name).collect();

        let place = self.place(&table.file);
        if let Some(Naming { name, .. }) = by_label.values().find(|naming| naming.name.is_guessed) {
            let label = "if that garbles it, name the shape by a point under `shapes`";
            remarks.warnings.push(place.warning(format!("the label `{}` {GUESSED}", name.text), label));
        }
        // Nothing says that the labels of another layer are names, and not notes such as a dose.
        let mut counts: BTreeMap<&str, usize> = BTreeMap::new();
        names.iter().for_each(|name| *counts.entry(name).or_default() += 1);
        let joining = by_label.values().find(|naming| label_layer.is_none() && counts[&*naming.name.text] > 1);
        if let Some(Naming { name: Decoded { text, .. }, layer }) = joining {
            let count = counts[text.as_str()];
            let message =
                format!("labels of another layer, {layer}, joined {count} shapes into the conductor `{text}`");
            let own = shapes.layer;
            let label =
                format!("`label_layer = {own}` keeps them apart, and `label_layer = {layer}` says that this is meant");
            remarks.warnings.push(place.warning(message, label));
        }
        Ok(names)
    }

    fn names_by_point(&self, table: &LayoutTable, shapes: &Shapes<'_>) -> Result<Vec<Option<String>>> {
        let Shapes { drawing, unusable, .. } = *shapes;
        let mut by_point: Vec<Option<String>> = vec![None; drawing.corners.len()];
        for (name, points) in &table.shapes {
            self.new_name(name, "shape", &mut HashSet::new())?;
            for point in points.rows() {
                let at = self.plane_point(&point)?;
                let shape = drawing.shape_at(at).map_err(unusable)?.ok_or_else(|| {
                    self.error(
                        &point,
                        format!("no shape lies at {}", spell(at)),
                        "points are on the device's axes, after `offset`",
                    )
                })?;
                if let Some(other) = by_point[shape].replace(name.to_string()).filter(|other| *other != **name) {
                    return Err(self.error(&point, format!("this point is on the same shape as `{other}`"), ""));
                }
            }
        }
        Ok(by_point)
    }

    /// For the shapes that no point names. Without a `label_layer`, text that cannot be a name is taken for a note.
    fn names_by_label(
        &self,
        table: &LayoutTable,
        shapes: &Shapes<'_>,
        label_layer: Option<u16>,
        by_point: &[Option<String>],
    ) -> Result<BTreeMap<usize, Naming>> {
        let mut by_label: BTreeMap<usize, Naming> = BTreeMap::new();
        for label in shapes.labels.iter().filter(|label| label_layer.is_none_or(|layer| layer == label.layer)) {
            let shape = shapes.drawing.shape_at(label.at).map_err(shapes.unusable)?;
            let Some(shape) = shape.filter(|&shape| by_point[shape].is_none()) else { continue };
            let Decoded { text, is_guessed } = decode_name(label.text);
            let text =
                match self.new_name(&table.file.beside(text.trim().into()), "labelled shape", &mut HashSet::new()) {
                    Err(_) if label_layer.is_none() || text.trim().is_empty() => continue,
                    name => name?,
                };
            if let Some(other) = by_label.get(&shape).map(|other| &other.name.text).filter(|other| **other != text) {
                let message = format!("the labels `{other}` and `{text}` are on one shape, at {}", spell(label.at));
                let remedy = "name it by a point under `shapes`, or give a `label_layer`";
                return Err(self.error(&table.file, message, remedy));
            }
            by_label.insert(shape, Naming { name: Decoded { text, is_guessed }, layer: label.layer });
        }
        Ok(by_label)
    }
}
