//! Measures what mass scaling has done to a run.
//!
//! The scaling is harmless to a wave that moves each thin layer as a whole, but not to one that strains it through its
//! thickness. Only the run can tell which it has. By Rayleigh's quotient, a mode with a share `s` of its kinetic energy
//! in the added inertia rings at `sqrt(1 - s)` of its true frequency. That overstates a large shift, which changes the
//! mode's shape too.

use std::path::Path;

use super::Observer;
use crate::analysis::transient::Simulation;
use crate::error::Result;

/// A larger shift of frequency draws a warning.
const LARGEST_SHIFT: f64 = 5e-4;

/// Sums over the levels.
#[derive(Default)]
pub(super) struct AddedInertia {
    added: f64,
    kinetic: f64,
}

impl Observer for AddedInertia {
    fn name(&self) -> &'static str {
        "added-inertia"
    }

    fn open(&mut self, _: &Path, _: &Simulation, resumed: Option<&[f64]>) -> Result<()> {
        if let Some(&[added, kinetic]) = resumed {
            *self = Self { added, kinetic };
        }
        Ok(())
    }

    fn record(&mut self, simulation: &Simulation) -> Result<()> {
        let energy = &simulation.readings().energy;
        // A body at rest under a bias has only the noise of rounding.
        if energy.kinetic > 1e-20 * energy.total {
            self.added += energy.added_kinetic;
            self.kinetic += energy.kinetic;
        }
        Ok(())
    }

    fn secure(&mut self, _: &Simulation) -> Result<Vec<f64>> {
        Ok(vec![self.added, self.kinetic])
    }

    fn warning(&self) -> Option<String> {
        let shift = 1.0 - (1.0 - (self.added / self.kinetic).clamp(0.0, 1.0)).sqrt();
        (shift > LARGEST_SHIFT).then(|| {
            format!(
                "mass scaling has lowered the frequencies of this run by up to about {:.2} %: the wave strains the thin \
                 layers through their thickness, and so feels the added inertia. Set `time.mass_scaling = false`.",
                100.0 * shift
            )
        })
    }
}
