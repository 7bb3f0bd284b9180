//! Equilibrium under the loads at the start: CG on the stiffness, with whatever the caller's field adds to it.

use super::Elasticity;
use super::rigid::RigidMotions;
use crate::case::Case;
use crate::error::{Error, Result};
use crate::material::VOIGT;
use crate::solver::{ConjugateGradient, Multilevel, Preconditioner, Space, System, Target};

/// The preconditioner ignores bending, so a slender body takes iterations in proportion to its length over its width.
const MOST_ITERATIONS: usize = 50_000;

/// The most by which one round of CG reduces the residual, before that is computed anew.
const ROUND: f64 = 1e-8;

/// A round that gains nothing has reached rounding error, if the residual is within this of its estimate.
const ROUNDING_MARGIN: f64 = 1e3;

/// Which internal force is wanted, and to what relative accuracy.
#[derive(Clone, Copy)]
pub(crate) enum Demand {
    /// That of a state, with the voltages and charges at the start.
    Whole(f64),
    /// That of a change of state, which is linear in it.
    Change(f64),
}

/// Each component alone, under its own part of the stiffness. By Korn's inequality that is close to the whole.
struct ByComponent(Vec<Multilevel>);

impl Preconditioner for ByComponent {
    fn apply(&mut self, residual: &[f64], norm: f64, result: &mut [f64]) {
        let stride = residual.len() / 3;
        for ((cycle, residual), result) in self.0.iter_mut().zip(residual.chunks(stride)).zip(result.chunks_mut(stride))
        {
            cycle.apply(residual, norm, result);
        }
    }
}

impl Elasticity {
    /// *Collective.* Moves to equilibrium, and returns the iterations. `add_force` adds the internal force of a
    /// displacement to partial sums, and makes them whole.
    pub fn settle(
        &mut self,
        case: &Case,
        mut add_force: impl FnMut(&[f64], Demand, &mut [f64]) -> Result<()>,
    ) -> Result<usize> {
        let tolerance = 0.1 * case.solver.tolerance;
        let (mut displacement, mut residual) =
            (std::mem::take(&mut self.displacement), std::mem::take(&mut self.force));
        let world = self.mesh.world().clone();
        self.find_residual(&mut add_force, &displacement, tolerance, &mut residual)?;
        let mut iterations = 0;
        if world.any(residual.iter().any(|&force| force != 0.0)) {
            let ((mut preconditioner, space), motions) = (self.static_system(case), RigidMotions::new(case, self));
            let mut solver = ConjugateGradient::new(residual.len());
            let (mut goal, mut last) = (None, f64::INFINITY);
            loop {
                motions.balance(&mut residual);
                let square = world.sum(space.square(&residual));
                let floor = world.sum(space.rounding_square(&displacement)) + f64::EPSILON.powi(2) * square;
                let goal = *goal.get_or_insert(tolerance.powi(2) * square);
                let is_stuck = square > last / 4.0;
                // CG's own residual met the goal, and the inner solves account for a small miss.
                if square <= 4.0 * goal.max(floor) || is_stuck && square <= ROUNDING_MARGIN.powi(2) * floor {
                    break;
                }
                let target = Target { square: goal.max(ROUND.powi(2) * square), max_iterations: MOST_ITERATIONS };
                let demand = Demand::Change((target.square / square).sqrt());
                let mut failure = None;
                let product = |direction: &[f64], image: &mut [f64]| {
                    if let Err(error) = add_force(direction, demand, image) {
                        (failure, _) = (Some(error), image.fill(f64::NAN));
                    }
                };
                let outcome = (!is_stuck).then(|| {
                    solver.solve(
                        &space,
                        product,
                        &mut preconditioner,
                        &mut displacement,
                        (&mut residual, square),
                        target,
                    )
                });
                let Some(Ok(count)) = outcome else {
                    return Err(failure.unwrap_or_else(|| Error::run(NO_EQUILIBRIUM)));
                };
                (iterations, last) = (iterations + count, square);
                motions.remove(&mut displacement);
                self.constraints.impose(&mut displacement);
                self.find_residual(&mut add_force, &displacement, tolerance, &mut residual)?;
            }
        }
        (self.displacement, self.force) = (displacement, residual);
        Ok(iterations)
    }

    /// The loads less the internal force, where the displacement is free.
    fn find_residual(
        &self,
        add_force: &mut impl FnMut(&[f64], Demand, &mut [f64]) -> Result<()>,
        displacement: &[f64],
        tolerance: f64,
        residual: &mut [f64],
    ) -> Result<()> {
        residual.fill(0.0);
        self.loads.for_each(&self.mesh, 0.0, |entry, load| residual[entry] -= load);
        add_force(displacement, Demand::Whole(1e-3 * tolerance), residual)?;
        residual.iter_mut().for_each(|force| *force = -*force);
        self.constraints.entries().for_each(|(entry, _)| residual[entry] = 0.0);
        Ok(())
    }

    fn static_system(&self, case: &Case) -> (ByComponent, Space) {
        let (mesh, stride) = (&*self.mesh, self.mesh.stride());
        let voigt = |i: usize, j: usize| VOIGT.iter().position(|&pair| pair == [i.min(j), i.max(j)]).unwrap_or(0);
        let mut is_fixed = vec![false; 3 * stride];
        self.constraints.entries().for_each(|(entry, _)| is_fixed[entry] = true);
        let (mut cycles, mut diagonal) = (Vec::new(), Vec::with_capacity(3 * stride));
        for (axis, is_fixed) in is_fixed.chunks(stride).enumerate() {
            let part = |c: &[[f64; 6]; 6]| [0, 1, 2].map(|j| [0, 1, 2].map(|l| c[voigt(axis, j)][voigt(axis, l)]));
            let coefficients: Vec<_> = case.regions.iter().map(|region| part(&region.material.c)).collect();
            let ids = mesh.subdomain.unknown_ids.clone();
            let system = System::assemble(mesh, &coefficients, ids, mesh.halo.clone(), is_fixed, &[]);
            diagonal.extend(&system.row_sums);
            cycles.push(Multilevel::new(mesh, system));
        }
        (ByComponent(cycles), Space::new(&mesh.halo, stride, diagonal))
    }
}

const NO_EQUILIBRIUM: &str = "the static solve did not converge\n  \
    a part may turn on a shared edge or corner, or be very slender: hold it, or give an [initial] state";
