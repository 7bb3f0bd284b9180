//! Coarsening without a grid: each unknown joins a group of those that it is most strongly coupled to.

use super::rows::RowMatrix;
use super::system::{Coarsening, Interpolation, MERGED_IDS, System};

/// A coupling is strong from this share of the strongest in its row.
const STRONG: f64 = 0.25;

pub(super) struct Aggregation;

impl Coarsening for Aggregation {
    fn coarsen(&mut self, system: &System) -> Option<Interpolation> {
        let count = system.ids.len();
        let owned = system.halo.owned(count);
        let may_join = |unknown: usize| owned[unknown] && system.is_active(unknown) && system.ids[unknown] < MERGED_IDS;
        let strong = |unknown: usize| {
            let strongest = system.matrix.row(unknown).map(|(_, value)| -value).fold(0.0, f64::max);
            let columns = system.matrix.row(unknown).filter(move |&(_, value)| -value >= STRONG * strongest);
            columns.map(|(column, _)| column as usize).filter(|&column| may_join(column))
        };
        // One more than the id of each unknown's root, or zero.
        let mut groups = vec![0; count];
        for root in (0..count).filter(|&root| may_join(root)) {
            if groups[root] == 0 && strong(root).all(|other| groups[other] == 0) {
                strong(root).chain([root]).for_each(|member| groups[member] = system.ids[root] + 1);
            }
        }
        let seeded = groups.clone();
        for unknown in (0..count).filter(|&unknown| owned[unknown] && system.is_active(unknown) && seeded[unknown] == 0)
        {
            let neighbour = strong(unknown).map(|other| seeded[other]).find(|&group| group > 0 && may_join(unknown));
            groups[unknown] = neighbour.unwrap_or(system.ids[unknown] + 1);
        }
        let shrinks = (0..count).any(|unknown| groups[unknown] > 0 && groups[unknown] != system.ids[unknown] + 1);
        system.halo.max(&mut groups);

        let mut ids: Vec<u64> = groups.iter().filter_map(|group| group.checked_sub(1)).collect();
        ids.sort_unstable();
        ids.dedup();
        let matrix = RowMatrix::from_rows(count, ids.len(), |unknown, row| {
            if let Some(id) = groups[unknown].checked_sub(1) {
                row.add(ids.partition_point(|&other| other < id) as u32, 1.0);
            }
        });
        system.halo.world().any(shrinks).then_some(Interpolation { matrix, ids })
    }
}
