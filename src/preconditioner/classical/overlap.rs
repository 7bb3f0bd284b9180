//! A rank's unknowns and some layers of its neighbours', with their part of the whole matrix.

use crate::linalg::{LocalSystem, RowMatrix, System};
use crate::parallel::Halo;
use crate::preconditioner::coarsening::Interpolation;
use crate::preconditioner::triplets;
use crate::preconditioner::widening::Widened;

/// *Collective.* The system of this rank's subdomain, with its ids in order and zero beyond the last layer, and the
/// halo that joins the subdomains wherever they overlap.
pub(super) fn subdomain(system: &System, layers: usize) -> (LocalSystem, Halo) {
    let world = system.halo.world();
    let system = Interpolation::without_repeats(system).galerkin_product(system).0.joined(world);
    let own_row = |id: &u64| system.ids.binary_search(id).ok();
    let Widened { ids, halo, others } = Widened::new(&system, system.ids.clone(), |id| own_row(&id), layers, |_| true);

    let places: Vec<u32> = system.ids.iter().map(|id| ids.partition_point(|other| other < id) as u32).collect();
    let others = triplets::summed(&ids, &others);
    let matrix = RowMatrix::from_rows(ids.len(), ids.len(), |row, sum| {
        let own = own_row(&ids[row]).into_iter().flat_map(|row| system.matrix.row(row));
        own.for_each(|(column, value)| sum.add(places[column as usize], value));
        others.row(row).for_each(|(column, value)| sum.add(column, value));
    });
    let magnitude = |id: &u64| own_row(id).map_or(0.0, |row| system.magnitudes[row]);
    let mut magnitudes: Vec<f64> = ids.iter().map(magnitude).collect();
    halo.max(&mut magnitudes);
    (LocalSystem { matrix, ids, magnitudes }, halo)
}
