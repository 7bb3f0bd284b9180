//! Tractions and body forces.

use crate::case::{Case, Signal};
use crate::element::NodalLoad;
use crate::error::Result;
use crate::mesh::Mesh;

pub(super) struct Loads(Vec<(NodalLoad, [Option<Signal>; 3])>);

impl Loads {
    /// *Collective.*
    pub fn new(case: &Case, mesh: &Mesh) -> Result<Self> {
        let density = |cell: usize| case.regions[mesh.subdomain.cell_regions[cell] as usize].material.density;
        let mut loads = Vec::new();
        for traction in &case.tractions {
            let areas = NodalLoad::on_faces(mesh, &traction.on, |cell| density(cell) > 0.0)?;
            loads.push((areas, traction.components.clone()));
        }
        for force in &case.body_forces {
            loads.push((NodalLoad::in_cells(mesh, &force.on, density)?, force.components.clone()));
        }
        for (load, signals) in &loads {
            signals.iter().flatten().try_for_each(|signal| load.require_finite(mesh, signal))?;
        }
        Ok(Self(loads))
    }

    /// Visits entries of a vector with this rank's part of their force. An entry may repeat.
    pub fn for_each(&self, mesh: &Mesh, time: f64, mut visit: impl FnMut(usize, f64)) {
        for (load, signals) in &self.0 {
            for (axis, signal) in signals.iter().enumerate() {
                let Some(signal) = signal else { continue };
                load.for_each(mesh, signal, time, |node, force| visit(axis * mesh.stride() + node, force));
            }
        }
    }
}
