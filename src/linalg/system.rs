//! A symmetric matrix that is the sum of one sparse part from each rank.

use std::rc::Rc;

use super::rows::RowMatrix;
use crate::element::LowOrderMatrix;
use crate::mesh::Mesh;
use crate::parallel::{Halo, World};
use crate::simd::padded;

/// Ids from here up stand for many nodes that share one unknown, and have no place in the mesh.
pub(crate) const MERGED_IDS: u64 = 1 << 62;

/// A row or a pivot this far below the terms that it was summed from is only their rounding error.
pub(crate) const NEGLIGIBLE: f64 = 1e-10;

/// Fixed unknowns have empty rows and columns. Where an id repeats on a rank, the columns name its first entry.
pub(crate) struct System {
    pub matrix: RowMatrix,
    pub ids: Vec<u64>,
    pub halo: Rc<Halo>,
    /// Whole and padded: the sum of the sizes of each row's entries, which bounds the matrix from above.
    /// Zero for a row that is fixed or negligible.
    pub row_sums: Vec<f64>,
    /// Whole: the size of the terms that each row was summed from.
    pub magnitudes: Vec<f64>,
}

/// A coarser set of unknowns. Copies of a fine unknown, on any rank, must interpolate alike.
pub(crate) struct Interpolation {
    pub matrix: RowMatrix,
    /// In order, and without repeats.
    pub ids: Vec<u64>,
}

pub(crate) trait Coarsening {
    /// *Collective.* None when the system can be made no coarser.
    fn coarsen(&mut self, system: &System) -> Option<Interpolation>;

    /// *Collective.* Learns what it needs of unknowns that other ranks hold, so as to coarsen these `ids` alone.
    fn adopt(&mut self, _world: &World, _ids: &[u64]) {}
}

impl System {
    /// *Collective.* The [`LowOrderMatrix`] of these `coefficients`.
    /// `halo` joins the `ids`, and `diagonal` holds this rank's terms to add to the matrix.
    pub fn assemble(
        mesh: &Mesh,
        coefficients: &[[[f64; 3]; 3]],
        ids: Vec<u64>,
        halo: Rc<Halo>,
        is_fixed: &[bool],
        diagonal: &[(u32, f64)],
    ) -> Self {
        let mut columns: Vec<u32> = (0..ids.len() as u32).collect();
        halo.repeats().iter().for_each(|&[repeat, first]| columns[repeat as usize] = first);
        let mut magnitudes = vec![0.0; ids.len()];
        // Across a thin periodic cell large terms cancel, but only once a node's row has joined those of its images.
        let mut images = mesh.halo.repeats().to_vec();
        images.sort_unstable_by_key(|&[_, first]| first);
        let mut is_image = vec![false; ids.len()];
        images.iter().for_each(|&[image, _]| is_image[image as usize] = true);
        let source = LowOrderMatrix::new(&mesh.subdomain, coefficients);
        let mut images = images.iter().peekable();
        let matrix = RowMatrix::from_rows(ids.len(), ids.len(), |row, sum| {
            let others = std::iter::from_fn(|| images.next_if(|pair| pair[1] as usize == row));
            let nodes = others.map(|pair| pair[0] as usize).chain((!is_image[row]).then_some(row));
            for node in nodes.filter(|_| !is_fixed[row]) {
                source.row(node, |column, value| {
                    magnitudes[row] += value.abs();
                    if !is_fixed[column as usize] {
                        sum.add(columns[column as usize], value);
                    }
                });
            }
            diagonal.iter().filter(|term| term.0 as usize == row).for_each(|term| sum.add(columns[row], term.1));
        });
        Self::new(matrix, ids, halo, magnitudes)
    }

    /// *Collective.* The `magnitudes` are partial sums.
    pub(crate) fn new(matrix: RowMatrix, ids: Vec<u64>, halo: Rc<Halo>, mut magnitudes: Vec<f64>) -> Self {
        let mut row_sums = vec![0.0; padded(ids.len())];
        (0..ids.len()).for_each(|row| row_sums[row] = matrix.row(row).map(|(_, value)| value.abs()).sum());
        halo.sum(&mut row_sums);
        halo.sum(&mut magnitudes);
        for (sum, magnitude) in row_sums.iter_mut().zip(&magnitudes) {
            *sum = if *sum > NEGLIGIBLE * magnitude { *sum } else { 0.0 };
        }
        Self { matrix, ids, halo, row_sums, magnitudes }
    }

    /// The same unknowns, less those that are fixed or repeat another on this rank.
    pub(crate) fn without_repeats(&self) -> Interpolation {
        let mut ids: Vec<u64> =
            (0..self.ids.len()).filter(|&row| self.is_active(row)).map(|row| self.ids[row]).collect();
        ids.sort_unstable();
        ids.dedup();
        let matrix = RowMatrix::from_rows(self.ids.len(), ids.len(), |row, sum| {
            ids.binary_search(&self.ids[row]).into_iter().for_each(|column| sum.add(column as u32, 1.0));
        });
        Interpolation { matrix, ids }
    }

    /// *Collective.* The Galerkin product `Z^T A Z`, on the same ranks.
    pub(crate) fn projected(&self, Interpolation { matrix: interpolation, ids }: &Interpolation) -> Self {
        let restriction = interpolation.transposed();
        let mut row_sums = self.row_sums.clone();
        self.halo.foreign().iter().for_each(|&entry| row_sums[entry as usize] = 0.0);
        let halo = Rc::new(Halo::new(self.halo.world(), ids));
        let matrix = restriction.times(&self.matrix.times(interpolation));
        Self::new(matrix, ids.clone(), halo, restriction.times_vector(&row_sums))
    }

    pub fn is_active(&self, unknown: usize) -> bool {
        self.row_sums[unknown] > 0.0
    }

    pub fn inverse_row_sums(&self) -> Vec<f64> {
        self.row_sums.iter().map(|&sum| if sum > 0.0 { sum.recip() } else { 0.0 }).collect()
    }

    /// *Collective.* The mean of each row's sum over its largest entry: 2 on cubes, and up to 4.5 on flat bricks.
    pub(crate) fn flatness(&self) -> f64 {
        let mut sums = [0.0; 2];
        for row in (0..self.ids.len()).filter(|&row| self.matrix.row(row).len() > 0) {
            let sizes = || self.matrix.row(row).map(|(_, value)| value.abs());
            sums = [sums[0] + sizes().sum::<f64>() / sizes().fold(0.0, f64::max), sums[1] + 1.0];
        }
        self.halo.world().sum_each(&mut sums);
        sums[0] / sums[1].max(1.0)
    }

    /// *Collective.* The size of the largest row.
    pub fn scale(&self) -> f64 {
        self.halo.world().max(self.row_sums.iter().copied().fold(f64::MIN_POSITIVE, f64::max))
    }
}
