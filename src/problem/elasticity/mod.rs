//! What the displacement's equation has besides K and L: the mass, the damping, the supports and the loads.

mod absorbers;
mod constraints;
mod loads;

use constraints::Constraints;
pub(crate) use constraints::Prescribed;
use loads::Loads;

use crate::case::Case;
use crate::element::nodal_integrals;
use crate::error::Result;
use crate::linalg::Space;
use crate::material::Material;
use crate::mesh::Mesh;

/// Its vectors hold their three components end to end. In vacuum they stay zero.
pub(crate) struct Elasticity {
    /// Lumped, and whole at every copy of a node.
    pub mass: Vec<f64>,
    /// The absorbers' rate at each node, in 1/s. Empty where the case has none.
    pub damping_rates: Vec<f64>,
    pub constraints: Constraints,
    pub loads: Loads,
}

impl Elasticity {
    /// *Collective.*
    pub(super) fn new(case: &Case, mesh: &Mesh) -> Result<Self> {
        let mut mass = nodal_integrals(&mesh.subdomain, |cell| mesh.material(case, cell).density);
        mesh.halo.sum(&mut mass);
        Ok(Self {
            constraints: Constraints::new(case, mesh, &mass)?,
            loads: Loads::new(case, mesh)?,
            damping_rates: absorbers::rates(case, mesh)?,
            mass,
        })
    }

    /// One over the mass of each unknown, zero where it is not free, and the norm that goes with it.
    pub fn inverse_mass(&self, mesh: &Mesh) -> (Vec<f64>, Space) {
        let mut mass = self.mass.repeat(3);
        self.constraints.clear(&mut mass);
        let inverse = mass.iter().map(|&mass| if mass > 0.0 { mass.recip() } else { 0.0 }).collect();
        (inverse, Space::new(&mesh.halo, mesh.stride(), mass))
    }
}

/// What multiplies the strain rate in a lossy material's stress.
pub(crate) fn viscosity(material: &Material) -> Option<[[f64; 6]; 6]> {
    material.loss.map(|_| material.c.map(|row| row.map(|c| c * material.retardation_time())))
}
