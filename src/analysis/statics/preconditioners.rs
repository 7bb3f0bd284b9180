//! Two preconditioners for K. The first is cheap, but knows nothing of bending. The second is its factor.

use super::rigid::RigidMotions;
use crate::element::{Law, Stress};
use crate::error::Result;
use crate::linalg::{Cholesky, Preconditioner, Space, System};
use crate::preconditioner::Multigrid;
use crate::problem::Problem;

/// Each component alone, under its own part of the stiffness. By Korn's inequality that is close to the whole.
pub(super) struct ByComponent(Vec<Multigrid>);

impl ByComponent {
    /// *Collective.* Also returns the norm in which a residual is measured.
    pub fn new(problem: &Problem) -> Result<(Self, Space)> {
        let Problem { case, mesh, .. } = problem;
        let mut cycles = Vec::new();
        let mut diagonal = Vec::with_capacity(3 * mesh.stride());
        for (axis, is_fixed) in fixed_entries(problem).chunks(mesh.stride()).enumerate() {
            mesh.world().report(format_args!("preparing the static start: {} of 3", axis + 1))?;
            let part = |c| Stress(c).coefficients()[axis][axis];
            let coefficients: Vec<_> = case.regions.iter().map(|region| part(region.material.c)).collect();
            let ids = mesh.subdomain.unknown_ids.clone();
            let system = System::assemble(mesh, &coefficients, ids, mesh.halo.clone(), is_fixed, &[]);
            diagonal.extend(&system.row_sums);
            cycles.push(Multigrid::new(mesh, system));
        }
        Ok((Self(cycles), Space::new(&mesh.halo, mesh.stride(), diagonal)))
    }
}

impl Preconditioner for ByComponent {
    fn apply(&mut self, residual: &[f64], norm: f64, result: &mut [f64]) {
        let stride = residual.len() / 3;
        for ((cycle, residual), result) in self.0.iter_mut().zip(residual.chunks(stride)).zip(result.chunks_mut(stride))
        {
            cycle.apply(residual, norm, result);
        }
    }
}

/// The factor would magnify the rounding along a free rigid motion without bound, so those are taken out around it.
pub(super) struct Factored<'a> {
    pub factor: Cholesky,
    pub problem: &'a Problem,
    pub motions: &'a RigidMotions<'a>,
}

impl Preconditioner for Factored<'_> {
    fn apply(&mut self, residual: &[f64], _: f64, result: &mut [f64]) {
        result.copy_from_slice(residual);
        // The fixed entries hold the reactions, whose rounding does not fall with the residual.
        self.problem.elasticity.constraints.clear(result);
        self.motions.balance(result);
        self.factor.solve(result);
        self.motions.remove(result);
        self.problem.elasticity.constraints.clear(result);
    }
}

pub(super) fn fixed_entries(problem: &Problem) -> Vec<bool> {
    let mut is_fixed = vec![false; 3 * problem.mesh.stride()];
    problem.elasticity.constraints.prescribed.iter().for_each(|at| is_fixed[at.entry] = true);
    is_fixed
}
