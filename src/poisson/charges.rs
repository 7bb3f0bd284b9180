//! Free charge: the case's surface charges, and any that a program adds.

use super::Conductors;
use crate::case::{Case, Place, Signal};
use crate::element::NodalLoad;
use crate::error::Result;
use crate::mesh::Mesh;

pub(super) struct Charges {
    surfaces: Vec<(NodalLoad, Signal)>,
    /// This rank's part of the surface charge at each node, as last evaluated.
    on_surfaces: Vec<(u32, f64)>,
    added: Vec<(u32, f64)>,
    has_added: bool,
}

impl Charges {
    /// *Collective.*
    pub fn new(case: &Case, mesh: &Mesh, conductors: &Conductors) -> Result<Self> {
        // An electrode's own nodes take no surface charge.
        let mut is_conductor = vec![false; mesh.subdomain.node_count()];
        conductors.nodes.iter().flatten().for_each(|&node| is_conductor[node as usize] = true);
        let mut surfaces = Vec::new();
        for charge in &case.surface_charges {
            let mut load = NodalLoad::on_faces(mesh, &charge.on, |_| true)?;
            load.weights.retain(|&(node, _)| !is_conductor[node as usize]);
            if !mesh.world().any(!load.weights.is_empty()) {
                return Err(charge.on.place.error("this surface charge lies wholly on electrodes", "they screen it"));
            }
            load.require_finite(mesh, &charge.density)?;
            surfaces.push((load, charge.density.clone()));
        }
        Ok(Self { surfaces, on_surfaces: Vec::new(), added: Vec::new(), has_added: false })
    }

    /// The same on every rank.
    pub fn is_empty(&self) -> bool {
        self.surfaces.is_empty() && !self.has_added
    }

    pub fn place(&self) -> Place {
        self.surfaces.first().map(|(_, density)| density.place.clone()).unwrap_or_default()
    }

    pub fn evaluate(&mut self, mesh: &Mesh, time: f64) {
        self.on_surfaces.clear();
        for (load, density) in &self.surfaces {
            load.for_each(mesh, density, time, |node, charge| self.on_surfaces.push((node as u32, charge)));
        }
    }

    /// Nodes with this rank's part of their charge. A node may repeat.
    pub fn terms(&self) -> impl Iterator<Item = (u32, f64)> {
        self.on_surfaces.iter().chain(&self.added).copied()
    }

    /// What falls on an electrode's nodes stays: it is part of a charge nearby, whose image the electrode must hold.
    pub fn replace_added(&mut self, charges: Vec<(u32, f64)>) -> Vec<(u32, f64)> {
        self.has_added = true;
        std::mem::replace(&mut self.added, charges)
    }
}
