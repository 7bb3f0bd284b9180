//! Balanced partitions of a weighted graph, through METIS. No MPI and no physics.
//!
//! ```
//! use sawsim_partition::{Edge, Graph, Quality};
//!
//! let chain: Vec<Edge> = (0..99).map(|vertex| Edge { ends: [vertex, vertex + 1], weight: 1.0 }).collect();
//! let graph = Graph::new(vec![1.0; 100], &chain);
//! let owners = graph.partition(2)?;
//! assert_eq!(Quality::of(&graph, &owners, 2).edge_cut, 1.0);
//! # Ok::<(), sawsim_partition::Error>(())
//! ```

mod graph;
mod multilevel;
mod quality;
mod repair;

pub use graph::{Edge, Graph};
pub use multilevel::{Bisection, Error};
pub use quality::{Quality, imbalance};

/// With fewer vertices than this to a part, METIS bisects empty graphs and complains on standard output.
const FEWEST_VERTICES_FOR_METIS: f64 = 3.0;

impl Graph {
    /// The part that owns each vertex. The same graph always gives the same answer.
    ///
    /// No part is empty unless there are more parts than vertices, and none is heavier than the mean by more than 2 %
    /// or one vertex.
    ///
    /// # Errors
    /// The graph is too large for METIS, or for memory.
    ///
    /// # Panics
    /// If `parts` is zero.
    pub fn partition(&self, parts: usize) -> Result<Vec<u32>, Error> {
        assert!(parts > 0, "a partition needs at least one part");
        if parts >= self.vertex_count() {
            return Ok((0..self.vertex_count() as u32).collect());
        }
        let share = self.weights().iter().sum::<f64>() / parts as f64;
        let heaviest = self.weights().iter().copied().fold(0.0, f64::max);
        let mut owners = if parts == 1 || share < FEWEST_VERTICES_FOR_METIS * heaviest {
            self.deal_in_order(share, parts)
        } else {
            multilevel::partition(self, parts)?
        };
        repair::repair(self, &mut owners, parts);
        Ok(owners)
    }

    /// The side of each vertex, 0 or 1. The same graph and goal always give the same answer.
    ///
    /// Neither side is empty if there are two vertices. The tolerance may be missed where single vertices are heavy.
    ///
    /// # Errors
    /// The graph is too large for METIS, or for memory.
    pub fn bisect(&self, goal: &Bisection) -> Result<Vec<u32>, Error> {
        if self.vertex_count() < 2 {
            return Ok(vec![0; self.vertex_count()]);
        }
        let mut sides = multilevel::bisect(self, goal)?;
        if sides.iter().all(|&side| side == sides[0]) {
            sides[0] ^= 1;
        }
        Ok(sides)
    }

    /// Gives each part a run of consecutive vertices that weighs about `share`.
    fn deal_in_order(&self, share: f64, parts: usize) -> Vec<u32> {
        let mut dealt = 0.0;
        let owner = |weight: &f64| {
            dealt += weight;
            (((dealt - weight / 2.0) / share) as usize).min(parts - 1) as u32
        };
        self.weights().iter().map(owner).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn lattice(side: u32, weight: impl Fn(u32) -> f64) -> Graph {
        let edges: Vec<Edge> = (0..side.pow(3))
            .flat_map(|vertex| [1, side, side * side].map(|stride| (vertex, stride)))
            .filter(|(vertex, stride)| vertex / stride % side + 1 < side)
            .map(|(vertex, stride)| Edge { ends: [vertex, vertex + stride], weight: 1.0 })
            .collect();
        Graph::new((0..side.pow(3)).map(weight).collect(), &edges)
    }

    fn assert_balanced(graph: &Graph, parts: usize) {
        let loads = Quality::of(graph, &graph.partition(parts).unwrap(), parts).loads;
        let mean = loads.iter().sum::<f64>() / parts as f64;
        let slack = graph.weights().iter().copied().fold(0.02 * mean, f64::max);
        assert!(loads.iter().all(|&load| load <= (mean + slack) * (1.0 + 1e-12)), "{parts} parts: {loads:?}");
        assert_eq!(loads.iter().filter(|&&load| load > 0.0).count(), parts.min(graph.vertex_count()));
    }

    #[test]
    fn any_number_of_parts_is_balanced_and_none_is_empty() {
        let uneven = lattice(6, |vertex| [0.55, 1.0, 1.3][vertex as usize / 72]);
        let lopsided = lattice(4, |vertex| if vertex == 9 { 1e3 } else { 1.0 });
        let scattered = Graph::new(vec![1e-20; 100], &[]);
        for parts in 1..=230 {
            [&uneven, &lopsided, &scattered].into_iter().for_each(|graph| assert_balanced(graph, parts));
        }
    }

    #[test]
    fn the_cut_of_a_cube_is_near_that_of_three_planes_and_repeats() {
        let graph = lattice(16, |_| 1.0);
        let owners = graph.partition(8).unwrap();
        assert!(Quality::of(&graph, &owners, 8).edge_cut < 1.35 * 3.0 * 256.0);
        assert_eq!(owners, graph.partition(8).unwrap());
    }

    #[test]
    fn a_bisection_gives_each_side_its_share_and_leaves_none_empty() {
        let goal = Bisection { share: 0.25, tolerance: 0.01, cuts: 4, seed: 0 };
        let graph = lattice(8, |_| 1.0);
        let quality = Quality::of(&graph, &graph.bisect(&goal).unwrap(), 2);
        assert!((quality.loads[0] / 128.0 - 1.0).abs() <= 0.03 && quality.edge_cut < 1.2 * 64.0, "{quality:?}");
        let lopsided = Graph::new(vec![1.0, 1e6], &[Edge { ends: [0, 1], weight: 1.0 }]).bisect(&goal).unwrap();
        assert_ne!(lopsided[0], lopsided[1]);
    }

    #[test]
    fn repeated_edges_add_up_and_loops_are_dropped() {
        let edges = [[0, 1], [1, 0], [1, 1]].map(|ends| Edge { ends, weight: 1.5 });
        let graph = Graph::new(vec![1.0, 3.0], &edges);
        assert_eq!(graph.neighbours(1), [(0, 3.0)]);
        let quality = Quality::of(&graph, &[0, 1], 2);
        assert_eq!((quality.edge_cut, quality.imbalance()), (3.0, 0.5));
    }

    #[test]
    fn an_empty_graph_has_an_empty_partition() {
        assert_eq!(Graph::new(Vec::new(), &[]).partition(3).unwrap(), []);
    }
}
