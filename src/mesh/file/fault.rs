//! What is wrong with a mesh file, and the words for the place where it is.

use std::path::Path;

use super::hexahedra::Hexahedra;
use super::reader::Contents;
use super::regions::Solids;
use crate::case::{Case, Place};
use crate::error::Error;
use crate::mesh::Subdomain;
use crate::mesh::tree::bounds_of;

#[derive(Debug)]
pub(super) struct Fault {
    message: String,
    advice: String,
    /// The key of the case that is to be quoted, if not `mesh.file`.
    place: Option<Place>,
}

impl Fault {
    pub fn new(message: impl Into<String>, advice: impl Into<String>) -> Self {
        Self { message: message.into(), advice: advice.into(), place: None }
    }

    pub fn at(self, place: &Place) -> Self {
        Self { place: Some(place.clone()), ..self }
    }

    pub fn into_error(self, case: &Case, path: &Path) -> Error {
        let path = std::env::current_dir().ok().and_then(|here| path.strip_prefix(here).ok()).unwrap_or(path);
        let message = format!("mesh file {}: {}", path.display(), self.message);
        self.place.as_ref().unwrap_or(&case.mesh.place).error(message, self.advice)
    }
}

/// Names hexahedra, while they are in the order of the file, by the elements that they came from.
pub(super) struct Names<'a> {
    contents: &'a Contents,
    solids: &'a Solids,
    hexahedra: &'a Hexahedra,
    unit: f64,
}

impl<'a> Names<'a> {
    pub fn new(contents: &'a Contents, solids: &'a Solids, hexahedra: &'a Hexahedra, unit: f64) -> Self {
        Self { contents, solids, hexahedra, unit }
    }

    pub fn cell(&self, mesh: &Subdomain, cell: usize) -> String {
        let solid = self.hexahedra.starts.partition_point(|&start| start as usize <= cell) - 1;
        let bounds = bounds_of(mesh.nodes_of(cell).iter().map(|&node| mesh.points[node as usize]));
        let centre = coordinates(bounds.map(|[low, high]| (low + high) / 2.0), self.unit);
        format!("{} near {centre}", self.contents.elements[self.solids.elements[solid] as usize])
    }
}

/// A point as the file has it, to five digits of its largest coordinate.
pub(super) fn coordinates(point: [f64; 3], unit: f64) -> String {
    let point = point.map(|x| x / unit);
    let largest = point.iter().fold(f64::MIN_POSITIVE, |largest, x| largest.max(x.abs()));
    let decimals = (4.0 - largest.log10().floor()).clamp(0.0, 20.0) as usize;
    let [x, y, z] = point.map(|x| format!("{x:.decimals$}").parse().unwrap_or(x) + 0.0);
    format!("({x}, {y}, {z})")
}
