//! The choice of preconditioner.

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
        PreconditionerKind::Jacobi => Box::new(Jacobi(system.inverse_row_sums())),
        _ => Box::new(Multilevel::new(mesh, system)),
    }
}

struct Jacobi(Vec<f64>);

impl Preconditioner for Jacobi {
    fn apply(&mut self, residual: &[f64], _: f64, result: &mut [f64]) {
        for ((result, residual), inverse) in result.iter_mut().zip(residual).zip(&self.0) {
            *result = residual * inverse;
        }
    }
}
