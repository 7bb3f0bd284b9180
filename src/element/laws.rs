//! The physics at one point: from the gradients of some fields to the fluxes whose divergence a kernel takes.

use crate::material::Material;
use crate::simd::{Doubles, Simd, unrolled};

/// `None` is a term that is known to vanish. It costs nothing once the kernel is compiled.
pub(super) type Term<S> = Option<Doubles<S>>;

/// From `IN` gradients to `OUT` fluxes, each along x, y and z.
pub(super) trait Law<const IN: usize, const OUT: usize> {
    fn flux<S: Simd>(&self, simd: S, gradients: &[[Term<S>; 3]; IN]) -> [[Doubles<S>; 3]; OUT];
}

/// `stress = c S`, of the displacement: the matrix K.
pub(super) struct Stress(pub [[f64; 6]; 6]);

/// `stress = c S + e^T grad(phi)`, of the displacement and the potential: K and L^T.
pub(super) struct CoupledStress<'a>(pub &'a Material);

/// `e S`, of the displacement: L.
pub(super) struct Polarisation<'a>(pub &'a Material);

/// `eps grad(phi)`, of the potential: P.
pub(super) struct Permittivity<'a>(pub &'a Material);

impl Law<3, 3> for Stress {
    #[inline(always)]
    fn flux<S: Simd>(&self, simd: S, [ux, uy, uz]: &[[Term<S>; 3]; 3]) -> [[Doubles<S>; 3]; 3] {
        let strain = strain(ux, uy, uz);
        let mut stress = [None; 6];
        unrolled!(for row in [0, 1, 2, 3, 4, 5] {
            unrolled!(for column in [0, 1, 2, 3, 4, 5] {
                add_product(&mut stress[row], self.0[row][column], strain[column]);
            });
        });
        tensor(simd, stress)
    }
}

impl Law<4, 3> for CoupledStress<'_> {
    #[inline(always)]
    fn flux<S: Simd>(&self, simd: S, [ux, uy, uz, phi]: &[[Term<S>; 3]; 4]) -> [[Doubles<S>; 3]; 3] {
        let strain = strain(ux, uy, uz);
        let mut stress = [None; 6];
        unrolled!(for row in [0, 1, 2, 3, 4, 5] {
            unrolled!(for column in [0, 1, 2, 3, 4, 5] {
                add_product(&mut stress[row], self.0.c[row][column], strain[column]);
            });
            unrolled!(for axis in [0, 1, 2] {
                add_product(&mut stress[row], self.0.e[axis][row], phi[axis]);
            });
        });
        tensor(simd, stress)
    }
}

impl Law<3, 1> for Polarisation<'_> {
    #[inline(always)]
    fn flux<S: Simd>(&self, simd: S, [ux, uy, uz]: &[[Term<S>; 3]; 3]) -> [[Doubles<S>; 3]; 1] {
        let strain = strain(ux, uy, uz);
        let mut flux = [None; 3];
        unrolled!(for axis in [0, 1, 2] {
            unrolled!(for column in [0, 1, 2, 3, 4, 5] {
                add_product(&mut flux[axis], self.0.e[axis][column], strain[column]);
            });
        });
        [vector(simd, flux)]
    }
}

impl Law<1, 1> for Permittivity<'_> {
    #[inline(always)]
    fn flux<S: Simd>(&self, simd: S, [phi]: &[[Term<S>; 3]; 1]) -> [[Doubles<S>; 3]; 1] {
        let mut flux = [None; 3];
        unrolled!(for row in [0, 1, 2] {
            unrolled!(for column in [0, 1, 2] {
                add_product(&mut flux[row], self.0.eps[row][column], phi[column]);
            });
        });
        [vector(simd, flux)]
    }
}

/// xx, yy, zz, yz, xz, xy, with engineering shear.
#[inline(always)]
fn strain<S: Simd>(ux: &[Term<S>; 3], uy: &[Term<S>; 3], uz: &[Term<S>; 3]) -> [Term<S>; 6] {
    [ux[0], uy[1], uz[2], sum(uy[2], uz[1]), sum(ux[2], uz[0]), sum(ux[1], uy[0])]
}

#[inline(always)]
fn sum<S: Simd>(first: Term<S>, second: Term<S>) -> Term<S> {
    match (first, second) {
        (Some(first), Some(second)) => Some(first + second),
        (only, None) | (None, only) => only,
    }
}

#[inline(always)]
fn add_product<S: Simd>(total: &mut Term<S>, constant: f64, term: Term<S>) {
    *total = match (term, *total) {
        (Some(term), Some(total)) => Some(term.scale_add(constant, total)),
        (Some(term), None) => Some(term * constant),
        (None, total) => total,
    };
}

#[inline(always)]
fn vector<S: Simd>(simd: S, [x, y, z]: [Term<S>; 3]) -> [Doubles<S>; 3] {
    let zero = Doubles::splat(simd, 0.0);
    [x.unwrap_or(zero), y.unwrap_or(zero), z.unwrap_or(zero)]
}

#[inline(always)]
fn tensor<S: Simd>(simd: S, [xx, yy, zz, yz, xz, xy]: [Term<S>; 6]) -> [[Doubles<S>; 3]; 3] {
    [vector(simd, [xx, xy, xz]), vector(simd, [xy, yy, yz]), vector(simd, [xz, yz, zz])]
}

/// The cells' geometry at one quadrature point.
pub(super) trait Metric {
    /// How many registers it is stored in.
    const SIZE: usize;

    /// The law in the cell's own coordinates, times the volume that the point stands for.
    fn flux<S: Simd, const IN: usize, const OUT: usize>(
        simd: S,
        law: &impl Law<IN, OUT>,
        stored: impl Fn(usize) -> Doubles<S>,
        slopes: &[[Doubles<S>; 3]; IN],
    ) -> [[Doubles<S>; 3]; OUT];
}

/// Stored as one over the length of each edge, then the volume.
pub(super) struct BoxMetric;

/// Stored as the inverse Jacobian row by row, then the volume.
pub(super) struct MappedMetric;

impl Metric for BoxMetric {
    const SIZE: usize = 4;

    #[inline(always)]
    fn flux<S: Simd, const IN: usize, const OUT: usize>(
        simd: S,
        law: &impl Law<IN, OUT>,
        stored: impl Fn(usize) -> Doubles<S>,
        slopes: &[[Doubles<S>; 3]; IN],
    ) -> [[Doubles<S>; 3]; OUT] {
        let inverse = [stored(0), stored(1), stored(2)];
        let volume = stored(3);
        let mut gradients = [[None; 3]; IN];
        for field in 0..IN {
            unrolled!(for axis in [0, 1, 2] {
                gradients[field][axis] = Some(slopes[field][axis] * inverse[axis]);
            });
        }
        let mut fluxes = law.flux(simd, &gradients);
        for flux in &mut fluxes {
            unrolled!(for axis in [0, 1, 2] {
                flux[axis] = flux[axis] * (inverse[axis] * volume);
            });
        }
        fluxes
    }
}

impl Metric for MappedMetric {
    const SIZE: usize = 10;

    #[inline(always)]
    fn flux<S: Simd, const IN: usize, const OUT: usize>(
        simd: S,
        law: &impl Law<IN, OUT>,
        stored: impl Fn(usize) -> Doubles<S>,
        slopes: &[[Doubles<S>; 3]; IN],
    ) -> [[Doubles<S>; 3]; OUT] {
        let mut gradients = [[None; 3]; IN];
        for (gradient, [a, b, c]) in gradients.iter_mut().zip(slopes) {
            unrolled!(for axis in [0, 1, 2] {
                gradient[axis] = Some(a.mul_add(stored(axis), b.mul_add(stored(3 + axis), *c * stored(6 + axis))));
            });
        }
        let mut fluxes = law.flux(simd, &gradients);
        for flux in &mut fluxes {
            let [x, y, z] = *flux;
            unrolled!(for row in [0, 1, 2] {
                flux[row] =
                    x.mul_add(stored(3 * row), y.mul_add(stored(3 * row + 1), z * stored(3 * row + 2))) * stored(9);
            });
        }
        fluxes
    }
}
