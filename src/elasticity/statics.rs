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

/// CG needs an operator that is nearly the same in every product, however short the round.
const LOOSEST_FIELD: f64 = 1e-5;

/// In a compact body the estimate of the error is far too high, and may exceed the tolerance by this factor.
/// Not so in a slender one, where CG speeds up once it has found the softest modes, and so understates the condition.
const PESSIMISM: f64 = 10.0;
const COMPACT_CONDITION: f64 = 100.0;

/// Where rounding stops the solve with more than this share of the load unbalanced, there is no equilibrium.
const UNBALANCED: f64 = 1e-2;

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
        // The solve is for the change from the prescribed state, under a load that is found only once. So the error
        // of the field in that load, which may be all there is of it, stays the same from round to round.
        let accuracy = 1e-4 * case.solver.tolerance;
        let [mut change, mut load, mut residual] =
            [&mut self.displacement, &mut self.velocity, &mut self.force].map(std::mem::take);
        self.loads.for_each(&self.mesh, 0.0, |entry, force| load[entry] -= force);
        add_force(&change, Demand::Whole(accuracy), &mut load)?;
        load.iter_mut().for_each(|force| *force = -*force);
        self.constraints.entries().for_each(|(entry, _)| (load[entry], change[entry]) = (0.0, 0.0));
        let mut iterations = 0;
        if self.mesh.world().any(load.iter().any(|&force| force != 0.0)) {
            let add_force =
                |change: &[f64], accuracy, force: &mut [f64]| add_force(change, Demand::Change(accuracy), force);
            iterations = self.solve_in_rounds(case, add_force, &mut load, &mut change, &mut residual)?;
        }
        self.constraints.impose(&mut change);
        load.fill(0.0);
        (self.displacement, self.velocity, self.force) = (change, load, residual);
        Ok(iterations)
    }

    /// In a slender body a small residual may hide a large error, so rounds go on until the error itself is small.
    fn solve_in_rounds(
        &self,
        case: &Case,
        mut add_force: impl FnMut(&[f64], f64, &mut [f64]) -> Result<()>,
        load: &mut [f64],
        change: &mut [f64],
        residual: &mut [f64],
    ) -> Result<usize> {
        let ((mut preconditioner, space), motions) = (self.static_system(case), RigidMotions::new(case, self));
        let (world, tolerance, mut solver) = (&space.world, case.solver.tolerance, ConjugateGradient::new(load.len()));
        let largest = |vector: &[f64]| world.max(vector.iter().fold(0.0, |most: f64, value| most.max(value.abs())));
        let measure = |residual: &mut [f64]| {
            motions.balance(residual);
            world.sum(space.square(residual))
        };
        motions.balance(load);
        residual.copy_from_slice(load);
        let first = measure(residual);
        let (mut square, mut fall, mut iterations, mut condition) = (first, ROUND.max(0.1 * tolerance), 0, 1.0_f64);
        while square != 0.0 {
            let mut failure = None;
            let product = |direction: &[f64], image: &mut [f64]| {
                if let Err(error) = add_force(direction, fall.min(LOOSEST_FIELD), image) {
                    (failure, _) = (Some(error), image.fill(f64::NAN));
                }
            };
            let target = Target { square: fall * fall * square, max_iterations: MOST_ITERATIONS };
            let outcome = solver.solve(&space, product, &mut preconditioner, change, (residual, square), target);
            let count = outcome.map_err(|_| failure.unwrap_or_else(|| Error::run(NO_EQUILIBRIUM)))?;
            iterations += count;
            // CG takes about `sqrt(condition) ln(2 / fall) / 2` iterations.
            condition = condition.max((2.0 * count as f64 / (2.0 / fall).ln()).powi(2));
            motions.remove(change);

            residual.fill(0.0);
            self.constraints.entries().for_each(|(entry, _)| change[entry] = 0.0);
            add_force(change, 1e-4 * tolerance, residual)?;
            residual.iter_mut().zip(&*load).for_each(|(force, load)| *force = load - *force);
            self.constraints.entries().for_each(|(entry, _)| residual[entry] = 0.0);
            let last = std::mem::replace(&mut square, measure(residual));
            let is_rounding = square <= 4.0 * world.sum(space.rounding_square(change));
            if is_rounding || square > last / 4.0 {
                break;
            }
            let error = solver.scratch();
            preconditioner.apply(residual, square.sqrt(), error);
            motions.remove(error);
            let allowance = if condition <= COMPACT_CONDITION { PESSIMISM } else { 1.0 };
            let excess = condition * largest(error) / (allowance * tolerance * largest(change));
            if excess <= 1.0 {
                break;
            }
            fall = (0.1 / excess).clamp(ROUND, 1e-2);
        }
        if square <= UNBALANCED.powi(2) * first { Ok(iterations) } else { Err(Error::run(NO_EQUILIBRIUM)) }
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
