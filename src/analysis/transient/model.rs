//! All that a run needs before its first level. Building it makes every refusal of bad input.

use std::rc::Rc;

use super::advice::Advice;
use super::probes::Probes;
use super::{Readings, Resolution, Simulation, Statistics};
use crate::case::{Case, Coupling, Drive};
use crate::element::Operators;
use crate::error::Result;
use crate::mesh::Mesh;
use crate::parallel::World;
use crate::problem::elasticity::{Demand, Elasticity};
use crate::problem::poisson::{Conductors, Poisson, Ports};

/// At how many times a varying charge is checked before the run. The run itself checks at every level.
const NEUTRALITY_CHECKS: u32 = 64;

pub(crate) struct Model {
    pub(super) case: Case,
    pub(super) mesh: Rc<Mesh>,
    pub(super) operators: Rc<Operators>,
    conductors: Conductors,
    pub(super) elasticity: Elasticity,
    pub(super) poisson: Poisson,
    pub(super) probes: Probes,
    time_step: f64,
    resolution: Option<Resolution>,
    advice: Advice,
    /// Absent while a cheaper bound has been enough.
    pub(super) stability_limit: Option<f64>,
}

impl Model {
    /// *Collective.*
    pub fn new(world: &World, case: &Case) -> Result<Self> {
        Self::build(world, case).map_err(|error| Advice::explain(case, error))
    }

    fn build(world: &World, case: &Case) -> Result<Self> {
        world.report("building the mesh")?;
        let mesh = Rc::new(Mesh::new(world, case)?);
        world.report("preparing the cells")?;
        let conductors = Conductors::new(case, &mesh)?;
        let probes = Probes::new(case, &mesh)?;
        let mut in_halo = vec![false; mesh.stride()];
        conductors.halo.touched().chain(mesh.halo.touched()).for_each(|node| in_halo[node as usize] = true);
        let operators = Rc::new(Operators::new(&mesh.subdomain, &case.regions, &in_halo));
        let elasticity = Elasticity::new(case, &mesh, &operators)?;
        let poisson = Poisson::new(case, &mesh, &operators, &conductors, Ports::Open)?;
        let case = case.clone();
        let time_step = 0.0;
        let resolution = None;
        let stability_limit = None;
        let mut model = Self {
            case,
            mesh,
            operators,
            conductors,
            elasticity,
            poisson,
            probes,
            time_step,
            resolution,
            advice: Advice::default(),
            stability_limit,
        };

        model.time_step = model.choose_time_step()?;
        model.resolution = Resolution::of(&model.case, &model.mesh, model.time_step)?;
        world.report("looking for traps")?;
        model.advice = Advice::on(&model)?;
        model.elasticity.set_time_step(model.time_step);
        model.wire(Ports::Loaded { time_step: model.time_step })?;
        let last = model.last_level().unwrap_or(0) as f64;
        for check in 0..=NEUTRALITY_CHECKS {
            // Squares, so that the times keep no rhythm that a periodic signal could match.
            let level = (last * (f64::from(check) / f64::from(NEUTRALITY_CHECKS)).powi(2)).ceil();
            model.poisson.require_neutral(level * model.time_step)?;
        }
        Ok(model)
    }

    fn has_ports(&self) -> bool {
        self.case.electrodes.iter().any(|electrode| matches!(electrode.drive, Drive::Port { .. }))
    }

    /// *Collective.* Wires the ports anew, if there are any.
    pub(super) fn wire(&mut self, ports: Ports) -> Result<()> {
        if self.has_ports() {
            self.poisson = Poisson::new(&self.case, &self.mesh, &self.operators, &self.conductors, ports)?;
        }
        Ok(())
    }

    pub fn mesh(&self) -> &Mesh {
        &self.mesh
    }

    pub fn time_step(&self) -> f64 {
        self.time_step
    }

    pub fn resolution(&self) -> Option<&Resolution> {
        self.resolution.as_ref()
    }

    pub fn advice(&self) -> &Advice {
        &self.advice
    }

    pub fn last_level(&self) -> Option<u64> {
        self.case.time.last_level(self.time_step)
    }

    /// *Collective.* Finds the state at level 0.
    pub fn start(mut self) -> Result<Simulation> {
        let mut statistics = Statistics::default();
        self.wire(Ports::Shorted)?;
        self.mesh.world().report("static start")?;
        if self.case.initial.is_none() {
            statistics.static_iterations = self.settle()? as u64;
        }
        self.mesh.world().report("solving for the first potential")?;
        if self.has_ports() {
            // No current flows before the start, so each port holds the charge that it would have if shorted.
            self.poisson.start(self.elasticity.displacement())?;
            let mut readings: Vec<[f64; 2]> = self.poisson.electrode_parts().collect();
            self.mesh.world().sum_each(readings.as_flattened_mut());
            self.wire(Ports::Loaded { time_step: self.time_step })?;
            self.poisson.leave_level(0.0, readings.into_iter());
        }
        statistics.first_iterations = self.poisson.start(self.elasticity.displacement())? as u64;
        if statistics.static_iterations > 0 {
            let potential = (self.case.coupling == Coupling::Full).then(|| self.poisson.potential());
            self.elasticity.cancel_imbalance(&self.case, potential);
        }
        self.into_simulation(0, statistics)
    }

    /// CG on `K + L^T P^-1 L`. Alternating between the two solvers would diverge under strong coupling.
    fn settle(&mut self) -> Result<usize> {
        // The field's share of the force is at most this, so its solves may be that much looser.
        let stiffening = super::time_step::stiffening(&self.case);
        let is_coupled = stiffening > 0.0;
        self.elasticity.settle(&self.case, |displacement, demand, force| {
            match demand {
                _ if !is_coupled => 0,
                Demand::Whole(tolerance) => self.poisson.solve_afresh(displacement, Some(0.0), tolerance)?,
                Demand::Change(tolerance) => self.poisson.solve_afresh(displacement, None, tolerance / stiffening)?,
            };
            self.operators.add_force(
                &self.mesh.halo,
                displacement,
                is_coupled.then(|| self.poisson.potential()),
                force,
            );
            Ok(())
        })
    }

    pub(super) fn into_simulation(self, level: u64, statistics: Statistics) -> Result<Simulation> {
        let readings = Readings::new(&self.case);
        let mut simulation = Simulation { model: self, level, readings, parts: Vec::new(), statistics };
        simulation.find_force_and_read()?;
        Ok(simulation)
    }
}
