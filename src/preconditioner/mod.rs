//! Approximate inverses of a [`System`] for CG: Schwarz, multigrid and their coarse levels.

mod coarsening;
mod coarsest;
mod gather;
mod multilevel;
mod schwarz;
mod single;
#[cfg(test)]
mod tests;
mod triplets;

pub(crate) use multilevel::{FEWEST_PER_RANK, Multilevel, RANKS_GATHERED};
use schwarz::{CoarseSpace, Schwarz};
pub(crate) use single::SinglePrecision;

use crate::case::{PreconditionerKind, SolverSettings};
use crate::linalg::{Preconditioner, System};
use crate::mesh::Mesh;

/// The one that a case asks for.
pub(crate) enum AnyPreconditioner {
    Multilevel(Multilevel),
    Other(Box<dyn Preconditioner>),
}

impl AnyPreconditioner {
    /// *Collective.*
    pub fn new(settings: &SolverSettings, mesh: &Mesh, system: System) -> Self {
        let schwarz = |coarse| Box::new(Schwarz::new(mesh, &system, settings.overlap, coarse));
        Self::Other(match settings.preconditioner {
            PreconditionerKind::Multilevel => return Self::Multilevel(Multilevel::new(mesh, system)),
            PreconditionerKind::TwoLevel => schwarz(Some(CoarseSpace::new(mesh, &system))),
            PreconditionerKind::OneLevel => schwarz(None),
            PreconditionerKind::Jacobi => Box::new(Jacobi::new(&system)),
        })
    }

    pub fn as_multilevel(&mut self) -> Option<&mut Multilevel> {
        if let Self::Multilevel(cycle) = self { Some(cycle) } else { None }
    }
}

impl Preconditioner for AnyPreconditioner {
    fn apply(&mut self, residual: &[f64], norm: f64, result: &mut [f64]) {
        match self {
            Self::Multilevel(cycle) => cycle.apply(residual, norm, result),
            Self::Other(other) => other.apply(residual, norm, result),
        }
    }
}

/// One over the diagonal, and zero at fixed unknowns.
struct Jacobi(Vec<f64>);

impl Jacobi {
    /// *Collective.*
    fn new(system: &System) -> Self {
        let mut diagonal = vec![0.0; system.row_sums.len()];
        (0..system.ids.len()).for_each(|row| diagonal[row] = system.diagonal(row));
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
