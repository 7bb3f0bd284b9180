//! The layers of unknowns by which a subdomain reaches into its neighbours.

use super::triplets::{self, Triplet};
use crate::linalg::{MERGED_IDS, System};
use crate::lists::distinct;
use crate::parallel::Halo;

/// Some of a rank's own unknowns, and the other ranks' that lie near them.
pub(super) struct Widened {
    /// In order.
    pub ids: Vec<u64>,
    /// Joins them to those of the other ranks.
    pub halo: Halo,
    /// The other ranks' terms in their rows.
    pub others: Vec<Triplet>,
}

impl Widened {
    /// *Collective.* Adds so many `layers` to the own `ids`, which must hold all that another rank's layers can reach.
    /// `own_row` finds their rows. A layer takes in only the ids that it `admits`.
    pub fn new(
        system: &System,
        mut ids: Vec<u64>,
        own_row: impl Fn(u64) -> Option<usize>,
        layers: usize,
        admits: impl Fn(u64) -> bool,
    ) -> Self {
        let with_others = |ids: Vec<u64>| {
            let halo = Halo::new(system.halo.world(), &ids);
            let terms = |row: usize| triplets::of_row(&system.matrix, &system.ids, row);
            let others = triplets::exchange(&halo, |entry| own_row(ids[entry]).into_iter().flat_map(terms));
            Self { ids, halo, others }
        };
        let mut widened = with_others(ids);
        for _ in 0..layers {
            // A floating electrode is next to every node along it, however far away, so no layer grows from it.
            let layer = widened.others.iter().filter(|term| term[0] < MERGED_IDS).map(|term| term[1]);
            ids = distinct(layer.filter(|&id| admits(id)).chain(widened.ids));
            widened = with_others(ids);
        }
        widened
    }
}
