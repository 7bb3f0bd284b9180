//! What a simulation knows of each level: its energies, and each electrode's voltage and charge.
//!
//! These are sums over the ranks, but no step waits for them. They ride in the first reduction of the next step, unless
//! someone asks for them sooner.

use super::leapfrog::MechanicalEnergy;
use super::mass_scaling::AddedInertia;
use super::poisson::PoissonStepper;
use crate::parallel::{DeferredSums, World};

/// Of one level, and the same on every rank.
#[derive(Default)]
pub(crate) struct Reading {
    /// In joules: kinetic, strain, electric, and the total that leapfrog conserves. A field that exerts no force has
    /// no part in that.
    pub energies: [f64; 4],
    /// The voltage and the charge of each.
    pub electrodes: Vec<[f64; 2]>,
}

#[derive(Default)]
pub(super) struct Readings {
    /// Those of the present level: four energies, and then the electrodes.
    pub sums: DeferredSums,
    /// Whether `latest` still lacks them.
    is_behind: bool,
    is_coupled: bool,
    pub latest: Reading,
    /// Up to `latest`.
    pub added_inertia: AddedInertia,
}

impl Readings {
    /// Takes this rank's parts of a new level.
    pub fn defer(&mut self, is_coupled: bool, own: MechanicalEnergy, poisson: &PoissonStepper) {
        let [electric, coupling] = poisson.energy_and_coupling();
        let strain = (own.work - if is_coupled { coupling } else { 0.0 }) / 2.0;
        let energies = [own.kinetic, own.added_kinetic, strain, electric];
        self.sums.set(energies.into_iter().chain(poisson.electrode_parts().flatten()));
        self.is_behind = true;
        self.is_coupled = is_coupled;
    }

    /// *Collective.* Makes the last level that was deferred the latest, if it is finite, and returns whether it is.
    pub fn catch_up(&mut self, world: &World) -> bool {
        let sums = self.sums.sums(world);
        let is_finite = sums.iter().all(|sum| sum.is_finite());
        if is_finite
            && std::mem::take(&mut self.is_behind)
            && let Some((&[kinetic, added_kinetic, strain, electric], electrodes)) = sums.split_first_chunk()
        {
            let total = kinetic + strain + if self.is_coupled { electric } else { 0.0 };
            self.latest.energies = [kinetic, strain, electric, total];
            self.latest.electrodes.clear();
            self.latest.electrodes.extend(electrodes.as_chunks::<2>().0);
            self.added_inertia.add(added_kinetic, kinetic, total);
        }
        is_finite
    }
}
