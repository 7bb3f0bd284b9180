//! The paper's manager: it couples the two solvers, finds the static start, and runs the time loop.

mod advice;
mod control;
mod derived;
mod model;
mod probes;
mod readings;
mod resolution;
mod sampler;
mod saved;
#[cfg(test)]
mod tests;
mod time_step;
pub(crate) mod verification;

use std::time::Instant;

pub(crate) use model::Model;
pub(crate) use readings::{Readings, Statistics};
pub(crate) use resolution::{Resolution, transit_time};
pub use sampler::Sampler;
pub(crate) use saved::SavedState;

use crate::case::{Case, Coupling, with_unit};
use crate::element::components;
use crate::error::{Error, Result};
use crate::mesh::Mesh;
use crate::parallel::World;

/// A case on its way through time. Under MPI, every rank must make the same calls in the same order.
pub struct Simulation {
    model: Model,
    level: u64,
    readings: Readings,
    /// This rank's parts of the readings.
    parts: Vec<f64>,
    statistics: Statistics,
}

impl Simulation {
    /// Builds the mesh and finds the state at time zero.
    ///
    /// # Errors
    /// The case does not fit its mesh, or the static solve fails.
    pub fn new(world: &World, case: &Case) -> Result<Self> {
        Model::new(world, case)?.start()
    }

    /// Advances by one time step. It may go on past the case's `time.end`.
    ///
    /// # Errors
    /// The solve fails, or a field stops being finite.
    pub fn step(&mut self) -> Result<()> {
        let started = Instant::now();
        let time = self.time();
        let electrodes = self.readings.electrodes.iter().map(|electrode| [electrode.voltage, electrode.charge]);
        self.model.poisson.leave_level(time, electrodes);
        self.model.elasticity.advance();
        self.level += 1;
        self.statistics.seconds.elasticity += started.elapsed().as_secs_f64();
        self.solve_potential()
    }

    /// Solves for the potential at the present time again, after a change of voltage or free charge.
    ///
    /// # Errors
    /// As for [`Simulation::step`].
    pub fn solve_potential(&mut self) -> Result<()> {
        let started = Instant::now();
        let time = self.time();
        let reductions = self.model.poisson.reductions;
        let solved = self.model.poisson.solve(self.model.elasticity.displacement(), time);
        let iterations = solved.map_err(|error| self.failure(&error.to_string()))?;
        self.statistics.count(iterations, self.model.poisson.reductions - reductions);
        self.statistics.seconds.poisson += started.elapsed().as_secs_f64();
        self.find_force_and_read()
    }

    fn find_force_and_read(&mut self) -> Result<()> {
        let started = Instant::now();
        let times = [self.level, self.level + 1].map(|level| self.time_of(level));
        let Model { case, elasticity, poisson, probes, mesh, .. } = &mut self.model;
        let is_coupled = case.coupling == Coupling::Full;
        let [kinetic, added_kinetic, work] = elasticity.find_force(is_coupled.then(|| poisson.potential()), times);
        self.statistics.seconds.elasticity += started.elapsed().as_secs_f64();

        let [electric, coupling] = poisson.energy_and_coupling();
        let strain = (work - if is_coupled { coupling } else { 0.0 }) / 2.0;
        self.parts.clear();
        self.parts.extend([kinetic, added_kinetic, strain, electric]);
        self.parts.extend(poisson.electrode_parts().flatten());
        self.parts.extend(probes.parts(elasticity.displacement(), poisson.potential()).flatten());
        mesh.world().sum_each(&mut self.parts);
        if !self.parts.iter().all(|part| part.is_finite()) {
            return Err(self.failure("the displacement is no longer finite"));
        }
        self.readings.update(&self.parts, is_coupled);
        Ok(())
    }

    fn failure(&self, cause: &str) -> Error {
        Error::run(format!("at step {} (t = {}), {cause}", self.level, with_unit(self.time(), "s")))
    }

    /// How many steps have been taken.
    pub fn level(&self) -> u64 {
        self.level
    }

    /// The level at which the case's `time.end` is reached, if it has one.
    pub fn last_level(&self) -> Option<u64> {
        self.model.last_level()
    }

    /// In seconds.
    pub fn time(&self) -> f64 {
        self.time_of(self.level)
    }

    fn time_of(&self, level: u64) -> f64 {
        level as f64 * self.time_step()
    }

    /// In seconds.
    pub fn time_step(&self) -> f64 {
        self.model.time_step()
    }

    pub(crate) fn case(&self) -> &Case {
        &self.model.case
    }

    pub(crate) fn mesh(&self) -> &Mesh {
        &self.model.mesh
    }

    pub(crate) fn world(&self) -> &World {
        self.mesh().world()
    }

    /// At this rank's nodes.
    pub(crate) fn displacement(&self) -> [&[f64]; 3] {
        components(self.model.elasticity.displacement()).map(|values| &values[..self.mesh().subdomain.node_count()])
    }

    /// At this rank's nodes.
    pub(crate) fn potential(&self) -> &[f64] {
        &self.model.poisson.potential()[..self.mesh().subdomain.node_count()]
    }

    pub(crate) fn readings(&self) -> &Readings {
        &self.readings
    }

    pub(crate) fn statistics(&self) -> &Statistics {
        &self.statistics
    }
}
