//! The whole row of every unknown that a rank holds, and the other ranks' unknowns that those rows name.

use rustc_hash::FxHashMap;

use crate::linalg::{MERGED_IDS, System};
use crate::lists::distinct;
use crate::parallel::Halo;
use crate::preconditioner::triplets::{self, Triplet};

/// The system's unknowns come first, and then the *ghosts*.
pub(super) struct GhostedSystem<'a> {
    pub system: &'a System,
    pub ids: Vec<u64>,
    pub is_owned: Vec<bool>,
    /// Of the unknowns on a cut or with repeats. Every holder has the same values, in the order of their ids.
    whole_rows: FxHashMap<u32, Vec<(u32, f64)>>,
    halo: Halo,
}

impl<'a> GhostedSystem<'a> {
    /// *Collective.* The long rows of floating electrodes stay partial.
    pub fn new(system: &'a System) -> Self {
        let mut ids = system.ids.clone();
        let touched = distinct(system.halo.touched().filter(|&entry| ids[entry as usize] < MERGED_IDS));
        let terms = terms_from_all_ranks(system, &touched);

        let mut index_of: FxHashMap<u64, Option<u32>> = terms.values().flatten().map(|term| (term[1], None)).collect();
        for (index, id) in ids.iter().enumerate().rev() {
            index_of.entry(*id).and_modify(|known| *known = Some(index as u32));
        }
        let mut entry = |terms: &[Triplet]| {
            let column = *index_of.entry(terms[0][1]).or_default().get_or_insert_with(|| {
                ids.push(terms[0][1]);
                ids.len() as u32 - 1
            });
            (column, terms.iter().map(|term| f64::from_bits(term[2])).sum())
        };
        let whole_row =
            |row: u32| (row, terms[&system.ids[row as usize]].chunk_by(|a, b| a[1] == b[1]).map(&mut entry).collect());
        let whole_rows = touched.into_iter().map(whole_row).collect();
        let mut is_owned = system.halo.owned(system.ids.len());
        is_owned.resize(ids.len(), false);
        Self { system, halo: Halo::new(system.halo.world(), &ids), ids, is_owned, whole_rows }
    }

    pub fn owned(&self) -> impl Iterator<Item = usize> {
        (0..self.system.ids.len()).filter(|&unknown| self.is_owned[unknown])
    }

    /// Replaces the contents of `entries` by a row.
    pub fn row(&self, row: usize, entries: &mut Vec<(u32, f64)>) {
        entries.clear();
        match self.whole_rows.get(&(row as u32)) {
            Some(whole) => entries.extend(whole),
            None => entries.extend(self.system.matrix.row(row)),
        }
    }

    /// *Collective.* The owner's `value` for every unknown and ghost.
    pub fn share<T: bytemuck::Pod + std::ops::Add<Output = T>>(&self, value: impl Fn(usize) -> T) -> Vec<T> {
        let mut values = vec![T::zeroed(); self.ids.len()];
        self.owned().for_each(|unknown| values[unknown] = value(unknown));
        self.halo.sum(&mut values);
        values
    }
}

/// *Collective.* For the id of each of the `rows`, its terms in order.
fn terms_from_all_ranks(system: &System, rows: &[u32]) -> FxHashMap<u64, Vec<Triplet>> {
    let mut terms = FxHashMap::<u64, Vec<Triplet>>::default();
    for row in rows.iter().map(|&row| row as usize) {
        terms.entry(system.ids[row]).or_default().extend(triplets::of_row(&system.matrix, &system.ids, row));
    }
    for term in triplets::exchange(&system.halo, |entry| terms.get(&system.ids[entry]).into_iter().flatten().copied()) {
        terms.entry(term[0]).or_default().push(term);
    }
    terms.values_mut().for_each(|terms| terms.sort_unstable());
    terms
}
