//! What a simulation knows of each level.

use super::leapfrog::MechanicalEnergy;
use super::mass_scaling::AddedInertia;
use super::poisson::PoissonStepper;
use crate::error::{Error, Result};
use crate::problem::Problem;

/// The same on every rank.
#[derive(Default)]
pub(crate) struct Readings {
    /// In joules: kinetic, strain, electric, and the total that leapfrog conserves. A field that exerts no force has
    /// no part in that.
    pub energies: [f64; 4],
    pub added_inertia: AddedInertia,
    /// Four energies, and then the electrodes, so that one reduction serves all.
    sums: Vec<f64>,
}

impl Readings {
    /// The voltage and the charge of each.
    pub fn electrodes(&self) -> &[[f64; 2]] {
        self.sums[4..].as_chunks().0
    }

    /// *Collective.*
    pub(super) fn update(&mut self, problem: &Problem, own: MechanicalEnergy, poisson: &PoissonStepper) -> Result<()> {
        let if_coupled = |energy: f64| if problem.is_coupled() { energy } else { 0.0 };
        let [electric, coupling] = poisson.energy_and_coupling();
        self.sums.clear();
        self.sums.extend([own.kinetic, own.added_kinetic, (own.work - if_coupled(coupling)) / 2.0, electric]);
        self.sums.extend(poisson.electrode_parts().flatten());
        problem.world().sum_each(&mut self.sums);
        if !self.sums.iter().all(|sum| sum.is_finite()) {
            return Err(Error::run("the displacement is no longer finite"));
        }
        let [kinetic, added_kinetic, strain, electric] = std::array::from_fn(|index| self.sums[index]);
        let total = kinetic + strain + if_coupled(electric);
        self.energies = [kinetic, strain, electric, total];
        self.added_inertia.add(added_kinetic, kinetic, total);
        Ok(())
    }
}
