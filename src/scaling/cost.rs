//! A model of the time of a step on any number of ranks:
//!
//! `rate * nodes on the busiest rank + exchanges * (latency + neighbours * overhead) + bytes / bandwidth
//!  + reductions * log2(ranks) * (latency + overhead)`
//!
//! The rate, the CG iterations and the reductions are measured. The rest follows from cutting the mesh into boxes.

use std::fmt;
use std::time::Instant;

use crate::analysis::transient::Simulation;
use crate::case::{Case, MeshSource, with_unit};
use crate::error::Result;
use crate::io::Summary;
use crate::mesh::Grid;
use crate::parallel::World;
use crate::preconditioner::{FEWEST_PER_RANK, RANKS_GATHERED};

/// What it takes a core to post one message and pack it.
const MESSAGE_OVERHEAD: f64 = 0.5e-6;

/// The partitions' work imbalance stays below 5 %.
const BUSIEST_SHARE: f64 = 1.03;

/// Ranks pay while the efficiency is at least this.
const WORTHWHILE_EFFICIENCY: f64 = 0.7;

/// The partitions keep a subdomain about this much longer along the longest axis, which the kernels' rows follow.
const ROW_STRETCH: f64 = 2.5;

/// The network between the ranks. The default is like 100 Gb/s InfiniBand, shared by a dozen ranks at a time.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Interconnect {
    /// Seconds.
    pub latency: f64,
    /// Bytes a second, for each rank.
    pub bandwidth: f64,
}

impl Interconnect {
    pub const DEFAULT: Self = Self { latency: 2e-6, bandwidth: 1e9 };
}

impl fmt::Display for Interconnect {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let latency = with_unit(self.latency, "s");
        let bandwidth = with_unit(self.bandwidth, "B/s");
        write!(formatter, "a network with {latency} of latency and {bandwidth} a rank")
    }
}

pub(crate) struct CostModel {
    interconnect: Interconnect,
    /// In proportion to the nodes along each axis.
    proportions: [f64; 3],
    /// For a node and a step, on a rank that has no neighbours.
    node_seconds: f64,
    /// In a step.
    iterations: f64,
    reductions: f64,
}

/// For one step. Messages and bytes are summed over the ranks.
pub(crate) struct Prediction {
    pub ranks: usize,
    pub nodes: f64,
    pub seconds: f64,
    pub efficiency: f64,
    pub messages: f64,
    pub bytes: f64,
}

impl CostModel {
    /// With the rates of a run that has finished. Without its case, the mesh counts as a cube.
    pub fn from_run(case: Option<&Case>, summary: &Summary, interconnect: Interconnect) -> Self {
        let proportions = case.map_or([1.0; 3], proportions);
        let nodes = summary.nodes as f64;
        let busy_seconds = (summary.seconds.stepping - summary.seconds.waiting) / summary.steps.max(1) as f64;
        Self {
            interconnect,
            proportions,
            node_seconds: busy_seconds / MeanSubdomain::new(proportions, nodes, summary.ranks as f64).nodes,
            iterations: summary.poisson.mean_iterations,
            reductions: summary.per_step.reductions,
        }
    }

    /// With the rates of this core, from some steps of a small example that has the case's order and kind of mesh.
    pub fn from_sample(case: &Case, interconnect: Interconnect) -> Result<Self> {
        const WARM_UP: usize = 15;
        const TIMED: usize = 25;
        let world = World::solo();
        let order = case.mesh.order;
        let sample = match case.mesh.source {
            MeshSource::Blocks { .. } => {
                Case::example("gate")?.with("mesh.size", format!("{} nm", 300 * order))?.with("mesh.order", order)?
            }
            MeshSource::File { .. } => Case::example("round-gate")?.with("mesh.order", order.min(2))?,
        };
        let mut simulation = Simulation::new(&world, &sample.with_automatic_step()?.with("initial.ux", "'0'")?)?;
        (0..WARM_UP).try_for_each(|_| simulation.step())?;
        let iterations = simulation.statistics().iterations;
        let reductions = world.traffic().reductions;
        let started = Instant::now();
        (0..TIMED).try_for_each(|_| simulation.step())?;
        Ok(Self {
            interconnect,
            proportions: proportions(case),
            node_seconds: started.elapsed().as_secs_f64()
                / (TIMED as f64 * simulation.problem().mesh.whole.nodes as f64),
            iterations: (simulation.statistics().iterations - iterations) as f64 / TIMED as f64,
            reductions: (world.traffic().reductions - reductions) as f64 / TIMED as f64,
        })
    }

    pub fn predict(&self, nodes: f64, ranks: usize) -> Prediction {
        let Interconnect { latency, bandwidth } = self.interconnect;
        let mut waiting = 0.0;
        let mut messages = 0.0;
        let mut bytes = 0.0;
        // `count` times over, so many `ranks` each pass `length` bytes in all to or from their `partners`.
        let mut add = |count: f64, ranks: f64, partners: f64, length: f64| {
            waiting += count * (latency + partners * MESSAGE_OVERHEAD + length / bandwidth);
            messages += count * ranks * partners;
            bytes += count * ranks * length;
        };
        let mut holders = ranks as f64;
        let mut unknowns = nodes;
        // On the finest level: the force, the load and the residual, and each iteration's product and smoothing step.
        let mut exchanges = 3.0 + 2.0 * self.iterations;
        let mut bytes_per_node = 40.0 + 12.0 * self.iterations;
        while holders > 1.0 {
            let subdomain = MeanSubdomain::new(self.proportions, unknowns, holders);
            add(exchanges, holders, subdomain.neighbours, subdomain.sent * bytes_per_node / exchanges);
            // A coarser level has 2 exchanges an iteration if it is smoothed once, and 4 if twice. The model takes 3.
            exchanges = 3.0 * self.iterations;
            bytes_per_node = 12.0 * self.iterations;
            unknowns /= 8.0;
            let held = MeanSubdomain::new(self.proportions, unknowns, holders).nodes;
            if held < FEWEST_PER_RANK as f64 {
                let leaders = (holders / RANKS_GATHERED as f64).ceil();
                let members = holders / leaders - 1.0;
                add(2.0 * self.iterations, leaders, members, 4.0 * held * members);
                holders = leaders;
            }
        }
        waiting += self.reductions * (ranks as f64).log2().ceil() * (latency + MESSAGE_OVERHEAD);

        let imbalance = if ranks > 2 { BUSIEST_SHARE } else { 1.0 };
        let busiest = imbalance * MeanSubdomain::new(self.proportions, nodes, ranks as f64).nodes;
        let seconds = self.node_seconds * busiest + waiting;
        let efficiency = self.node_seconds * nodes / (ranks as f64 * seconds);
        Prediction { ranks, nodes, seconds, efficiency, messages, bytes }
    }

    /// Lines for `check`: what `ranks` would give, and when more stop paying.
    pub fn advice(&self, nodes: f64, ranks: usize) -> String {
        let Prediction { seconds, efficiency, .. } = self.predict(nodes, ranks);
        let pays = |&ranks: &usize| self.predict(nodes, ranks).efficiency >= WORTHWHILE_EFFICIENCY;
        let most = (1..31).map(|power| 1 << power).take_while(pays).last().unwrap_or(1);
        format!(
            "about {} a step on {ranks} ranks, at {:.0} % efficiency\nmore than {most} ranks stop paying: under {:.0} % on {}\n\
             this is a model, for {}",
            with_unit(format!("{seconds:.1e}").parse().unwrap_or(seconds), "s"),
            100.0 * efficiency,
            100.0 * WORTHWHILE_EFFICIENCY,
            2 * most,
            self.interconnect,
        )
    }
}

fn proportions(case: &Case) -> [f64; 3] {
    let MeshSource::Blocks { blocks, growth } = &case.mesh.source else { return [1.0; 3] };
    Grid::new(case, blocks, *growth).map_or([1.0; 3], |grid| grid.node_counts().map(|count| count as f64))
}

/// The mean subdomain, when a box is cut into compact parts.
struct MeanSubdomain {
    /// With the copies of those that it shares.
    nodes: f64,
    neighbours: f64,
    /// The nodes that it sends in one exchange.
    sent: f64,
}

impl MeanSubdomain {
    fn new(proportions: [f64; 3], nodes: f64, ranks: f64) -> Self {
        let mut lengths = proportions.map(|length| length * (nodes / proportions.iter().product::<f64>()).cbrt());
        lengths.sort_by(f64::total_cmp);
        // Each length, after the one that it counts as when the cuts are chosen.
        let mut axes = [0, 1, 2].map(|axis| [lengths[axis] / if axis == 2 { ROW_STRETCH } else { 1.0 }, lengths[axis]]);
        axes.sort_by(|a, b| a[0].total_cmp(&b[0]));
        let mut left = ranks;
        let mut held = 1.0;
        let mut reached = 1.0;
        let mut neighbourhood = 1.0;
        for (axis, [counted, length]) in axes.into_iter().enumerate() {
            let side =
                (axes[axis..].iter().map(|lengths| lengths[0]).product::<f64>() / left).powf(1.0 / (3 - axis) as f64);
            // Less than half a cut is none.
            let parts = Some(counted / side).filter(|&parts| parts >= 1.5).unwrap_or(1.0).min(left);
            let own = length / parts;
            let cut_ends = 2.0 * (1.0 - 1.0 / parts);
            left /= parts;
            held *= own + cut_ends / 2.0;
            reached *= own + 1.5 * cut_ends;
            neighbourhood *= 1.0 + cut_ends;
        }
        Self { nodes: held, neighbours: neighbourhood - 1.0, sent: reached - held }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_box_in_eighths_has_seven_neighbours_to_a_part() {
        // Rows count for less when the cuts are chosen, so this box is cut once along each axis.
        let row = 21.0 * ROW_STRETCH;
        let part = MeanSubdomain::new([21.0, row, 21.0], 21.0 * row * 21.0, 8.0);
        let half = (row + 1.0) / 2.0;
        let exact = [11.0 * half * 11.0, 7.0, (121.0 + 2.0 * 11.0 * half) + (22.0 + half) + 1.0];
        assert!(
            [part.nodes, part.neighbours, part.sent].iter().zip(exact).all(|(got, want)| (got - want).abs() < 1e-9)
        );
    }

    fn model(proportions: [f64; 3], interconnect: Interconnect) -> CostModel {
        CostModel { interconnect, proportions, node_seconds: 5e-8, iterations: 3.0, reductions: 8.0 }
    }

    /// 10 x 10 x 400 nodes in 8 slabs. The 7 cuts give the mean slab 1.75 neighbours, and 0.875 of a plane of copies.
    #[test]
    fn a_bar_costs_what_the_formula_gives() {
        let got = model([1.0, 1.0, 40.0], Interconnect::DEFAULT).predict(40_000.0, 8);
        // Two levels make 9 exchanges each: of 100 nodes with 76 bytes in all, and of 25 nodes with 36 bytes.
        let halo_bytes = 1.75 * (100.0 * 76.0 + 25.0 * 36.0);
        // The third is too small to share: 7 slabs of it go to one rank and back in each of the 3 iterations.
        let gathered_bytes = 6.0 * 7.0 * 4.0 * (2.5 * 2.5 * 13.375);
        let microseconds = 0.05 * 1.03 * (100.0 * 50.875)
            + 18.0 * (2.0 + 1.75 * 0.5)
            + 6.0 * (2.0 + 7.0 * 0.5)
            + (halo_bytes + gathered_bytes) / 1e3
            + 8.0 * 3.0 * (2.0 + 0.5);
        let exact = [18.0 * 14.0 + 6.0 * 7.0, 8.0 * halo_bytes + gathered_bytes, microseconds, 250.0 / microseconds];
        for (got, exact) in [got.messages, got.bytes, 1e6 * got.seconds, got.efficiency].into_iter().zip(exact) {
            assert!((got / exact - 1.0).abs() < 1e-12, "{got} against {exact}");
        }
    }

    #[test]
    fn a_slower_network_and_a_smaller_mesh_both_lower_the_efficiency() {
        let efficiency = |network, nodes, ranks| model([3.0, 1.0, 2.0], network).predict(nodes, ranks).efficiency;
        let usual = Interconnect::DEFAULT;
        assert!((efficiency(usual, 1e6, 1) - 1.0).abs() < 1e-12);
        // Surfaces count for nothing in a large enough mesh, which leaves the imbalance.
        assert!((efficiency(usual, 1e24, 1024) * BUSIEST_SHARE - 1.0).abs() < 1e-5);
        assert!(efficiency(usual, 1e7, 1024) < efficiency(usual, 1e8, 1024));
        for slower in [Interconnect { latency: 5e-5, ..usual }, Interconnect { bandwidth: 1e8, ..usual }] {
            assert!(efficiency(slower, 1e7, 1024) < efficiency(usual, 1e7, 1024));
        }
    }
}
