//! The products with K, L and P, without their matrices.

use std::cell::RefCell;

use super::batch::for_each_row;
use super::batches::{BatchGroup, Batches};
use super::laws::{CoupledStress, Law, Permittivity, Polarisation, Stress};
use super::spectral::Spectral;
use super::{brick, layered, trilinear};
use crate::case::Region;
use crate::material::Material;
use crate::mesh::Subdomain;
use crate::parallel::Halo;
use crate::simd::vectorised;

/// Each product is *collective*: it adds this rank's cells to the partial sums in its output, and then makes them
/// whole. Given no halo, it sends nothing and leaves them partial. Vectors are [`padded`](crate::simd::padded), and a displacement is its three components end to end.
pub(crate) struct Operators {
    materials: Vec<Material>,
    batches: Batches,
    is_grid: bool,
    /// Absent at order 1.
    spectral: Option<RefCell<Spectral>>,
}

impl Operators {
    /// `in_halo` marks each node that is touched by any halo that the products will be given.
    pub fn new(subdomain: &Subdomain, regions: &[Region], in_halo: &[bool]) -> Self {
        let mut materials: Vec<Material> = Vec::new();
        let index_of = |region: &Region| {
            materials.iter().position(|known| *known == region.material).unwrap_or_else(|| {
                materials.push(region.material.clone());
                materials.len() - 1
            })
        };
        let indices: Vec<usize> = regions.iter().map(index_of).collect();
        Self {
            materials,
            batches: Batches::new(subdomain, &indices, in_halo),
            is_grid: subdomain.grid.is_some(),
            spectral: (subdomain.order > 1).then(|| RefCell::new(Spectral::new(subdomain.order))),
        }
    }

    /// `K u + L^T phi`, or `K u` alone.
    pub fn add_force(&self, halo: &Halo, displacement: &[f64], potential: Option<&[f64]>, force: &mut [f64]) {
        let [ux, uy, uz] = components(displacement);
        self.for_each_material(Some(halo), force, |index, material, group, outputs| match potential {
            Some(phi) if material.is_piezoelectric() => {
                self.apply(&CoupledStress(material), index, group, [ux, uy, uz, phi], outputs);
            }
            _ if material.is_solid() => self.apply(&Stress(material.c), index, group, [ux, uy, uz], outputs),
            _ => {}
        });
    }

    /// `K u` with another stiffness for each material, or with none.
    pub fn add_stiffness(
        &self,
        halo: &Halo,
        stiffness: impl Fn(&Material) -> Option<[[f64; 6]; 6]>,
        displacement: &[f64],
        force: &mut [f64],
    ) {
        self.for_each_material(Some(halo), force, |index, material, group, outputs| {
            if let Some(c) = stiffness(material) {
                self.apply(&Stress(c), index, group, components(displacement), outputs);
            }
        });
    }

    /// `L u`.
    pub fn add_charge(&self, halo: Option<&Halo>, displacement: &[f64], charge: &mut [f64]) {
        self.for_each_material(halo, charge, |index, material, group, outputs| {
            if material.is_piezoelectric() {
                self.apply(&Polarisation(material), index, group, components(displacement), outputs);
            }
        });
    }

    /// `P phi`.
    pub fn add_flux(&self, halo: Option<&Halo>, potential: &[f64], flux: &mut [f64]) {
        self.for_each_material(halo, flux, |index, material, group, outputs| {
            self.apply(&Permittivity(material), index, group, [potential], outputs);
        });
    }

    /// The boundary first, and the interior while the halo travels.
    fn for_each_material<const OUT: usize>(
        &self,
        halo: Option<&Halo>,
        output: &mut [f64],
        work: impl Fn(usize, &Material, BatchGroup, &mut [&mut [f64]; OUT]),
    ) {
        let sweep = |group: BatchGroup, output: &mut [f64]| {
            let mut fields = output.chunks_mut(output.len() / OUT);
            let mut outputs = std::array::from_fn(|_| fields.next().unwrap_or_default());
            self.materials.iter().enumerate().for_each(|(index, material)| work(index, material, group, &mut outputs));
        };
        sweep(BatchGroup::Boundary, output);
        match halo {
            Some(halo) => halo.sum_while(output, OUT, |output| sweep(BatchGroup::Interior, output)),
            None => sweep(BatchGroup::Interior, output),
        }
    }

    fn apply<const IN: usize, const OUT: usize>(
        &self,
        law: &impl Law<IN, OUT>,
        material: usize,
        group: BatchGroup,
        inputs: [&[f64]; IN],
        outputs: &mut [&mut [f64]; OUT],
    ) {
        let batches = self.batches.of(material, group);
        match (self.spectral.as_ref().map(RefCell::borrow_mut), self.is_grid) {
            (None, true) => vectorised!(|simd| for_each_row(
                batches,
                inputs,
                outputs,
                #[inline(always)]
                |batch, inputs, outputs| brick::apply(simd, law, batch, inputs, outputs)
            )),
            (None, false) => vectorised!(|simd| for_each_row(
                batches,
                inputs,
                outputs,
                #[inline(always)]
                |batch, inputs, outputs| match batch.quadrangle {
                    Some(quadrangle) => layered::apply(simd, law, batch, quadrangle, inputs, outputs),
                    None => trilinear::apply(simd, law, batch, inputs, outputs),
                }
            )),
            (Some(mut spectral), true) => {
                batches.for_each(|batch| spectral.apply::<true, IN, OUT>(law, batch, inputs, outputs));
            }
            (Some(mut spectral), false) => {
                batches.for_each(|batch| spectral.apply::<false, IN, OUT>(law, batch, inputs, outputs));
            }
        }
    }
}

/// The three parts of a displacement, velocity or force.
pub(crate) fn components(vector: &[f64]) -> [&[f64]; 3] {
    let stride = vector.len() / 3;
    [0, 1, 2].map(|axis| &vector[axis * stride..][..stride])
}
