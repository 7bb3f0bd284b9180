//! What one volt on an electrode does: its capacitance, and the potential `w` that it makes.
//!
//! A residual `r` is charge that the potential has left out. By Green's reciprocity it would induce `-w.r` on the
//! electrode. Without that correction, a far electrode's small charge would be the least accurate of all the results.

use super::{Poisson, Wiring};
use crate::linalg::Target;
use crate::simd::vectorised;

/// Each `w` costs a vector, and a pass over it at every level. With more driven electrodes than this, none keeps one.
const MOST_ELECTRODES: usize = 8;

/// Neither use needs more. The error of a capacitance is the square of this, times that of the first layer of cells.
const TOLERANCE: f64 = 1e-4;

impl Poisson {
    /// *Collective.* Examines each port, and each driven electrode unless there are many.
    pub(super) fn examine_electrodes(&mut self) {
        let is_driven = |wiring: &Wiring| matches!(wiring, Wiring::Driven(_));
        let are_few = self.terminals.iter().filter(|terminal| is_driven(&terminal.wiring)).count() <= MOST_ELECTRODES;
        for index in 0..self.terminals.len() {
            match self.terminals[index].wiring {
                Wiring::Port { conductance, .. } => self.examine_port(index, conductance),
                Wiring::Driven(_) if are_few => {
                    self.examine_driven(index);
                    let counted = self.correction.iter().zip(&self.space.weights);
                    let counted = counted.map(|(&volts, &weight)| if weight > 0.0 { volts as f32 } else { 0.0 });
                    self.terminals[index].weighting = counted.collect();
                }
                _ => {}
            }
        }
    }

    /// *Collective.* Finds the capacitance, and leaves `w` in `correction`.
    pub(super) fn examine_driven(&mut self, index: usize) {
        let column = self.terminals[index].column(&self.matrix, &self.space, self.solver.scratch());
        let load: Vec<_> = column.flux.iter().map(|&(node, flux)| (node, -flux)).collect();
        let first_layer = column.diagonal;
        let capacitance = first_layer - self.respond(&load);
        self.terminals[index].capacitance = Some(capacitance.max(TOLERANCE.powi(2) * first_layer));
    }

    /// A port's row of the load is mostly what its impedance takes, which says nothing of the field's size.
    /// So that row counts only for the energy that it puts into the field.
    fn examine_port(&mut self, index: usize, conductance: f64) {
        let owner = self.terminals[index].conductance().map(|(node, _)| node);
        let volts_per_coulomb = self.respond(owner.map(|node| (node, 1.0)).as_slice());
        let capacitance = (volts_per_coulomb.recip() - conductance).max(TOLERANCE.powi(2) * conductance);
        if let Some(node) = owner {
            let excess = self.space.weights[node as usize] - capacitance * volts_per_coulomb.powi(2);
            self.yardstick.discounts.push((node, excess.max(0.0)));
        }
    }

    /// Solves roughly for a load, given at the unknowns that count, into `correction`. Returns the product of the two.
    fn respond(&mut self, load: &[(u32, f64)]) -> f64 {
        let mut residual = vec![0.0; self.potential.len()];
        load.iter().for_each(|&(node, charge)| residual[node as usize] = charge);
        self.matrix.halo.sum(&mut residual);
        let square = self.space.world.sum(self.space.square(&residual));
        self.correction.fill(0.0);
        // A solve that stops short is still the best that it has found, and the run's own solves will report it.
        let _ = self.solver.solve(
            &self.space,
            |direction, image| self.matrix.add_product(direction, image),
            &mut self.preconditioner,
            &mut self.correction,
            (&mut residual, square),
            Target { square: TOLERANCE.powi(2) * square, max_iterations: self.settings.max_iterations },
        );
        let terms = load.iter().map(|&(node, charge)| charge * self.correction[node as usize]);
        self.space.world.sum(terms.sum::<f64>())
    }
}

/// This rank's part of `-w.r`. Zero where `w` is not kept.
pub(super) fn missing_charge(weighting: &[f32], residual: &[f64]) -> f64 {
    const LANES: usize = 16;
    let weighting = weighting.as_chunks::<LANES>().0;
    let residual = residual.as_chunks::<LANES>().0;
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
