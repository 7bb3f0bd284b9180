//! The *rim* of a subdomain on one level: the nodes that it shares, and the layers of its neighbours' beyond them.
//!
//! The neighbours' terms of the matrix lie on the rim. They are kept apart from the rank's own terms, whose rows so
//! stay as regular as those of its cells.

use rustc_hash::FxHashMap;

use crate::linalg::{MERGED_IDS, RowMatrix, System};
use crate::lists::distinct;
use crate::parallel::Links;
use crate::preconditioner::coarsening::Interpolation;
use crate::preconditioner::triplets::{self, Triplet};
use crate::preconditioner::widening::Widened;

/// A node that this rank holds together with others.
#[derive(Clone, Copy)]
pub(super) struct SharedNode {
    /// Among the rank's own.
    pub entry: u32,
    /// On the rim.
    pub place: u32,
    pub is_owned: bool,
    /// This rank's term's share of the row. The shares are a partition of unity.
    pub share: f32,
}

/// What set-up knows of a rim. It holds no fixed unknown and no conductor.
pub(super) struct RimPlan {
    /// In order.
    pub ids: Vec<u64>,
    /// In the order of their ids.
    pub shared: Vec<SharedNode>,
    /// The own entries that may lie on another rank's rim. The shared ones come first.
    pub lent: Vec<u32>,
    /// From those to the rims.
    pub links: Links,
    /// The other ranks' terms. The rim's values end at its last layer, with zero beyond.
    pub matrix: RowMatrix,
    pub row_sums: Vec<f64>,
    /// Whether several ranks hold the node.
    pub is_shared: Vec<bool>,
    /// The rim's rows of the interpolation from the next level.
    interpolation: Vec<Triplet>,
}

impl RimPlan {
    /// *Collective.*
    pub fn new(system: &System, interpolation: &Interpolation, layers: usize) -> Self {
        let id_of = |entry: u32| system.ids[entry as usize];
        let mut lent = system.shared_nodes();
        let shared_count = lent.len();
        let mut own_rows: FxHashMap<u64, u32> = lent.iter().map(|&entry| (id_of(entry), entry)).collect();
        let mut reached = 0;
        for _ in 0..layers {
            for index in std::mem::replace(&mut reached, lent.len())..lent.len() {
                let columns = system.matrix.row(lent[index] as usize).map(|(column, _)| column);
                let nodes = columns.filter(|&column| system.is_free_node(column as usize));
                lent.extend(nodes.filter(|&node| own_rows.insert(id_of(node), node).is_none()));
            }
        }
        lent[shared_count..].sort_unstable();
        let lent_ids: Vec<u64> = lent.iter().map(|&entry| id_of(entry)).collect();
        let own_row = |id: u64| own_rows.get(&id).map(|&row| row as usize);
        let widened = Widened::new(system, distinct(lent_ids.clone()), own_row, layers, |id| id < MERGED_IDS);

        let mut row_sums: Vec<f64> =
            widened.ids.iter().map(|&id| own_row(id).map_or(0.0, |row| system.row_sums[row])).collect();
        widened.halo.max(&mut row_sums);
        let is_shared_here = |id: &u64| lent_ids[..shared_count].binary_search(id).is_ok();
        let mut is_shared: Vec<u8> = widened.ids.iter().map(|id| is_shared_here(id).into()).collect();
        widened.halo.max(&mut is_shared);
        let all = itertools::izip!(widened.ids.iter().copied(), row_sums, is_shared.into_iter().map(|flag| flag == 1));
        let rim = all.filter(|&(id, row_sum, is_shared)| row_sum > 0.0 && (is_shared || own_row(id).is_none()));
        let (ids, row_sums, is_shared): (Vec<u64>, Vec<f64>, Vec<bool>) = rim.collect();

        let weights = |id: u64| {
            let row = own_row(id).into_iter().flat_map(|row| interpolation.matrix.row(row));
            row.map(move |(column, weight)| [id, interpolation.ids[column as usize], weight.to_bits()])
        };
        let mut all_weights = triplets::exchange(&widened.halo, |entry| weights(widened.ids[entry]));
        all_weights.sort_unstable();
        all_weights.dedup_by_key(|term| [term[0], term[1]]);

        let shared_node = |&entry: &u32| {
            let own: f64 = system.matrix.row(entry as usize).map(|(_, value)| value.abs()).sum();
            let place = ids.partition_point(|&id| id < id_of(entry)) as u32;
            SharedNode {
                entry,
                place,
                is_owned: system.halo.foreign().binary_search(&entry).is_err(),
                share: (own / system.row_sums[entry as usize]) as f32,
            }
        };
        Self {
            shared: lent[..shared_count].iter().map(shared_node).collect(),
            lent,
            links: Links::new(system.halo.world(), &lent_ids, &ids),
            matrix: triplets::summed(&ids, &widened.others),
            row_sums,
            is_shared,
            interpolation: all_weights,
            ids,
        }
    }

    /// From the rim of the next level.
    pub fn interpolation(&self, coarser: &Self) -> RowMatrix {
        triplets::summed_between(&self.ids, &coarser.ids, &self.interpolation)
    }
}
