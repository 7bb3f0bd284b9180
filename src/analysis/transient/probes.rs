//! The probes. One rank reads each, in one cell, with that cell's own basis.

use crate::case::Case;
use crate::element::{Locator, components};
use crate::error::Result;
use crate::mesh::Mesh;

pub(super) struct Probes(Vec<Stencil>);

struct Stencil {
    /// The nodes of the probe's cell, each with its weight. Empty on the ranks that do not read it.
    weights: Vec<(u32, f64)>,
    is_in_vacuum: bool,
}

/// Ranks a cell of vacuum after every solid one.
const VACUUM: u64 = 1 << 62;

impl Probes {
    /// *Collective.*
    pub fn new(case: &Case, mesh: &Mesh) -> Result<Self> {
        let subdomain = &mesh.subdomain;
        let locator = (!case.probes.is_empty()).then(|| Locator::new(subdomain));
        let order =
            |cell: usize| subdomain.cell_ids[cell] | if mesh.material(case, cell).is_solid() { 0 } else { VACUUM };
        let mut probes = Vec::new();
        for probe in &case.probes {
            let images = images(mesh, probe.at);
            let found = locator.iter().flat_map(|locator| images.iter().flat_map(|&image| locator.locate(image)));
            let best = found.min_by_key(|location| order(location.cell));
            let first = mesh.world().min(best.map_or(i64::MAX, |location| order(location.cell) as i64)) as u64;
            if first == i64::MAX as u64 {
                let message = format!("the probe `{}` is outside the mesh", probe.name);
                return Err(probe.place.error(message, mesh.describe_bounds(&probe.at.map(|x| [x, x]))));
            }
            let mine = best.filter(|location| order(location.cell) == first);
            let weights = mine.map(|location| location.weights(subdomain)).unwrap_or_default();
            probes.push(Stencil { weights, is_in_vacuum: first >= VACUUM });
        }
        Ok(Self(probes))
    }

    /// The index of each probe in vacuum, with the nodes of its cell on the rank that reads it.
    pub fn in_vacuum(&self) -> impl Iterator<Item = (usize, impl Iterator<Item = u32>)> {
        let in_vacuum = self.0.iter().enumerate().filter(|(_, probe)| probe.is_in_vacuum);
        in_vacuum.map(|(index, probe)| (index, probe.weights.iter().map(|&(node, _)| node)))
    }

    /// This rank's parts of `ux`, `uy`, `uz` and `phi` at each probe.
    pub fn parts(&self, displacement: &[f64], potential: &[f64]) -> impl Iterator<Item = [f64; 4]> {
        let [ux, uy, uz] = components(displacement);
        self.0.iter().map(move |Stencil { weights, is_in_vacuum }| {
            let read =
                |field: &[f64]| weights.iter().fold(0.0, |sum, &(node, weight)| sum + weight * field[node as usize]);
            // A cell of vacuum shares nodes with the solid beside it, but has no displacement of its own.
            if *is_in_vacuum { [0.0, 0.0, 0.0, read(potential)] } else { [ux, uy, uz, potential].map(read) }
        })
    }
}

/// A point, and its images if it lies on periodic faces. A solid may touch only one of two such faces.
fn images(mesh: &Mesh, point: [f64; 3]) -> Vec<[f64; 3]> {
    let mut images = vec![point];
    for axis in (0..3).filter(|&axis| mesh.periodic[axis]) {
        let ends = mesh.subdomain.bounds[axis];
        if let Some(end) = ends.iter().position(|end| (point[axis] - end).abs() <= mesh.subdomain.tolerance()) {
            for mut image in images.clone() {
                image[axis] = ends[1 - end];
                images.push(image);
            }
        }
    }
    images
}
