//! Fills empty parts, and lightens those that are too heavy.

use crate::{Graph, Quality};

/// A part may exceed the mean load by this fraction.
const TOLERATED_IMBALANCE: f64 = 0.02;

/// There must be at least as many vertices as parts.
pub(crate) fn repair(graph: &Graph, owners: &mut [u32], parts: usize) {
    let mut members = vec![Vec::new(); parts];
    owners.iter().enumerate().for_each(|(vertex, &part)| members[part as usize].push(vertex));
    let loads = Quality::of(graph, owners, parts).loads;
    let limit = (1.0 + TOLERATED_IMBALANCE) * loads.iter().sum::<f64>() / parts as f64;
    let mut state = Parts { graph, owners, members, loads };

    for empty in 0..parts {
        if state.members[empty].is_empty() {
            let donor = state.heaviest_divisible().expect("more vertices than parts in use");
            state.give(state.loosest_vertices(donor)[0], empty);
        }
    }
    // Every move lowers the sum of the squared loads, so this ends.
    while let Some(part) = state.heaviest_divisible().filter(|&part| state.loads[part] > limit) {
        if !state.shed_to_neighbours(part, limit) && !state.shed_to_lightest(part) {
            break;
        }
    }
}

struct Parts<'a> {
    graph: &'a Graph,
    owners: &'a mut [u32],
    /// In vertex order.
    members: Vec<Vec<usize>>,
    loads: Vec<f64>,
}

impl Parts<'_> {
    fn heaviest_divisible(&self) -> Option<usize> {
        let divisible = (0..self.loads.len()).filter(|&part| self.members[part].len() > 1);
        divisible.max_by(|&a, &b| self.loads[a].total_cmp(&self.loads[b]))
    }

    fn lightest(&self, parts: impl Iterator<Item = usize>) -> Option<usize> {
        parts.min_by(|&a, &b| self.loads[a].total_cmp(&self.loads[b]))
    }

    /// A part's vertices, from the one with the most edge weight outside it to the one with the most inside.
    fn loosest_vertices(&self, part: usize) -> Vec<usize> {
        let pull = |&(other, weight): &(u32, f32)| {
            if self.owners[other as usize] as usize == part { weight } else { -weight }
        };
        let attachment = |&vertex: &usize| (self.graph.neighbours(vertex).iter().map(pull).sum(), vertex);
        let mut vertices: Vec<(f32, usize)> = self.members[part].iter().map(attachment).collect();
        vertices.sort_by(|a, b| a.0.total_cmp(&b.0));
        vertices.into_iter().map(|(_, vertex)| vertex).collect()
    }

    /// Whether the taker would still be lighter than the giver is now, by more than rounding.
    fn evens_out(&self, vertex: usize, taker: usize) -> bool {
        self.loads[taker] + self.graph.weights()[vertex] < self.loads[self.owners[vertex] as usize] * (1.0 - 1e-13)
    }

    fn give(&mut self, vertex: usize, taker: usize) {
        let giver = std::mem::replace(&mut self.owners[vertex], taker as u32) as usize;
        let [from, to] = [giver, taker].map(|part| self.members[part].partition_point(|&member| member < vertex));
        self.members[giver].remove(from);
        self.members[taker].insert(to, vertex);
        self.loads[giver] -= self.graph.weights()[vertex];
        self.loads[taker] += self.graph.weights()[vertex];
    }

    /// Returns whether any vertex moved.
    fn shed_to_neighbours(&mut self, part: usize, limit: f64) -> bool {
        let before = self.members[part].len();
        for vertex in self.loosest_vertices(part) {
            let around = self.graph.neighbours(vertex).iter().map(|&(other, _)| self.owners[other as usize] as usize);
            let taker = self.lightest(around).filter(|&taker| self.evens_out(vertex, taker));
            if let Some(taker) = taker.filter(|_| self.loads[part] > limit) {
                self.give(vertex, taker);
            }
        }
        self.members[part].len() < before
    }

    /// The last resort, since it leaves an island. Returns whether a vertex moved.
    fn shed_to_lightest(&mut self, part: usize) -> bool {
        let taker = self.lightest(0..self.loads.len()).unwrap_or(part);
        let vertex = self.loosest_vertices(part).into_iter().find(|&vertex| self.evens_out(vertex, taker));
        vertex.map(|vertex| self.give(vertex, taker)).is_some()
    }
}
