//! What a simulation knows of each level, and of its own work.

use crate::case::Case;

/// The same on every rank.
#[derive(Clone, Debug)]
pub(crate) struct Readings {
    /// `ux`, `uy`, `uz` and `phi` at each probe.
    pub probes: Vec<[f64; 4]>,
    pub electrodes: Vec<ElectrodeReading>,
    pub energy: Energy,
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct ElectrodeReading {
    pub voltage: f64,
    pub charge: f64,
}

/// In joules.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Energy {
    pub kinetic: f64,
    /// The part of `kinetic` that mass scaling has added.
    pub added_kinetic: f64,
    pub strain: f64,
    pub electric: f64,
    /// What leapfrog conserves. A field that exerts no force has no part in it.
    pub total: f64,
}

impl Readings {
    pub(super) fn new(case: &Case) -> Self {
        let electrodes = vec![ElectrodeReading::default(); case.electrodes.len()];
        Self { probes: vec![[0.0; 4]; case.probes.len()], electrodes, energy: Energy::default() }
    }

    /// `sums` holds four energies, then the electrodes, then the probes.
    pub(super) fn update(&mut self, sums: &[f64], is_coupled: bool) {
        let [kinetic, added_kinetic, strain, electric] = std::array::from_fn(|index| sums[index]);
        let total = kinetic + strain + if is_coupled { electric } else { 0.0 };
        self.energy = Energy { kinetic, added_kinetic, strain, electric, total };
        let (electrodes, probes) = sums[4..].split_at(2 * self.electrodes.len());
        for (reading, &[voltage, charge]) in self.electrodes.iter_mut().zip(electrodes.as_chunks().0) {
            *reading = ElectrodeReading { voltage, charge };
        }
        self.probes.as_flattened_mut().copy_from_slice(probes);
    }
}

/// Since the simulation started or resumed.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Statistics {
    pub solves: u64,
    pub iterations: u64,
    pub max_iterations: u64,
    /// Those of the elastic solve for the static start.
    pub static_iterations: u64,
    /// Those of level 0, from zero to the tolerance.
    pub first_iterations: u64,
    /// Inside CG.
    pub reductions: u64,
    pub seconds: Seconds,
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Seconds {
    pub elasticity: f64,
    pub poisson: f64,
}

impl Statistics {
    pub(super) fn count(&mut self, iterations: usize, reductions: u64) {
        self.solves += 1;
        self.iterations += iterations as u64;
        self.max_iterations = self.max_iterations.max(iterations as u64);
        self.reductions += reductions;
    }
}
