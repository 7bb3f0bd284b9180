//! What a program may read of the electrodes, and change between steps.

use super::{Sampler, Simulation};
use crate::case::suggestion;
use crate::error::{Error, Result};

impl Simulation {
    /// An electrode's voltage at the present time, in volts.
    ///
    /// # Errors
    /// There is no electrode of this name.
    pub fn voltage(&self, electrode: &str) -> Result<f64> {
        Ok(self.readings.electrodes[self.electrode(electrode)?].voltage)
    }

    /// An electrode's charge at the present time, in coulombs.
    ///
    /// # Errors
    /// There is no electrode of this name.
    pub fn charge(&self, electrode: &str) -> Result<f64> {
        Ok(self.readings.electrodes[self.electrode(electrode)?].charge)
    }

    /// Holds an electrode at a voltage, in place of the case's signal. For a port, it sets the source behind the
    /// impedance. It takes effect at the next [`Simulation::step`] or [`Simulation::solve_potential`].
    ///
    /// ```
    /// use sawsim_mpi::{Case, Simulation, World};
    ///
    /// let mut simulation = Simulation::new(&World::solo(), &Case::example("gate")?.with("mesh.size", "800 nm")?)?;
    /// let at_first = simulation.charge("gate")?;
    /// simulation.set_voltage("gate", 3.0)?;
    /// simulation.solve_potential()?;
    /// assert!((simulation.charge("gate")? / at_first - 2.0).abs() < 0.01);
    /// # Ok::<(), sawsim_mpi::Error>(())
    /// ```
    ///
    /// # Errors
    /// There is no such electrode, it floats, or the voltage is not finite.
    pub fn set_voltage(&mut self, electrode: &str, volts: f64) -> Result<()> {
        let index = self.electrode(electrode)?;
        if !volts.is_finite() {
            return Err(Error::input(format!("the voltage of `{electrode}` must be finite, not {volts}")));
        }
        match self.model.poisson.set_voltage(index, volts) {
            true => Ok(()),
            false => Err(Error::input(format!("the electrode `{electrode}` floats, so its voltage cannot be set"))),
        }
    }

    /// Puts a charge, in coulombs, at each of the `points`, in place of those of any earlier call. The case's own
    /// surface charges stay. It takes effect at the next [`Simulation::step`] or [`Simulation::solve_potential`].
    ///
    /// Each charge is spread over its cell's nodes by the basis functions. For a smooth density, give several points
    /// for each node, each with the charge of its share of the volume.
    ///
    /// # Errors
    /// There is not one finite charge for each point, or a net charge has no driven electrode to balance it.
    pub fn set_free_charge(&mut self, points: &Sampler, coulombs: &[f64]) -> Result<()> {
        if coulombs.len() != points.point_count() {
            return Err(Error::input(format!(
                "there are {} charges for {} points",
                coulombs.len(),
                points.point_count()
            )));
        }
        if let Some(index) = coulombs.iter().position(|charge| !charge.is_finite()) {
            return Err(Error::input(format!("charge {index} must be finite, not {}", coulombs[index])));
        }
        let charges = points.spread(self, coulombs);
        let time = self.time();
        self.model.poisson.set_free_charge(charges, time)
    }

    fn electrode(&self, name: &str) -> Result<usize> {
        let names = || self.case().electrodes.iter().map(|electrode| &electrode.name);
        let unknown = || Error::input(format!("there is no electrode `{name}`; {}", suggestion(name, names())));
        names().position(|known| known == name).ok_or_else(unknown)
    }
}
