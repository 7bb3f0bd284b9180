//! Free charge: the case's surface charges, and any that a program adds.
//!
//! What falls on an electrode's nodes stays there. It lies beside the metal, which must hold its image.

use super::Conductors;
use crate::case::{Case, Drive, Place, Signal};
use crate::element::NodalLoad;
use crate::error::Result;
use crate::mesh::Mesh;

pub(super) struct Charges {
    surfaces: Vec<(NodalLoad, Signal)>,
    /// The size of all the surface charge that varies, at its peak. Its rounding is in proportion to that.
    pub peak: f64,
    /// This rank's part of the surface charge at each node, as last evaluated.
    on_surfaces: Vec<(u32, f64)>,
    added: Vec<(u32, f64)>,
    has_added: bool,
}

impl Charges {
    /// *Collective.*
    pub fn new(case: &Case, mesh: &Mesh, conductors: &Conductors) -> Result<Self> {
        let mut is_driven = vec![false; mesh.subdomain.node_count()];
        for (electrode, nodes) in case.electrodes.iter().zip(&conductors.nodes) {
            nodes.iter().for_each(|&node| is_driven[node as usize] = matches!(electrode.drive, Drive::Voltage(_)));
        }
        let mut surfaces = Vec::new();
        let mut peak = 0.0;
        for charge in &case.surface_charges {
            let load = NodalLoad::on_faces(mesh, &charge.on, |_| true)?;
            if !mesh.world().any(load.weights.iter().any(|&(node, _)| !is_driven[node as usize])) {
                let message = "this surface charge lies wholly on electrodes with a voltage";
                return Err(charge.on.place.error(message, "they screen it"));
            }
            load.require_finite(mesh, &charge.density)?;
            load.for_each_pulse(case, mesh, &charge.density, |_, [_, size]| peak += size);
            surfaces.push((load, charge.density.clone()));
        }
        let peak = mesh.world().sum(peak);
        Ok(Self { surfaces, peak, on_surfaces: Vec::new(), added: Vec::new(), has_added: false })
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

    pub fn replace_added(&mut self, charges: Vec<(u32, f64)>) -> Vec<(u32, f64)> {
        self.has_added = true;
        std::mem::replace(&mut self.added, charges)
    }
}
