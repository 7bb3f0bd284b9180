//! Values at the shared nodes of each level, and the transfers between them, in double precision.
//!
//! A shared node is interpolated only from shared nodes and conductors, so these transfers need no other values.

use super::rim::RimPlan;
use crate::linalg::{MERGED_IDS, RowMatrix};
use crate::preconditioner::coarsening::Interpolation;

pub(super) struct SharedValues {
    /// For each level, the finest first.
    pub values: Vec<Vec<f64>>,
    /// The interpolation to each level: from the next one's shared nodes, and from the solution below the last.
    from_next: Vec<Vec<Term>>,
    from_below: Vec<Vec<Term>>,
}

struct Term {
    node: u32,
    parent: u32,
    weight: f64,
}

impl SharedValues {
    /// `levels` has the matrix of each, and the interpolation from the next.
    pub fn new(plans: &[RimPlan], levels: &[(RowMatrix, Interpolation)]) -> Self {
        let below = levels.last().map_or(&[][..], |(_, last)| &last.ids);
        let mut from_next = Vec::new();
        let mut from_below = Vec::new();
        for (depth, (plan, (_, Interpolation { matrix, ids }))) in plans.iter().zip(levels).enumerate() {
            let terms = |find: &dyn Fn(u32) -> Option<usize>| {
                let rows = plan.shared.iter().zip(0..).map(|(shared, node)| (node, matrix.row(shared.entry as usize)));
                let term = |node, (column, weight)| Some(Term { node, parent: find(column)? as u32, weight });
                rows.flat_map(|(node, row)| row.filter_map(move |entry| term(node, entry))).collect()
            };
            let next = plans.get(depth + 1);
            from_next.push(terms(&|column| next?.shared.binary_search_by_key(&column, |node| node.entry).ok()));
            // A conductor has the same value on every level.
            from_below.push(terms(&|column| {
                let id = ids[column as usize];
                below.binary_search(&id).ok().filter(|_| next.is_none() || id >= MERGED_IDS)
            }));
        }
        Self { values: plans.iter().map(|plan| vec![0.0; plan.shared.len()]).collect(), from_next, from_below }
    }

    /// Sets each coarser level's values to the restriction of the finest's.
    pub fn restrict(&mut self) {
        for (depth, terms) in self.from_next.iter().enumerate() {
            let [finer, coarser, ..] = &mut self.values[depth..] else { break };
            coarser.fill(0.0);
            terms.iter().for_each(|term| coarser[term.parent as usize] += term.weight * finer[term.node as usize]);
        }
    }

    /// Adds to each level's values those of all the coarser ones, and the solution below them.
    pub fn interpolate(&mut self, below: &[f32]) {
        for depth in (0..self.values.len()).rev() {
            let Some((values, coarser)) = self.values[depth..].split_first_mut() else { break };
            for term in &self.from_below[depth] {
                values[term.node as usize] += term.weight * f64::from(below[term.parent as usize]);
            }
            let Some(coarser) = coarser.first() else { continue };
            for term in &self.from_next[depth] {
                values[term.node as usize] += term.weight * coarser[term.parent as usize];
            }
        }
    }
}
