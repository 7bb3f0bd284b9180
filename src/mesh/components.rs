//! The connected pieces of a mesh, across the ranks.

use std::ops::Range;

use super::Subdomain;
use crate::lists::{distinct, root};
use crate::parallel::Halo;

/// Pieces that share no node, numbered alike on every rank.
pub(crate) struct Components {
    pub count: usize,
    /// The runs of nodes that lie in one piece, in order, each with its piece.
    pub runs: Vec<(Range<usize>, usize)>,
}

impl Components {
    /// *Collective.* The pieces that the accepted cells form. Nodes are also joined where the halo joins them.
    pub fn new(subdomain: &Subdomain, halo: &Halo, accepts: impl Fn(usize) -> bool) -> Self {
        let cells = (0..subdomain.cell_count()).filter(|&cell| accepts(cell)).map(|cell| subdomain.nodes_of(cell));
        Self::of_groups(&subdomain.point_ids, halo, cells)
    }

    /// *Collective.* The same for any nodes with these global `ids`, where each of the `groups` is in one piece.
    pub(super) fn of_groups<'a>(ids: &[u64], halo: &Halo, groups: impl Iterator<Item = &'a [u32]>) -> Self {
        let mut parents: Vec<u32> = (0..ids.len() as u32).collect();
        // A piece's label is one more than its largest id, and zero is for no piece.
        let mut labels = vec![0; parents.len()];
        for nodes in groups {
            let first = root(&mut parents, nodes[0]);
            for &node in nodes {
                let other = root(&mut parents, node);
                parents[other as usize] = first;
                labels[node as usize] = ids[node as usize] + 1;
            }
        }
        let roots: Vec<u32> = (0..parents.len() as u32).map(|node| root(&mut parents, node)).collect();
        loop {
            for (node, &root) in roots.iter().enumerate() {
                labels[root as usize] = labels[root as usize].max(labels[node]);
            }
            let settled: Vec<u64> = roots.iter().map(|&root| labels[root as usize]).collect();
            labels.copy_from_slice(&settled);
            halo.max(&mut labels);
            if !halo.world().any(labels != settled) {
                break;
            }
        }

        let named = labels.iter().zip(ids).filter(|&(label, id)| *label == id + 1);
        let all = distinct(halo.world().gather(named.map(|(&label, _)| label).collect()));
        let mut runs = Vec::new();
        let mut start = 0;
        for run in labels.chunk_by(u64::eq) {
            runs.extend(all.binary_search(&run[0]).map(|piece| (start..start + run.len(), piece)));
            start += run.len();
        }
        Self { count: all.len(), runs }
    }

    /// Drops the pieces that are not wanted, and numbers the rest anew.
    pub fn retain(&mut self, is_wanted: impl Fn(usize) -> bool) {
        let wanted: Vec<usize> = (0..self.count).filter(|&piece| is_wanted(piece)).collect();
        self.runs.retain_mut(|(_, piece)| wanted.binary_search(piece).map(|number| *piece = number).is_ok());
        self.count = wanted.len();
    }

    /// The piece that holds a node.
    pub fn of(&self, node: usize) -> Option<usize> {
        let run = self.runs.get(self.runs.partition_point(|(nodes, _)| nodes.end <= node));
        run.filter(|(nodes, _)| nodes.contains(&node)).map(|&(_, piece)| piece)
    }

    /// Each node that lies in a piece, with its piece.
    pub fn nodes(&self) -> impl Iterator<Item = (usize, usize)> {
        self.runs.iter().flat_map(|(nodes, piece)| nodes.clone().map(|node| (node, *piece)))
    }
}
