//! The potential at each level. A solve starts from the last, and is judged against the part of the load that varies.

mod correction;
mod reference;
mod terminal;

use std::rc::Rc;
use std::time::Instant;

use correction::Corrector;
use reference::ReferenceLoad;
use terminal::Terminal;

use super::Transient;
use super::statistics::Statistics;
use crate::case::Signal;
use crate::error::Result;
use crate::linalg::{Guess, add_scaled, dot};
use crate::parallel::DeferredSums;
use crate::problem::Problem;
use crate::problem::poisson::{Poisson, Ports, Potential, SMALLEST_TOLERANCE, Sources, Wiring};

/// The first level must be solved at least this much further than the tolerance.
const FIRST_LEVEL_FALL: f64 = 1e-4;

/// With more driven electrodes than this, none keeps its weighting potential. Each costs a vector, and a pass over it
/// at every level.
const MOST_WEIGHTED_ELECTRODES: usize = 8;

/// Every method that solves is *collective*.
pub(crate) struct PoissonStepper {
    problem: Rc<Problem>,
    poisson: Rc<Poisson>,
    potential: Potential,
    /// One for each electrode.
    terminals: Vec<Terminal>,
    /// Of the present level. Its charges include what flows into the ports.
    sources: Sources,
    /// This rank's part of the free charge that a program has added, once it has.
    added_charges: Option<Vec<(u32, f64)>>,
    guess: Guess,
    corrector: Corrector,
    reference: ReferenceLoad,
    pub(super) statistics: Statistics,
}

impl PoissonStepper {
    /// *Collective.*
    pub(super) fn new(transient: &Transient, ports: Ports) -> Result<Self> {
        let problem = &transient.problem;
        let poisson = problem.poisson(ports)?;
        let terminal = |index: usize| {
            let of_port = transient.driven_port.as_ref().filter(|port| port.0 == index).map(|port| &port.1);
            let source = of_port.or(problem.case.electrodes[index].drive.voltage());
            Terminal::new(poisson.clone(), index, source.cloned().unwrap_or(Signal::constant(0.0)))
        };
        Ok(Self {
            problem: problem.clone(),
            potential: Potential::new(poisson.clone()),
            terminals: (0..poisson.conductors.len()).map(terminal).collect(),
            sources: Sources::default(),
            added_charges: None,
            guess: Guess::new(poisson.scale, problem.mesh.stride()),
            corrector: Corrector::new(problem, &poisson),
            reference: ReferenceLoad::new(&poisson),
            statistics: Statistics::default(),
            poisson,
        })
    }

    pub fn potential(&self) -> &[f64] {
        &self.potential.values
    }

    /// Solves the first level.
    pub(super) fn start(&mut self, displacement: &[f64]) -> Result<()> {
        self.evaluate_sources(0.0);
        let potential = &mut self.potential;
        let tolerance = self.problem.case.solver.tolerance;
        self.statistics.first_iterations = potential.solve_from_zero(displacement, &self.sources, tolerance)? as u64;
        let floor = self.problem.world().sum(self.poisson.space.rounding_square(&potential.values));
        // What is left of a bias would come out later as a wave, and might hide a small one. So the solve goes on to
        // the rounding error, if a slow preconditioner lets it.
        potential.find_residual();
        let square = potential.join_residual();
        if potential.reduce_residual(square, floor.max(SMALLEST_TOLERANCE.powi(2) * square)).is_err() {
            potential.find_residual();
            let reached = potential.join_residual();
            potential.reduce_residual(reached, floor.max(FIRST_LEVEL_FALL.powi(2) * square))?;
        }
        self.reference.at_start = potential.load.clone();
        self.reference.floor = floor;
        self.prepare_to_step();
        Ok(())
    }

    fn prepare_to_step(&mut self) {
        let driven = self.poisson.conductors.iter().filter(|conductor| conductor.wiring == Wiring::Driven).count();
        for (terminal, &voltage) in self.terminals.iter_mut().zip(&self.sources.voltages) {
            terminal.drive(voltage);
            if let Some((id, weight)) = terminal.port_weight(&mut self.potential) {
                self.reference.of_load.limit_weight(id, weight);
            }
            if terminal.is_driven() && driven <= MOST_WEIGHTED_ELECTRODES {
                terminal.keep_weighting(&mut self.potential);
            }
        }
        self.potential.release_work_vectors();
    }

    fn evaluate_sources(&mut self, time: f64) {
        let Sources { voltages, charges } = &mut self.sources;
        voltages.clear();
        voltages.extend(self.terminals.iter().map(|terminal| terminal.source.value(time, [0.0; 3])));
        self.problem.surface_charges.evaluate(&self.problem.mesh, time, charges);
        charges.extend(self.added_charges.iter().flatten());
        charges.extend(self.terminals.iter_mut().zip(&*voltages).filter_map(|(port, &source)| port.inflow(source)));
    }

    /// Starts each port with this voltage and charge.
    pub(super) fn charge_ports(&mut self, readings: &[[f64; 2]]) {
        self.terminals.iter_mut().zip(readings).for_each(|(terminal, &reading)| terminal.leave_level(0.0, reading));
    }

    /// Closes the level at this time.
    pub(super) fn leave_level(&mut self, time: f64) {
        for port in self.terminals.iter_mut().filter(|terminal| terminal.is_port()) {
            port.leave_level(time, port.reading(&self.potential));
        }
    }

    /// The `riders` share its first reduction.
    pub(super) fn solve(&mut self, displacement: &[f64], time: f64, riders: &mut DeferredSums) -> Result<()> {
        let started = Instant::now();
        self.evaluate_sources(time);
        if self.added_charges.is_some() || !self.problem.surface_charges.is_empty() {
            self.poisson.ungrounded.require_neutral(&self.sources.charges, &self.problem.surface_charges, time)?;
        }
        self.update_residual(displacement);
        let Self { potential, reference, guess, terminals, .. } = self;
        let world = self.problem.world();
        if reference.size() > 0.0 {
            guess.improve(world, &potential.residual, reference.size(), &mut potential.values, riders);
        }
        let reductions_before = world.traffic().reductions;
        let iterations = self.corrector.correct(potential, reference, guess, terminals)? as u64;
        let statistics = &mut self.statistics;
        statistics.solves += 1;
        statistics.iterations += iterations;
        statistics.max_iterations = statistics.max_iterations.max(iterations);
        statistics.reductions += if iterations > 0 { world.traffic().reductions - reductions_before } else { 0 };
        statistics.poisson_seconds += started.elapsed().as_secs_f64();
        Ok(())
    }

    /// Brings the residual to the new load and voltages without a product with P, and notes their departure from the
    /// start.
    fn update_residual(&mut self, displacement: &[f64]) {
        let potential = &mut self.potential;
        add_scaled(&mut potential.residual, -1.0, &potential.load);
        potential.apply(displacement, &self.sources);
        self.reference.add_load(&self.poisson.space, &potential.load, &mut potential.residual);
        let terminals = self.terminals.iter_mut().zip(&self.sources.voltages);
        self.reference.of_voltages =
            terminals.fold(0.0, |sum, (terminal, &voltage)| sum + terminal.follow(voltage, potential));
    }

    /// This rank's parts of the electric energy `phi.P phi / 2`, and of `phi.L u`.
    pub(super) fn energy_and_coupling(&self) -> [f64; 2] {
        let Potential { values, load, residual, .. } = &self.potential;
        let at = |node: u32| values[node as usize];
        let loaded = dot(values, load);
        let in_ports: f64 = self.poisson.conductances.iter().map(|&(node, term)| term * at(node).powi(2)).sum();
        let induced: f64 = self.terminals.iter().map(Terminal::induced_work).sum();
        let stored = loaded - dot(values, residual) + induced - in_ports;
        [stored / 2.0, loaded - self.sources.charges.iter().map(|&(node, charge)| charge * at(node)).sum::<f64>()]
    }

    /// This rank's parts of each electrode's voltage and charge.
    pub(super) fn electrode_parts(&self) -> impl Iterator<Item = [f64; 2]> {
        self.terminals.iter().map(|terminal| terminal.reading(&self.potential))
    }

    /// Replaces an electrode's signal, from the next solve on.
    pub fn set_source(&mut self, electrode: usize, source: Signal) {
        self.terminals[electrode].source = source;
    }

    /// *Collective.* Replaces the free charge that a program has added: this rank's part of it at each node.
    pub fn set_free_charge(&mut self, added: Vec<(u32, f64)>, time: f64) -> Result<()> {
        let all = [&self.problem.sources(time).charges[..], &added].concat();
        self.poisson.ungrounded.require_neutral(&all, &self.problem.surface_charges, time)?;
        self.added_charges = Some(added);
        Ok(())
    }

    /// *Collective.* The numbers and the whole fields that [`PoissonStepper::restore`] needs.
    pub(super) fn save(&self) -> (Vec<f64>, [Vec<f64>; 2]) {
        let mut histories: Vec<f64> = self.terminals.iter().map(Terminal::owned_history).collect();
        self.problem.world().sum_each(&mut histories);
        let mut at_start = self.reference.at_start.clone();
        self.poisson.halo.sum(&mut at_start);
        let scalars = [self.reference.largest_change, self.reference.floor].into_iter().chain(histories);
        (scalars.collect(), [self.potential.values.clone(), at_start])
    }

    pub(super) fn saved_scalars(&self) -> usize {
        2 + self.terminals.len()
    }

    /// *Collective.* The inverse of [`PoissonStepper::save`], for padded fields.
    pub(super) fn restore(&mut self, displacement: &[f64], time: f64, scalars: &[f64], fields: [Vec<f64>; 2]) {
        let [potential, mut at_start] = fields;
        self.potential.values = potential;
        self.terminals.iter_mut().zip(&scalars[2..]).for_each(|(terminal, &history)| terminal.history = history);
        self.evaluate_sources(time);
        let Self { potential, poisson, .. } = self;
        potential.apply(displacement, &self.sources);
        potential.find_residual();
        poisson.halo.sum(&mut potential.residual);
        poisson.halo.keep_owned(&mut potential.residual);

        // The parts of the first load are those of the present one, and the owner has the difference.
        let mut present = potential.load.clone();
        poisson.halo.sum(&mut present);
        add_scaled(&mut at_start, -1.0, &present);
        poisson.halo.keep_owned(&mut at_start);
        add_scaled(&mut at_start, 1.0, &potential.load);
        self.reference.at_start = at_start;
        self.reference.largest_change = scalars[0];
        self.reference.floor = scalars[1];
        self.prepare_to_step();
    }
}
