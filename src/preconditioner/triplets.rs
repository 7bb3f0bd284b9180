//! Rows of a matrix on their way to another rank.

use crate::linalg::RowMatrix;
use crate::lists::Buckets;
use crate::parallel::Halo;

/// The ids of a row and a column, and the bits of one rank's term there.
pub(super) type Triplet = [u64; 3];

/// `ids` names the rows and the columns.
pub(super) fn of_row(matrix: &RowMatrix, ids: &[u64], row: usize) -> impl Iterator<Item = Triplet> {
    matrix.row(row).map(move |(column, value)| [ids[row], ids[column as usize], value.to_bits()])
}

/// *Collective.* Sends the triplets of each shared entry to its other holders, and returns theirs.
pub(super) fn exchange<I: Iterator<Item = Triplet>>(halo: &Halo, of_entry: impl Fn(usize) -> I) -> Vec<Triplet> {
    let mut outgoing = vec![Vec::new(); halo.world().size()];
    for (rank, entries) in halo.neighbours() {
        outgoing[rank].extend(entries.iter().flat_map(|&entry| of_entry(entry as usize)));
    }
    halo.world().exchange(outgoing).concat()
}

/// The sum of the triplets that lie among the `ids`, which are in order.
pub(super) fn summed(ids: &[u64], triplets: &[Triplet]) -> RowMatrix {
    summed_between(ids, ids, triplets)
}

/// The same with other ids for the columns than for the rows.
pub(super) fn summed_between(row_ids: &[u64], column_ids: &[u64], triplets: &[Triplet]) -> RowMatrix {
    let rows =
        || triplets.iter().filter_map(|&[row, column, bits]| Some((row_ids.binary_search(&row).ok()?, (column, bits))));
    let rows = Buckets::new(row_ids.len(), rows);
    RowMatrix::from_rows(row_ids.len(), column_ids.len(), |row, sum| {
        for (column, bits) in rows.get(row) {
            let column = column_ids.binary_search(column);
            column.into_iter().for_each(|column| sum.add(column as u32, f64::from_bits(*bits)));
        }
    })
}
