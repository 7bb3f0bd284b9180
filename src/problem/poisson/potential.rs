//! A solution of the potential's equation, and the CG that improves it. Every method that solves is *collective*.

use std::rc::Rc;

use super::{Poisson, Wiring};
use crate::error::{Error, Result};
use crate::linalg::{ConjugateGradient, Stalled, Target, add_scaled};
use crate::simd::vectorised;

/// No solve is asked for a smaller residual than this, relative to its load.
pub(crate) const SMALLEST_TOLERANCE: f64 = 1e-14;

/// What drives the potential, besides the strain.
#[derive(Default)]
pub(crate) struct Sources {
    /// One for each electrode. Only those of the driven ones count, and with none all are grounded.
    pub voltages: Vec<f64>,
    /// Nodes with this rank's part of their charge. A node may repeat.
    pub charges: Vec<(u32, f64)>,
}

pub(crate) struct Potential {
    poisson: Rc<Poisson>,
    solver: ConjugateGradient,
    pub values: Vec<f64>,
    /// This rank's parts of `L u + q`, with the repeats merged.
    pub load: Vec<f64>,
    /// The same of `load - P phi`. At a driven electrode's nodes that is minus its charge.
    pub residual: Vec<f64>,
    /// What the last run of CG found.
    pub correction: Vec<f64>,
}

impl Potential {
    pub fn new(poisson: Rc<Poisson>) -> Self {
        let length = poisson.space.weights.len();
        let [values, load, residual, correction] = std::array::from_fn(|_| vec![0.0; length]);
        Self { poisson, solver: ConjugateGradient::new(length), values, load, residual, correction }
    }

    /// Gives back the memory that CG has used. The system lends the new vectors none until they are written.
    pub fn release_work_vectors(&mut self) {
        self.solver = ConjugateGradient::new(self.values.len());
        self.correction = vec![0.0; self.values.len()];
    }

    /// Solves to a tolerance that is relative to the whole load, and returns the iterations.
    pub fn solve_from_zero(&mut self, displacement: &[f64], sources: &Sources, tolerance: f64) -> Result<usize> {
        self.values.fill(0.0);
        self.apply(displacement, sources);
        if sources.voltages.is_empty() {
            self.residual.copy_from_slice(&self.load);
            self.poisson.ungrounded.balance(&mut self.residual);
        } else {
            self.find_residual();
        }
        let square = self.join_residual();
        self.reduce_residual(square, tolerance.max(SMALLEST_TOLERANCE).powi(2) * square)
    }

    /// Sets the load, and the voltages of the driven electrodes. The residual is left as it was.
    pub fn apply(&mut self, displacement: &[f64], sources: &Sources) {
        self.load.fill(0.0);
        sources.charges.iter().for_each(|&(node, charge)| self.load[node as usize] += charge);
        self.poisson.operators.add_charge(None, displacement, &mut self.load);
        self.poisson.halo.merge_repeats(&mut self.load);
        for (conductor, &voltage) in self.poisson.conductors.iter().zip(&sources.voltages) {
            let has_changed = conductor.nodes.first().is_some_and(|&node| self.values[node as usize] != voltage);
            if conductor.wiring == Wiring::Driven && has_changed {
                conductor.nodes.iter().for_each(|&node| self.values[node as usize] = voltage);
            }
        }
    }

    /// *Collective.* Computes the residual anew, so that no rounding piles up in it.
    pub fn find_residual(&mut self) {
        self.poisson.find_product(&self.values, &mut self.residual);
        let residual = &mut self.residual[..];
        let load = &self.load[..];
        vectorised!(|_| residual.iter_mut().zip(load).for_each(|(flux, load)| *flux = load - *flux));
        self.poisson.ungrounded.balance(&mut self.residual);
    }

    /// *Collective.* Makes the residual whole for [`Potential::reduce_residual`], which must follow, and returns its square.
    pub fn join_residual(&mut self) -> f64 {
        self.poisson.halo.sum(&mut self.residual);
        self.poisson.space.world.sum(self.poisson.space.square(&self.residual))
    }

    /// Brings the residual's square down to the target, leaves each sum with its owner, and returns the iterations.
    pub fn reduce_residual(&mut self, square: f64, target: f64) -> Result<usize> {
        let outcome = self.find_correction(square, target);
        self.poisson.halo.keep_owned(&mut self.residual);
        add_scaled(&mut self.values, 1.0, &self.correction);
        self.poisson.ungrounded.centre(&mut self.values);
        outcome.map_err(|stalled| match stalled.excess.is_finite() {
            true => Error::run(format!(
                "the Poisson solve did not converge: after {} iterations the residual is {:.1e} times its target\n  \
                 raise `solver.max_iterations`, or loosen `solver.tolerance`",
                stalled.iterations, stalled.excess
            )),
            false => Error::run("the potential is no longer finite"),
        })
    }

    /// Leaves in `correction` the potential of some charges alone, given at the unknowns that count.
    /// Returns the product of the two.
    pub fn respond(&mut self, charges: &[(u32, f64)], tolerance: f64) -> f64 {
        let kept = std::mem::replace(&mut self.residual, vec![0.0; self.values.len()]);
        charges.iter().for_each(|&(node, charge)| self.residual[node as usize] = charge);
        let square = self.join_residual();
        // A solve that stops short is still the best that it has found, and the run's own solves will report it.
        self.find_correction(square, tolerance.powi(2) * square).ok();
        self.residual = kept;
        let terms = charges.iter().map(|&(node, charge)| charge * self.correction[node as usize]);
        self.poisson.space.world.sum(terms.sum::<f64>())
    }

    fn find_correction(&mut self, square: f64, target: f64) -> std::result::Result<usize, Stalled> {
        let poisson = &*self.poisson;
        self.correction.fill(0.0);
        self.solver.restart();
        self.solver.solve(
            &poisson.space,
            |direction, image| poisson.add_product(direction, image),
            &mut *poisson.preconditioner.borrow_mut(),
            &mut self.correction,
            (&mut self.residual, square),
            Target { square: target, max_iterations: poisson.max_iterations },
        )
    }
}
