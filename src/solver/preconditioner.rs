//! The choice of preconditioner.

use super::schwarz::Schwarz;
use super::{Multilevel, System};
use crate::case::{PreconditionerKind, SolverSettings};
use crate::mesh::Mesh;

/// A symmetric, positive definite approximation to the inverse of a [`System`].
pub(crate) trait Preconditioner {
    /// *Collective.* Both vectors are whole, and the copies of an entry in `result` are equal to the bit.
    /// The residual at fixed unknowns is ignored, and their result is zero. `norm` is the residual's, for scaling.
    fn apply(&mut self, residual: &[f64], norm: f64, result: &mut [f64]);

    fn as_multilevel(&mut self) -> Option<&mut Multilevel> {
        None
    }
}

/// *Collective.*
pub(crate) fn preconditioner(settings: &SolverSettings, mesh: &Mesh, system: System) -> Box<dyn Preconditioner> {
    match settings.preconditioner {
        PreconditionerKind::Multilevel => Box::new(Multilevel::new(mesh, system)),
        PreconditionerKind::TwoLevel => Box::new(Schwarz::two_level(mesh, &system, settings.overlap)),
        PreconditionerKind::OneLevel => Box::new(Schwarz::one_level(mesh, &system, settings.overlap)),
        PreconditionerKind::Jacobi => Box::new(Jacobi::new(&system)),
    }
}

/// One over the diagonal, and zero at fixed unknowns.
struct Jacobi(Vec<f64>);

impl Jacobi {
    /// *Collective.*
    fn new(system: &System) -> Self {
        let mut diagonal = vec![0.0; system.row_sums.len()];
        for (row, &id) in system.ids.iter().enumerate() {
            let terms = system.matrix.row(row).filter(|&(column, _)| system.ids[column as usize] == id);
            diagonal[row] = terms.map(|(_, value)| value).sum();
        }
        system.halo.sum(&mut diagonal);
        Self(diagonal.iter().enumerate().map(|(row, d)| if system.is_active(row) { d.recip() } else { 0.0 }).collect())
    }
}

impl Preconditioner for Jacobi {
    fn apply(&mut self, residual: &[f64], _: f64, result: &mut [f64]) {
        for ((result, residual), inverse) in result.iter_mut().zip(residual).zip(&self.0) {
            *result = residual * inverse;
        }
    }
}
