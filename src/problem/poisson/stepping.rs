//! The solve of each time level, which starts from the last and is judged against the load that varies.

use super::{Poisson, SMALLEST_TOLERANCE, Wiring};
use crate::error::Result;
use crate::linalg::{Target, add_scaled};
use crate::simd::{Doubles, vectorised};

/// The first level must be solved at least this much further than the tolerance.
const POLISH: f64 = 1e-4;

/// A guess that leaves no more than this of the load needs a correction too small for its rounding to show.
const GOOD_GUESS: f64 = 0.02;

/// What a residual is measured against. The numbers are squares of norms.
#[derive(Default)]
pub(super) struct Yardstick {
    load_at_start: Vec<f64>,
    /// The largest departure from that load so far.
    largest_change: f64,
    /// What rounding leaves of the whole load.
    floor: f64,
    /// Rows of the load that count for less than the norm says, and by how much.
    pub discounts: Vec<(u32, f64)>,
}

impl Poisson {
    /// *Collective.* Solves the first level, and returns the iterations from zero to the tolerance.
    pub fn start(&mut self, displacement: &[f64]) -> Result<usize> {
        let iterations = self.solve_afresh(displacement, Some(0.0), self.settings.tolerance)?;
        let floor = self.space.world.sum(self.space.rounding_square(&self.potential));
        // What is left of a bias would come out later as a wave, and might hide a small one. So the solve goes on to
        // the rounding error, if a slow preconditioner lets it.
        let square = self.refresh_residual();
        if self.reduce(square, floor.max(SMALLEST_TOLERANCE.powi(2) * square)).is_err() {
            let reached = self.refresh_residual();
            self.reduce(reached, floor.max(POLISH.powi(2) * square))?;
        }
        self.yardstick = Yardstick { load_at_start: self.load.clone(), floor, ..Yardstick::default() };
        self.prepare_to_step();
        Ok(iterations)
    }

    /// Only now, since the static start needs neither and is when memory peaks.
    fn prepare_to_step(&mut self) {
        self.examine_electrodes();
        self.guess.allocate(self.potential.len());
    }

    /// Closes a level, given each electrode's voltage and charge there.
    pub fn leave_level(&mut self, time: f64, readings: impl Iterator<Item = [f64; 2]>) {
        self.terminals.iter_mut().zip(readings).for_each(|(terminal, reading)| terminal.leave_level(time, reading));
    }

    /// *Collective.* Returns the iterations.
    pub fn solve(&mut self, displacement: &[f64], time: f64) -> Result<usize> {
        add_scaled(&mut self.residual, -1.0, &self.load);
        self.assemble_load(displacement, Some(time));
        self.ungrounded.require_neutral(&self.charges, time)?;
        let change = self.add_load_to_residual();
        let change = self.space.world.sum(change) + self.drive_electrodes(time);
        let Yardstick { largest_change, floor, .. } = &mut self.yardstick;
        *largest_change = largest_change.max(change);
        let size = largest_change.max(*floor).sqrt();
        let target = floor.max(self.settings.tolerance.max(SMALLEST_TOLERANCE).powi(2) * *largest_change);

        if size > 0.0 {
            self.guess.improve(&self.space, &self.residual, size, &mut self.potential);
        }
        let square = self.refresh_residual();
        if square <= target {
            self.ungrounded.centre(&mut self.potential);
            return Ok(0);
        }
        if square <= (GOOD_GUESS * size).powi(2)
            && let Some(iterations) = self.reduce_in_single_precision(square, target)
        {
            return Ok(iterations);
        }
        self.guess.begin_correction(&self.space, &self.residual, square.sqrt());
        let iterations = self.reduce(square, target)?;
        self.guess.end_correction(&self.space, &self.residual, &self.correction);
        Ok(iterations)
    }

    fn reduce_in_single_precision(&mut self, square: f64, target: f64) -> Option<usize> {
        let (solver, cycle) = self.single_solver.as_mut().zip(self.preconditioner.as_multilevel())?;
        let target = Target { square: target, max_iterations: self.settings.max_iterations };
        let before = self.space.world.traffic().reductions;
        let iterations =
            solver.solve(cycle, &mut self.guess, &mut self.potential, (&mut self.residual, square), target)?;
        self.reductions += self.space.world.traffic().reductions - before;
        self.ungrounded.centre(&mut self.potential);
        for terminal in self.terminals.iter_mut().filter(|terminal| matches!(terminal.wiring, Wiring::Driven(_))) {
            let column = terminal.column(&self.matrix, &self.space, self.solver.scratch());
            terminal.induced =
                column.flux.iter().map(|&(node, flux)| flux * self.guess.correction(node as usize)).sum();
        }
        Some(iterations)
    }

    /// Returns this rank's part of the square of the load's departure from the start.
    fn add_load_to_residual(&mut self) -> f64 {
        let load = &self.load[..];
        let at_start = &self.yardstick.load_at_start[..];
        let residual = &mut self.residual[..];
        let weights = &self.space.weights[..];
        let discount = |&(row, excess): &(u32, f64)| excess * (load[row as usize] - at_start[row as usize]).powi(2);
        let square = vectorised!(|simd| {
            let mut sum = Doubles::splat(simd, 0.0);
            for at in Doubles::starts(simd, load.len()) {
                let now = Doubles::load(simd, load, at);
                now.add_to(residual, at);
                let change = now - Doubles::load(simd, at_start, at);
                sum = (change * Doubles::load(simd, weights, at)).mul_add(change, sum);
            }
            sum.sum()
        });
        square - self.yardstick.discounts.iter().map(discount).sum::<f64>()
    }

    /// Sets the voltages, and returns twice the energy that their departures from the start would store.
    fn drive_electrodes(&mut self, time: f64) -> f64 {
        let mut square = 0.0;
        for index in 0..self.terminals.len() {
            let rise = self.terminals[index].drive(time, &mut self.potential);
            if rise == 0.0 {
                continue;
            }
            if self.terminals[index].capacitance.is_none() {
                self.examine_driven(index);
            }
            let terminal = &mut self.terminals[index];
            square += terminal.capacitance.unwrap_or(0.0) * terminal.departure().powi(2);
            let column = terminal.column(&self.matrix, &self.space, self.solver.scratch());
            column.flux.iter().for_each(|&(node, flux)| self.residual[node as usize] -= rise * flux);
        }
        square
    }

    /// The numbers and the fields that [`Poisson::restore`] needs.
    pub fn save(&self) -> (Vec<f64>, [&[f64]; 2]) {
        let scalars = [self.yardstick.largest_change, self.yardstick.floor];
        let histories = self.terminals.iter().map(|terminal| terminal.history);
        (scalars.into_iter().chain(histories).collect(), [&self.potential, &self.yardstick.load_at_start])
    }

    /// *Collective.* The inverse of [`Poisson::save`], for padded fields.
    pub fn restore(&mut self, displacement: &[f64], time: f64, scalars: &[f64], fields: [Vec<f64>; 2]) {
        let [potential, load_at_start] = fields;
        self.potential = potential;
        self.yardstick =
            Yardstick { load_at_start, largest_change: scalars[0], floor: scalars[1], discounts: Vec::new() };
        for (terminal, &history) in self.terminals.iter_mut().zip(&scalars[2..]) {
            terminal.history = history;
            terminal.drive(time, &mut self.potential);
        }
        self.assemble_load(displacement, Some(time));
        self.refresh_residual();
        self.prepare_to_step();
    }
}
