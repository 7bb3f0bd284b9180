//! Where the time of a run goes, and the summary and the closing table that tell it.

use std::time::Instant;

use crate::analysis::transient::Simulation;
use crate::io::summary::{FORMAT, Imbalance, Memory, PerStep, Seconds, Solves, Summary};
use crate::mesh::cell_cost;
use crate::mesh::memory::bytes_as_text;
use crate::parallel::{Machine, Traffic, World, peak_memory};
use crate::problem::Problem;

#[derive(Clone, Copy)]
pub(super) enum Phase {
    Setup,
    Static,
    Stepping,
    Output,
}

/// In the order of [`Timers::of_all_ranks`].
const ROWS: [&str; 8] =
    ["set-up", "static start", "stepping", "  elasticity", "  poisson", "  waiting", "output", "total"];

pub(super) struct Timers {
    lap_start: Instant,
    seconds: [f64; 4],
    steps: u64,
    /// Within the steps alone.
    traffic: Traffic,
    before_step: Traffic,
}

impl Timers {
    pub fn since(start: Instant) -> Self {
        Self {
            lap_start: start,
            seconds: [0.0; 4],
            steps: 0,
            traffic: Traffic::default(),
            before_step: Traffic::default(),
        }
    }

    /// Books all the time since the last lap.
    pub fn lap(&mut self, phase: Phase) {
        let now = Instant::now();
        self.seconds[phase as usize] += (now - self.lap_start).as_secs_f64();
        self.lap_start = now;
    }

    /// The time since the last step went on output.
    pub fn before_step(&mut self, world: &World) {
        self.lap(Phase::Output);
        self.before_step = world.traffic();
    }

    pub fn after_step(&mut self, world: &World) {
        let before = self.before_step;
        let after = world.traffic();
        self.traffic.messages += after.messages - before.messages;
        self.traffic.bytes += after.bytes - before.bytes;
        self.traffic.reductions += after.reductions - before.reductions;
        self.traffic.waiting_seconds += after.waiting_seconds - before.waiting_seconds;
        self.steps += 1;
        self.lap(Phase::Stepping);
    }

    /// *Collective.*
    fn of_all_ranks(&self, simulation: &Simulation) -> Vec<[f64; 8]> {
        let [setup, static_start, stepping, output] = self.seconds;
        let statistics = simulation.statistics();
        let elasticity = statistics.elasticity_seconds;
        let poisson = statistics.poisson_seconds;
        let waiting = self.traffic.waiting_seconds;
        let total = self.seconds.iter().sum();
        simulation.world().gather_one([setup, static_start, stepping, elasticity, poisson, waiting, output, total])
    }

    /// *Collective.* Since the start or the restart.
    pub fn summary(&mut self, simulation: &Simulation, machine: &Machine) -> Summary {
        self.lap(Phase::Output);
        let world = simulation.world();
        let Problem { case, mesh, .. } = simulation.problem();
        let ranks = self.of_all_ranks(simulation);
        let [setup, static_start, stepping, elasticity, poisson, waiting, output, total] = means(&ranks);
        let busy: Vec<f64> = ranks.iter().map(|[_, _, stepping, _, _, waiting, ..]| stepping - waiting).collect();
        let cost_of = |region: &u32| cell_cost(&case.regions[*region as usize].material);
        let work = world.gather_one(mesh.subdomain.cell_regions.iter().map(cost_of).sum::<f64>());
        let per_step = |count: u64| count as f64 / self.steps.max(1) as f64;
        let memory = peak_memory();
        Summary {
            format: FORMAT,
            version: env!("CARGO_PKG_VERSION").into(),
            title: case.title.clone(),
            ranks: world.size(),
            machines: machine.count,
            oversubscribed: world.any(machine.ranks > machine.cores),
            instruction_set: crate::simd::instruction_set().into(),
            order: case.mesh.order,
            nodes: mesh.nodes,
            elements: mesh.cells,
            steps: self.steps,
            dt: simulation.time_step(),
            time_end: case.time.end,
            ended_early: false,
            seconds: Seconds { setup, static_start, stepping, elasticity, poisson, waiting, output, total },
            poisson: solves(simulation),
            per_step: PerStep {
                messages: per_step(world.sum(self.traffic.messages)),
                bytes: per_step(world.sum(self.traffic.bytes)),
                reductions: per_step(self.traffic.reductions),
            },
            imbalance: Imbalance { work: sawsim_partition::imbalance(&work), time: sawsim_partition::imbalance(&busy) },
            peak_memory_bytes: Memory { max: world.max(memory), sum: world.sum(memory) },
            warnings: Vec::new(),
        }
    }

    /// *Collective.* The least, the mean and the most that a rank spent.
    pub fn table(&self, simulation: &Simulation, summary: &Summary) -> String {
        let ranks = self.of_all_ranks(simulation);
        let means = means(&ranks);
        let mut text = format!("\n{:<14}{:>10}{:>10}{:>10}{:>8}\n", "seconds", "min", "mean", "max", "share");
        for (row, (name, mean)) in ROWS.iter().zip(means).enumerate() {
            let all = || ranks.iter().map(|rank| rank[row]);
            let least = all().fold(f64::INFINITY, f64::min);
            let most = all().fold(0.0, f64::max);
            let share = 100.0 * mean / means[ROWS.len() - 1];
            text += &format!("{name:<14}{least:>10.3}{mean:>10.3}{most:>10.3}{share:>6.0} %\n");
        }
        let solves = &summary.poisson;
        let memory = bytes_as_text(summary.peak_memory_bytes.sum as f64);
        let iterations = format!("{:.1} iterations a solve, at most {}", solves.mean_iterations, solves.max_iterations);
        format!("{text}\nPoisson: {iterations}. Peak memory: {memory}.")
    }
}

fn means(ranks: &[[f64; 8]]) -> [f64; 8] {
    std::array::from_fn(|row| ranks.iter().map(|rank| rank[row]).sum::<f64>() / ranks.len() as f64)
}

fn solves(simulation: &Simulation) -> Solves {
    let statistics = simulation.statistics();
    Solves {
        preconditioner: simulation.problem().case.solver.preconditioner.name().into(),
        solves: statistics.solves,
        iterations: statistics.iterations,
        mean_iterations: statistics.iterations as f64 / statistics.solves.max(1) as f64,
        max_iterations: statistics.max_iterations,
        first_iterations: statistics.first_iterations,
        static_iterations: statistics.static_iterations,
        reductions_per_iteration: statistics.reductions as f64 / statistics.iterations.max(1) as f64,
    }
}
