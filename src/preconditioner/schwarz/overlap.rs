//! A rank's unknowns and some layers of its neighbours', with their part of the whole matrix.

use std::rc::Rc;

use sprs::{CsMat, TriMat};

use crate::linalg::rows::RowMatrix;
use crate::linalg::{MERGED_IDS, System};
use crate::mesh::Mesh;
use crate::parallel::{Halo, World};
use crate::preconditioner::Multilevel;
use crate::preconditioner::multilevel::coarsening;

pub(super) struct Overlapping {
    /// In order.
    pub ids: Vec<u64>,
    /// Joins the subdomains wherever they overlap.
    pub halo: Halo,
    /// On this rank alone, with zero beyond the last layer.
    pub cycle: Multilevel,
}

/// The ids of a row and a column, and the bits of a term to add there.
type Term = [u64; 3];

impl Overlapping {
    /// *Collective.* The system's ids must be in order, and without repeats.
    pub fn new(mesh: &Mesh, system: &System, layers: usize) -> Self {
        let world = system.halo.world();
        let mut ids = system.ids.clone();
        let mut halo = Halo::new(world, &ids);
        let mut terms = terms_of_others(system, &ids, &halo);
        for _ in 0..layers {
            // A floating electrode is next to every node along it, however far away, so no layer grows from it.
            ids.extend(terms.iter().filter(|term| term[0] < MERGED_IDS).map(|term| term[1]));
            ids.sort_unstable();
            ids.dedup();
            halo = Halo::new(world, &ids);
            terms = terms_of_others(system, &ids, &halo);
        }

        let own_row = |row: usize| system.ids.binary_search(&ids[row]).ok();
        let places: Vec<u32> = system.ids.iter().map(|id| ids.partition_point(|other| other < id) as u32).collect();
        let others = summed(&ids, &terms);
        let matrix = RowMatrix::from_rows(ids.len(), ids.len(), |row, sum| {
            let own = own_row(row).into_iter().flat_map(|row| system.matrix.row(row));
            own.for_each(|(column, value)| sum.add(places[column as usize], value));
            if let Some(others) = others.outer_view(row) {
                others.iter().for_each(|(column, &value)| sum.add(column as u32, value));
            }
        });
        let magnitude = |row: usize| own_row(row).map_or(0.0, |row| system.magnitudes[row]);
        let mut magnitudes: Vec<f64> = (0..ids.len()).map(magnitude).collect();
        halo.max(&mut magnitudes);

        let mut coarsening = coarsening(mesh);
        coarsening.adopt(world, &ids);
        let alone = Rc::new(Halo::new(&World::solo(), &ids));
        let cycle = Multilevel::with(mesh, coarsening, System::new(matrix, ids.clone(), alone, magnitudes));
        Self { ids, halo, cycle }
    }
}

/// *Collective.* The other ranks' parts of the rows with these `ids`, which the `halo` joins.
fn terms_of_others(system: &System, ids: &[u64], halo: &Halo) -> Vec<Term> {
    let mut outgoing = vec![Vec::new(); halo.world().size()];
    for (rank, entries) in halo.neighbours() {
        for row in entries.iter().filter_map(|&entry| system.ids.binary_search(&ids[entry as usize]).ok()) {
            let term = |(column, value): (u32, f64)| [system.ids[row], system.ids[column as usize], value.to_bits()];
            outgoing[rank].extend(system.matrix.row(row).map(term));
        }
    }
    halo.world().exchange(outgoing).concat()
}

/// The terms that lie among the `ids`, as a matrix.
fn summed(ids: &[u64], terms: &[Term]) -> CsMat<f64> {
    let mut matrix = TriMat::new((ids.len(), ids.len()));
    for [row, column, bits] in terms {
        if let (Ok(row), Ok(column)) = (ids.binary_search(row), ids.binary_search(column)) {
            matrix.add_triplet(row, column, f64::from_bits(*bits));
        }
    }
    matrix.to_csr()
}
