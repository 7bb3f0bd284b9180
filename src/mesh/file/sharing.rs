//! What each rank holds and shares, given the rank of each cell.

use rustc_hash::FxHashSet;

use super::{NONE, Whole};
use crate::case::Case;
use crate::mesh::cell_cost;
use crate::mesh::partition::Share;

impl Whole {
    /// Tells this mesh's cells and their order from those of another.
    pub(super) fn fingerprint(&self) -> u32 {
        let mut hasher = crc32fast::Hasher::new();
        self.arrangement.adjacent.as_flattened().iter().for_each(|cell| hasher.update(&cell.to_le_bytes()));
        hasher.finalize()
    }

    /// The share of each rank, and the faces that are cut.
    pub(super) fn shares(&self, case: &Case, owners: &[u32], ranks: usize) -> (Vec<Share>, u64) {
        let mesh = &self.mesh;
        let mut shares = vec![Share::default(); ranks];
        let mut cut_faces = 0;
        let mut first_holder = vec![NONE; mesh.node_count()];
        let mut holders = Vec::new();
        for (cell, &rank) in owners.iter().enumerate() {
            shares[rank as usize].cells += 1;
            shares[rank as usize].work += cell_cost(&case.regions[mesh.cell_regions[cell] as usize].material);
            let across = self.arrangement.adjacent[cell].iter().filter_map(|&other| owners.get(other as usize));
            cut_faces += across.filter(|&&other| other < rank).count() as u64;
            for unknown in mesh.nodes_of(cell).iter().map(|&node| mesh.unknown_ids[node as usize] as u32) {
                match first_holder[unknown as usize] {
                    NONE => first_holder[unknown as usize] = rank,
                    first if first != rank => holders.extend([[unknown, first], [unknown, rank]]),
                    _ => {}
                }
            }
        }
        holders.sort_unstable();
        holders.dedup();

        let mut pairs = FxHashSet::default();
        for of_one_node in holders.chunk_by(|a, b| a[0] == b[0]) {
            for &[_, rank] in of_one_node {
                let others = of_one_node.iter().filter(|other| other[1] != rank);
                shares[rank as usize].halo_nodes += 1;
                shares[rank as usize].neighbours +=
                    others.filter(|other| pairs.insert([rank, other[1]])).count() as u64;
            }
        }
        (shares, cut_faces)
    }
}
