//! An electrode's charge, freed of the error of an inexact solve.
//!
//! A residual `r` is charge that the potential has left out. By Green's reciprocity it would induce `-w.r` on an
//! electrode, where `w` is the potential of one volt on that electrode alone. A far electrode's small charge would
//! otherwise be the least accurate of all the results.

use super::{Poisson, Wiring};
use crate::simd::vectorised;
use crate::solver::Target;

/// Each electrode costs a vector, and a pass over it at every level. With more, none gets one.
const MOST_ELECTRODES: usize = 8;

/// The correction is small, so `w` need not be exact.
const TOLERANCE: f64 = 1e-4;

impl Poisson {
    /// *Collective.*
    pub(super) fn find_weighting_potentials(&mut self) {
        let driven = self.terminals.iter_mut().filter(|terminal| matches!(terminal.wiring, Wiring::Driven(_)));
        let driven: Vec<_> = driven.collect();
        if driven.len() > MOST_ELECTRODES {
            return;
        }
        for terminal in driven {
            let mut residual = vec![0.0; self.potential.len()];
            let column = terminal.column(&self.matrix, &self.space, self.solver.scratch());
            column.flux.iter().for_each(|&(node, flux)| residual[node as usize] = -flux);
            self.matrix.halo.sum(&mut residual);
            let square = self.space.world.sum(self.space.square(&residual));
            self.correction.fill(0.0);
            let solved = self.solver.solve(
                &self.space,
                |direction, image| self.matrix.add_product(direction, image),
                self.preconditioner.as_mut(),
                &mut self.correction,
                (&mut residual, square),
                Target { square: TOLERANCE.powi(2) * square, max_iterations: self.settings.max_iterations },
            );
            let counted = self.correction.iter().zip(&self.space.weights).filter(|_| solved.is_ok());
            terminal.weighting =
                counted.map(|(&volts, &weight)| if weight > 0.0 { volts as f32 } else { 0.0 }).collect();
        }
    }
}

/// This rank's part of `-w.r`. Zero without a weighting potential.
pub(super) fn missing_charge(weighting: &[f32], residual: &[f64]) -> f64 {
    const LANES: usize = 16;
    let (weighting, residual) = (weighting.as_chunks::<LANES>().0, residual.as_chunks::<LANES>().0);
    vectorised!(|_| {
        let mut sums = [0.0; LANES];
        for (weighting, residual) in weighting.iter().zip(residual) {
            for lane in 0..LANES {
                sums[lane] -= f64::from(weighting[lane]) * residual[lane];
            }
        }
        sums.iter().sum()
    })
}
