//! The potential at each level. A solve starts from the last, and is judged against the part of the load that varies.

mod reference;
mod terminal;

use std::rc::Rc;
use std::time::Instant;

use reference::ReferenceLoad;
use terminal::Terminal;

use super::Transient;
use super::statistics::Statistics;
use crate::case::Signal;
use crate::error::Result;
use crate::linalg::{Guess, Target, add_scaled};
use crate::preconditioner::SinglePrecision;
use crate::problem::Problem;
use crate::problem::poisson::{Poisson, Ports, Potential, SMALLEST_TOLERANCE, Sources, Wiring};

/// The first level must be solved at least this much further than the tolerance.
const FIRST_LEVEL_FALL: f64 = 1e-4;

/// A guess that leaves no more than this of the load needs a correction too small for its rounding to show.
const GOOD_GUESS: f64 = 0.02;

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
    /// Only at order 1, where the preconditioner's matrix is the true one.
    single_precision: Option<SinglePrecision>,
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
            single_precision: (problem.case.mesh.order == 1).then(|| SinglePrecision::new(&poisson.space)),
            reference: ReferenceLoad::default(),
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
        let square = potential.refresh_residual();
        if potential.reduce_residual(square, floor.max(SMALLEST_TOLERANCE.powi(2) * square)).is_err() {
            let reached = potential.refresh_residual();
            potential.reduce_residual(reached, floor.max(FIRST_LEVEL_FALL.powi(2) * square))?;
        }
        self.reference = ReferenceLoad::new(potential.load.clone(), 0.0, floor);
        self.prepare_to_step();
        Ok(())
    }

    fn prepare_to_step(&mut self) {
        let driven = self.poisson.conductors.iter().filter(|conductor| conductor.wiring == Wiring::Driven).count();
        for (terminal, &voltage) in self.terminals.iter_mut().zip(&self.sources.voltages) {
            terminal.drive(voltage);
            self.reference.discounts.extend(terminal.port_discount(&mut self.potential));
            if terminal.is_driven() && driven <= MOST_WEIGHTED_ELECTRODES {
                terminal.keep_weighting(&mut self.potential);
            }
        }
        self.potential.reductions = 0;
    }

    fn evaluate_sources(&mut self, time: f64) {
        let Sources { voltages, charges } = &mut self.sources;
        voltages.clear();
        voltages.extend(self.terminals.iter().map(|terminal| terminal.source.value(time, [0.0; 3])));
        self.problem.surface_charges.evaluate(&self.problem.mesh, time, charges);
        charges.extend(self.added_charges.iter().flatten());
        charges.extend(self.terminals.iter_mut().zip(&*voltages).filter_map(|(port, &source)| port.inflow(source)));
    }

    /// Closes a level, given each electrode's voltage and charge there.
    pub(super) fn leave_level(&mut self, time: f64, readings: &[[f64; 2]]) {
        self.terminals.iter_mut().zip(readings).for_each(|(terminal, &reading)| terminal.leave_level(time, reading));
    }

    pub(super) fn solve(&mut self, displacement: &[f64], time: f64) -> Result<()> {
        let started = Instant::now();
        self.evaluate_sources(time);
        if self.added_charges.is_some() || !self.problem.surface_charges.is_empty() {
            self.poisson.ungrounded.require_neutral(&self.sources.charges, &self.problem.surface_charges, time)?;
        }
        let change = self.update_residual(displacement);
        let (size, target) = self.reference.size_and_target(change, self.problem.case.solver.tolerance);
        let iterations = self.reduce_residual(size, target)? as u64;
        let statistics = &mut self.statistics;
        statistics.solves += 1;
        statistics.iterations += iterations;
        statistics.max_iterations = statistics.max_iterations.max(iterations);
        statistics.reductions = self.potential.reductions;
        statistics.poisson_seconds += started.elapsed().as_secs_f64();
        Ok(())
    }

    /// Brings the residual to the new load and voltages without a product with P. Returns the square of their
    /// departure from the start.
    fn update_residual(&mut self, displacement: &[f64]) -> f64 {
        let potential = &mut self.potential;
        add_scaled(&mut potential.residual, -1.0, &potential.load);
        potential.apply(displacement, &self.sources);
        let of_load = self.reference.add_load(&self.poisson.space, &potential.load, &mut potential.residual);
        let of_load = self.problem.world().sum(of_load);
        let terminals = self.terminals.iter_mut().zip(&self.sources.voltages);
        of_load + terminals.fold(0.0, |sum, (terminal, &voltage)| sum + terminal.follow(voltage, potential))
    }

    /// Guesses, and lets CG do the rest. `size` is the norm of a typical residual. Returns the iterations.
    fn reduce_residual(&mut self, size: f64, target: f64) -> Result<usize> {
        let space = &self.poisson.space;
        if size > 0.0 {
            self.guess.improve(space, &self.potential.residual, size, &mut self.potential.values);
        }
        let square = self.potential.refresh_residual();
        if square <= target {
            self.poisson.ungrounded.centre(&mut self.potential.values);
            return Ok(0);
        }
        if square <= (GOOD_GUESS * size).powi(2)
            && let Some(iterations) = self.reduce_in_single_precision(square, target)
        {
            return Ok(iterations);
        }
        self.guess.begin_correction(&self.poisson.space, &self.potential.residual, square.sqrt());
        let iterations = self.potential.reduce_residual(square, target)?;
        self.guess.end_correction(&self.poisson.space, &self.potential.residual, &self.potential.correction);
        Ok(iterations)
    }

    fn reduce_in_single_precision(&mut self, square: f64, target: f64) -> Option<usize> {
        let mut preconditioner = self.poisson.preconditioner.borrow_mut();
        let (solver, cycle) = self.single_precision.as_mut().zip(preconditioner.as_multilevel())?;
        let Potential { values, residual, reductions, .. } = &mut self.potential;
        let target = Target { square: target, max_iterations: self.poisson.max_iterations };
        let before = self.problem.world().traffic().reductions;
        let iterations = solver.solve(cycle, &mut self.guess, values, (residual, square), target)?;
        *reductions += self.problem.world().traffic().reductions - before;
        self.poisson.ungrounded.centre(values);
        self.terminals.iter_mut().for_each(|terminal| terminal.note_correction(|node| self.guess.correction(node)));
        Some(iterations)
    }

    /// This rank's parts of the electric energy `phi.P phi / 2`, and of `phi.L u`.
    pub(super) fn energy_and_coupling(&self) -> [f64; 2] {
        let Potential { values, load, residual, .. } = &self.potential;
        let at = |node: u32| values[node as usize];
        let loaded = self.poisson.space.dot(values, load);
        let in_ports: f64 = self.poisson.conductances.iter().map(|&(node, term)| term * at(node).powi(2)).sum();
        let induced: f64 = self.terminals.iter().map(Terminal::induced_work).sum();
        let stored = loaded - self.poisson.space.dot(values, residual) + induced - in_ports;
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

    /// The numbers and the fields that [`PoissonStepper::restore`] needs.
    pub(super) fn save(&self) -> (Vec<f64>, [&[f64]; 2]) {
        let ReferenceLoad { at_start, largest_change, floor, .. } = &self.reference;
        let histories = self.terminals.iter().map(|terminal| terminal.history);
        ([*largest_change, *floor].into_iter().chain(histories).collect(), [&self.potential.values, at_start])
    }

    /// *Collective.* The inverse of [`PoissonStepper::save`], for padded fields.
    pub(super) fn restore(&mut self, displacement: &[f64], time: f64, scalars: &[f64], fields: [Vec<f64>; 2]) {
        let [potential, load_at_start] = fields;
        self.potential.values = potential;
        self.reference = ReferenceLoad::new(load_at_start, scalars[0], scalars[1]);
        self.terminals.iter_mut().zip(&scalars[2..]).for_each(|(terminal, &history)| terminal.history = history);
        self.evaluate_sources(time);
        self.potential.apply(displacement, &self.sources);
        self.potential.refresh_residual();
        self.prepare_to_step();
    }
}
