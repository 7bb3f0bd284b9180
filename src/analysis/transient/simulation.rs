//! The time loop.

use super::Transient;
use super::leapfrog::Leapfrog;
use super::poisson::PoissonStepper;
use super::readings::Readings;
use super::statistics::Statistics;
use crate::case::with_unit;
use crate::error::{Error, Result};
use crate::parallel::World;
use crate::problem::Problem;

/// What watches a simulation. Both methods are *collective*, and must give all ranks the same answer.
pub(crate) trait Observer {
    /// Sees each new level.
    fn record(&mut self, simulation: &Simulation) -> Result<()>;

    /// Whether the loop is to end before its last level.
    fn has_enough(&self) -> bool;
}

/// A case on its way through time. Under MPI, every rank must make the same calls in the same order.
pub struct Simulation {
    pub(crate) transient: Transient,
    pub(crate) elasticity: Leapfrog,
    pub(crate) poisson: PoissonStepper,
    pub(crate) readings: Readings,
    pub(super) level: u64,
    pub(super) static_iterations: usize,
}

impl Simulation {
    /// *Collective.* Steps to the last level, or until the observer has enough.
    pub(crate) fn run(&mut self, observer: &mut impl Observer) -> Result<()> {
        while !self.is_at_last_level() && !observer.has_enough() {
            self.step()?;
            observer.record(self)?;
        }
        Ok(())
    }

    /// Advances by one time step. It may go on past the case's `time.end`.
    ///
    /// # Errors
    /// The solve fails, or a field stops being finite.
    pub fn step(&mut self) -> Result<()> {
        self.poisson.leave_level(self.time(), self.readings.electrodes());
        self.level += 1;
        self.elasticity.advance();
        self.solve_potential()
    }

    /// Solves for the potential at the present time again, after a change of voltage or free charge.
    ///
    /// # Errors
    /// As for [`Simulation::step`].
    pub fn solve_potential(&mut self) -> Result<()> {
        self.poisson.solve(self.elasticity.displacement(), self.time()).map_err(|error| self.failure(error))?;
        self.find_force()
    }

    /// Completes a level: finds the force that the next step needs, and reads the energies and the electrodes.
    pub(super) fn find_force(&mut self) -> Result<()> {
        let energy = self.elasticity.find_force(self.poisson.potential(), self.level);
        self.readings.update(&self.transient.problem, energy, &self.poisson).map_err(|error| self.failure(error))
    }

    fn failure(&self, cause: Error) -> Error {
        Error::run(format!("at step {} (t = {}), {cause}", self.level, with_unit(self.time(), "s")))
    }

    /// How many steps have been taken.
    pub fn level(&self) -> u64 {
        self.level
    }

    /// The level at which the case's `time.end` is reached, if it has one.
    pub fn last_level(&self) -> Option<u64> {
        self.transient.last_level()
    }

    /// In seconds.
    pub fn time(&self) -> f64 {
        self.level as f64 * self.time_step()
    }

    /// In seconds.
    pub fn time_step(&self) -> f64 {
        self.transient.time_step
    }

    pub(crate) fn is_at_last_level(&self) -> bool {
        self.last_level().is_some_and(|last| self.level >= last)
    }

    pub(crate) fn problem(&self) -> &Problem {
        &self.transient.problem
    }

    pub(crate) fn world(&self) -> &World {
        self.problem().world()
    }

    pub(crate) fn statistics(&self) -> Statistics {
        let static_iterations = self.static_iterations as u64;
        Statistics { static_iterations, elasticity_seconds: self.elasticity.seconds, ..self.poisson.statistics }
    }
}
