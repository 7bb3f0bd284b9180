//! The time loop.

use std::cell::{Ref, RefCell};

use super::Transient;
use super::leapfrog::Leapfrog;
use super::poisson::PoissonStepper;
use super::readings::{Reading, Readings};
use super::statistics::Statistics;
use crate::case::with_unit;
use crate::error::{Error, Result};
use crate::parallel::World;
use crate::problem::Problem;

/// What watches a simulation. Its methods are *collective*, and must give all ranks the same answer.
pub(crate) trait Observer {
    /// Sees each new level.
    fn record(&mut self, simulation: &Simulation) -> Result<()>;

    /// Whether the loop is to end before its last level.
    fn has_enough(&self) -> bool;

    /// The exception, which each rank answers for itself before a step: whether the ranks should confer after it.
    /// The answers ride in that step's first reduction, to [`Simulation::is_called_to_confer`].
    fn wants_to_confer(&mut self) -> bool {
        false
    }
}

/// A case on its way through time. Under MPI, every rank must make the same calls in the same order.
pub struct Simulation {
    pub(crate) transient: Transient,
    pub(crate) elasticity: Leapfrog,
    pub(crate) poisson: PoissonStepper,
    pub(super) readings: RefCell<Readings>,
    pub(super) level: u64,
    pub(super) static_iterations: usize,
}

impl Simulation {
    /// *Collective.* Steps to the last level, or until the observer has enough.
    pub(crate) fn run(&mut self, observer: &mut impl Observer) -> Result<()> {
        while !self.is_at_last_level() && !observer.has_enough() {
            self.readings.get_mut().sums.set_flag(observer.wants_to_confer());
            self.advance()?;
            observer.record(self)?;
        }
        self.reading().map(drop)
    }

    /// Advances by one time step. It may go on past the case's `time.end`.
    ///
    /// # Errors
    /// The solve fails, or a field stops being finite.
    pub fn step(&mut self) -> Result<()> {
        self.advance()?;
        self.reading().map(drop)
    }

    /// A step, without the reduction for its reading.
    fn advance(&mut self) -> Result<()> {
        self.poisson.leave_level(self.time());
        self.level += 1;
        self.elasticity.advance();
        self.complete_level()
    }

    /// Solves for the potential at the present time again, after a change of voltage or free charge.
    ///
    /// # Errors
    /// As for [`Simulation::step`].
    pub fn solve_potential(&mut self) -> Result<()> {
        self.complete_level()?;
        self.reading().map(drop)
    }

    fn complete_level(&mut self) -> Result<()> {
        let time = self.time();
        let solved = self.poisson.solve(self.elasticity.displacement(), time, &mut self.readings.get_mut().sums);
        // The level before, whose failure would be the cause of any here.
        self.reading()?;
        solved.map_err(|error| self.failure(error))?;
        self.find_force();
        Ok(())
    }

    /// Finds the force that the next step needs, and this rank's parts of the reading.
    pub(super) fn find_force(&mut self) {
        let energy = self.elasticity.find_force(self.poisson.potential(), self.level);
        self.readings.get_mut().defer(self.transient.problem.is_coupled(), energy, &self.poisson);
    }

    /// *Collective.* That of the present level. Inside the time loop it takes a reduction of its own.
    pub(crate) fn reading(&self) -> Result<Ref<'_, Reading>> {
        if self.readings.borrow_mut().catch_up(self.world()) {
            return Ok(self.latest_reading());
        }
        Err(self.failure(Error::run("the displacement is no longer finite")))
    }

    /// The last that is known. Inside the time loop it is that of the level before, until the present one is asked for.
    pub(crate) fn latest_reading(&self) -> Ref<'_, Reading> {
        Ref::map(self.readings.borrow(), |readings| &readings.latest)
    }

    /// Whether any rank's observer has wanted that since the last call. It is the same on every rank.
    pub(crate) fn is_called_to_confer(&self) -> bool {
        self.readings.borrow_mut().sums.take_flag()
    }

    /// After the time loop.
    pub(crate) fn mass_scaling_warning(&self) -> Option<String> {
        self.readings.borrow().added_inertia.warning()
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
