//! The probes. One rank reads each, in one cell, with that cell's own basis.

use crate::case::Case;
use crate::element::{Locator, components};
use crate::error::Result;
use crate::mesh::Mesh;

/// For each probe, its nodes with their weights. Empty on the ranks that do not read it.
pub(super) struct Probes(Vec<Vec<(u32, f64)>>);

impl Probes {
    /// *Collective.*
    pub fn new(case: &Case, mesh: &Mesh) -> Result<Self> {
        let subdomain = &mesh.subdomain;
        let locator = (!case.probes.is_empty()).then(|| Locator::new(subdomain));
        // A solid comes before vacuum, which has no displacement.
        let order = |cell: usize| {
            let is_vacuum = !case.regions[subdomain.cell_regions[cell] as usize].material.is_solid();
            u64::from(is_vacuum) << 62 | subdomain.cell_ids[cell]
        };
        let mut probes = Vec::new();
        for probe in &case.probes {
            let found = locator.iter().flat_map(|locator| locator.locate(probe.at));
            let best = found.min_by_key(|location| order(location.cell));
            let first = mesh.world().min(best.map_or(i64::MAX, |location| order(location.cell) as i64)) as u64;
            if first == i64::MAX as u64 {
                let message = format!("the probe `{}` is outside the mesh", probe.name);
                return Err(probe.place.error(message, mesh.describe_bounds(&probe.at.map(|x| [x, x]))));
            }
            let mine = best.filter(|location| order(location.cell) == first);
            probes.push(mine.map(|location| location.weights(subdomain)).unwrap_or_default());
        }
        Ok(Self(probes))
    }

    /// This rank's parts of `ux`, `uy`, `uz` and `phi` at each probe.
    pub fn parts(&self, displacement: &[f64], potential: &[f64]) -> impl Iterator<Item = [f64; 4]> {
        let [ux, uy, uz] = components(displacement);
        self.0.iter().map(move |weights| {
            let read =
                |field: &[f64]| weights.iter().fold(0.0, |sum, &(node, weight)| sum + weight * field[node as usize]);
            [ux, uy, uz, potential].map(read)
        })
    }
}
