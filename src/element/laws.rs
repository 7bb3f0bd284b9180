//! The physics at one point: from the gradients of some fields to their fluxes. The kernels apply a law, and the
//! assembled matrices take its coefficients, so it is stated nowhere else.

use crate::material::Material;
use crate::simd::{Doubles, Simd, unrolled};

/// `None` is a term that is known to vanish. It costs nothing once the kernel is compiled.
pub(crate) type Term<S> = Option<Doubles<S>>;

/// From one gradient to one flux, row by row.
pub(super) type Tensor = [[f64; 3]; 3];

/// From `IN` gradients to `OUT` fluxes, each along x, y and z.
pub(crate) trait Law<const IN: usize, const OUT: usize> {
    fn flux<S: Simd>(&self, simd: S, gradients: &[[Term<S>; 3]; IN]) -> [[Doubles<S>; 3]; OUT];

    /// `a[i][k][j][l]` is flux `i` along axis `j` for a unit gradient of field `k` along axis `l`.
    fn coefficients(&self) -> [[Tensor; IN]; OUT] {
        let simd = pulp::Scalar::new();
        let mut coefficients = [[Tensor::default(); IN]; OUT];
        for (k, l) in (0..IN).flat_map(|k| (0..3).map(move |l| (k, l))) {
            let mut gradients = [[None; 3]; IN];
            gradients[k][l] = Some(Doubles::splat(simd, 1.0));
            for (i, flux) in self.flux(simd, &gradients).iter().enumerate() {
                (0..3).for_each(|j| coefficients[i][k][j][l] = flux[j].sum());
            }
        }
        coefficients
    }
}

/// `stress = c S`, of the displacement: the matrix K.
pub(crate) struct Stress(pub [[f64; 6]; 6]);

/// `stress = c S + e^T grad(phi)`, of the displacement and the potential: K and L^T.
pub(super) struct CoupledStress<'a>(pub &'a Material);

/// `e S`, of the displacement: L.
pub(super) struct Polarisation<'a>(pub &'a Material);

/// `eps grad(phi)`, of the potential: P.
pub(crate) struct Permittivity<'a>(pub &'a Material);

impl Law<3, 3> for Stress {
    #[inline(always)]
    fn flux<S: Simd>(&self, simd: S, [ux, uy, uz]: &[[Term<S>; 3]; 3]) -> [[Doubles<S>; 3]; 3] {
        tensor(simd, times(&self.0, strain(ux, uy, uz)))
    }
}

impl Law<4, 3> for CoupledStress<'_> {
    #[inline(always)]
    fn flux<S: Simd>(&self, simd: S, [ux, uy, uz, phi]: &[[Term<S>; 3]; 4]) -> [[Doubles<S>; 3]; 3] {
        let mut stress = times(&self.0.c, strain(ux, uy, uz));
        unrolled!(for row in [0, 1, 2, 3, 4, 5] {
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
        [vector(simd, times(&self.0.e, strain(ux, uy, uz)))]
    }
}

impl Law<1, 1> for Permittivity<'_> {
    #[inline(always)]
    fn flux<S: Simd>(&self, simd: S, [phi]: &[[Term<S>; 3]; 1]) -> [[Doubles<S>; 3]; 1] {
        [vector(simd, times(&self.0.eps, *phi))]
    }
}

/// xx, yy, zz, yz, xz, xy, with engineering shear.
#[inline(always)]
fn strain<S: Simd>(ux: &[Term<S>; 3], uy: &[Term<S>; 3], uz: &[Term<S>; 3]) -> [Term<S>; 6] {
    [ux[0], uy[1], uz[2], sum(uy[2], uz[1]), sum(ux[2], uz[0]), sum(ux[1], uy[0])]
}

/// A matrix of at most six rows and columns, times a vector.
#[inline(always)]
fn times<S: Simd, const R: usize, const C: usize>(matrix: &[[f64; C]; R], terms: [Term<S>; C]) -> [Term<S>; R] {
    let mut product = [None; R];
    unrolled!(for row in [0, 1, 2, 3, 4, 5] {
        unrolled!(for column in [0, 1, 2, 3, 4, 5] {
            if row < R && column < C {
                add_product(&mut product[row], matrix[row][column], terms[column]);
            }
        });
    });
    product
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
