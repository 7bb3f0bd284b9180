//! The first level of a simulation: equilibrium, the case's `[initial]` state, or one that was saved.

use super::leapfrog::Leapfrog;
use super::mass_scaling::AddedInertia;
use super::poisson::PoissonStepper;
use super::readings::Readings;
use super::{Simulation, Transient};
use crate::analysis::statics;
use crate::case::{Formula, with_unit};
use crate::error::{Error, Result};
use crate::problem::Problem;
use crate::problem::poisson::Ports;

/// A level's state, in a form that does not depend on the partition.
pub(crate) struct SavedState {
    pub level: u64,
    /// The same on every rank.
    pub scalars: Vec<f64>,
    /// Each has the whole value at every node of this rank.
    pub fields: Vec<Vec<f64>>,
    /// Two sums, or none.
    pub added_inertia: Vec<f64>,
}

impl SavedState {
    /// The displacement, the velocity, and two fields of the Poisson solver.
    pub const FIELDS: usize = 8;

    /// After a static start, the force that it left unbalanced follows them.
    pub const MOST_FIELDS: usize = Self::FIELDS + 3;
}

impl Transient {
    /// *Collective.* Finds the state at level 0.
    pub fn start(&self) -> Result<Simulation> {
        let problem = &*self.problem;
        problem.world().report("static start")?;
        // Nothing acts on a network before its pulse, so the solver that all ports share need not be wired anew.
        let is_biased = self.driven_port.is_none();
        let mut static_iterations = 0;
        let [mut displacement, velocity] = initial_state(problem)?;
        if is_biased && problem.case.initial.is_none() {
            drop(displacement);
            statics::Equilibrium { displacement, iterations: static_iterations } = statics::equilibrium(problem)?;
        }

        problem.world().report("solving for the first potential")?;
        let shorted = (is_biased && problem.has_ports()).then(|| self.shorted_readings(&displacement)).transpose()?;
        let mut poisson = PoissonStepper::new(self, self.loaded_ports())?;
        poisson.charge_ports(&shorted.unwrap_or_default());
        poisson.start(&displacement)?;
        let imbalance =
            (static_iterations > 0).then(|| statics::imbalance(problem, &displacement, poisson.potential()));
        let elasticity = Leapfrog::new(self, [displacement, velocity], imbalance.unwrap_or_default(), 0);
        self.simulation(elasticity, poisson, 0, static_iterations)
    }

    /// No current flows before the start, so each port holds the charge that it would have if shorted.
    fn shorted_readings(&self, displacement: &[f64]) -> Result<Vec<[f64; 2]>> {
        let mut poisson = PoissonStepper::new(self, Ports::Shorted)?;
        poisson.start(displacement)?;
        let mut readings: Vec<[f64; 2]> = poisson.electrode_parts().collect();
        self.problem.world().sum_each(readings.as_flattened_mut());
        Ok(readings)
    }

    /// *Collective.* The inverse of [`Simulation::save`].
    pub fn resume(&self, SavedState { level, scalars, mut fields, added_inertia }: SavedState) -> Result<Simulation> {
        let mut poisson = PoissonStepper::new(self, self.loaded_ports())?;
        fields.iter_mut().for_each(|field| field.resize(self.problem.mesh.stride(), 0.0));
        let imbalance =
            if fields.len() == SavedState::MOST_FIELDS { fields.split_off(SavedState::FIELDS) } else { Vec::new() };
        let fields = <[Vec<f64>; SavedState::FIELDS]>::try_from(fields).ok();
        let Some([ux, uy, uz, vx, vy, vz, electric @ ..]) = fields.filter(|_| scalars.len() == poisson.saved_scalars())
        else {
            return Err(Error::input("the checkpoint does not hold a state of this case"));
        };
        let elasticity = Leapfrog::new(self, [[ux, uy, uz].concat(), [vx, vy, vz].concat()], imbalance.concat(), level);
        poisson.restore(elasticity.displacement(), level as f64 * self.time_step, &scalars, electric);
        let mut simulation = self.simulation(elasticity, poisson, level, 0)?;
        simulation.readings.get_mut().added_inertia = AddedInertia(added_inertia.try_into().unwrap_or_default());
        Ok(simulation)
    }

    fn simulation(
        &self,
        elasticity: Leapfrog,
        poisson: PoissonStepper,
        level: u64,
        static_iterations: usize,
    ) -> Result<Simulation> {
        let readings = Readings::default().into();
        let mut simulation =
            Simulation { transient: self.clone(), elasticity, poisson, readings, level, static_iterations };
        simulation.find_force();
        simulation.reading()?;
        // That force belongs to the start, and not to the steps.
        simulation.elasticity.seconds = 0.0;
        Ok(simulation)
    }
}

impl Simulation {
    /// *Collective.*
    pub(crate) fn save(&self) -> Result<SavedState> {
        self.reading()?;
        let mesh = &self.problem().mesh;
        let (scalars, electric) = self.poisson.save();
        let imbalance = self.elasticity.imbalance();
        let vectors =
            [self.elasticity.displacement(), &self.elasticity.velocity, &electric[0], &electric[1], &imbalance];
        let fields = vectors.into_iter().flat_map(|vector| vector.chunks(mesh.stride()));
        Ok(SavedState {
            level: self.level,
            scalars,
            fields: fields.map(|field| field[..mesh.subdomain.node_count()].to_vec()).collect(),
            added_inertia: self.readings.borrow().added_inertia.0.into(),
        })
    }
}

/// *Collective.* The displacement and the velocity of `[initial]`, or rest, with what is prescribed at the start.
pub(super) fn initial_state(problem: &Problem) -> Result<[Vec<f64>; 2]> {
    let Problem { case, mesh, elasticity, .. } = problem;
    let mut state = [(); 2].map(|()| vec![0.0; 3 * mesh.stride()]);
    if let Some(initial) = &case.initial {
        let fill = |(formula, values): (&Option<Formula>, &mut [f64])| {
            let Some(formula) = formula else { return Ok(()) };
            for node in (0..values.len()).filter(|&node| elasticity.mass[node] > 0.0) {
                values[node] = formula.value(0.0, mesh.wrapped_point(node));
                if !values[node].is_finite() {
                    let [x, y, z] = mesh.wrapped_point(node).map(|x| with_unit(x, "m"));
                    return Err(initial.place.error("an initial value is not finite", format!("at ({x}, {y}, {z})")));
                }
            }
            Ok(())
        };
        let components = state.iter_mut().flat_map(|vector| vector.chunks_mut(mesh.stride()));
        mesh.world().agree(initial.displacement.iter().chain(&initial.velocity).zip(components).try_for_each(fill))?;
    }
    elasticity.constraints.impose(&elasticity.constraints.first_values(mesh), &mut state[0]);
    Ok(state)
}
