//! Multifrontal Cholesky on one rank. Only the lower triangle of a front is ever read.

use nalgebra::DMatrix;

use super::dissection::{self, ElementPattern, Front};
use crate::linalg::dot;
use crate::simd::vectorised;

/// Columns are eliminated in panels of this width, and the rest is updated in strips of the next.
const PANEL: usize = 32;
const STRIP: usize = 192;

/// A pivot was not positive.
pub(super) struct Indefinite;

/// The unknown of each row and column, which may repeat or be none, and the whole matrix.
pub(super) type ElementMatrix = (Vec<Option<u32>>, DMatrix<f64>);

pub(super) struct Frontal {
    fronts: Vec<Front>,
    /// For each front that is done, its columns of the factor.
    columns: Vec<DMatrix<f64>>,
    /// The fronts that have yet to be added to another, with what is left of each.
    open: Vec<(usize, DMatrix<f64>)>,
    /// Where each unknown stands in the front in hand.
    places: Vec<u32>,
}

impl Frontal {
    pub fn plan(elements: &[ElementPattern], is_kept: &[bool]) -> Self {
        let fronts = dissection::fronts(elements, is_kept);
        Self { fronts, columns: Vec::new(), open: Vec::new(), places: vec![0; is_kept.len()] }
    }

    pub fn flops(&self) -> f64 {
        self.fronts.iter().map(Front::flops).sum()
    }

    /// The factor, and room for the largest front with those that it is made from.
    pub fn bytes(&self) -> f64 {
        let factor: usize = self.fronts.iter().map(|front| front.pivots * front.unknowns.len()).sum();
        let largest = self.fronts.iter().map(|front| front.unknowns.len().pow(2)).max().unwrap_or(0);
        (size_of::<f64>() * (factor + 3 * largest)) as f64
    }

    /// The unknowns that are not eliminated, in order.
    pub fn kept(&self) -> &[u32] {
        self.fronts.last().map_or(&[], Front::rest)
    }

    pub fn clear(&mut self) {
        self.columns.clear();
        self.open.clear();
    }

    pub fn share_done(&self) -> f64 {
        match self.columns.len() {
            done if done == self.fronts.len() => 1.0,
            done => self.fronts[..done].iter().map(Front::flops).sum::<f64>() / (self.flops() + 1.0),
        }
    }

    /// Goes on for about this many operations.
    pub fn factorise(
        &mut self,
        mut flops: f64,
        mut matrix_of: impl FnMut(usize) -> ElementMatrix,
    ) -> Result<(), Indefinite> {
        while let Some(front) = self.fronts.get(self.columns.len()).filter(|_| flops > 0.0) {
            let size = front.unknowns.len();
            front.unknowns.iter().zip(0..).for_each(|(&unknown, place)| self.places[unknown as usize] = place);
            let mut matrix = DMatrix::zeros(size, size);
            match front.element {
                Some(element) => add_element(&mut matrix, &self.places, matrix_of(element)),
                None => {
                    for (part, left) in self.open.split_off(self.open.len() - 2) {
                        extend_and_add(&mut matrix, &self.places, self.fronts[part].rest(), &left);
                    }
                }
            }
            eliminate(&mut matrix, front.pivots)?;
            self.open.push((self.columns.len(), matrix.view_range(front.pivots.., front.pivots..).into_owned()));
            self.columns.push(matrix.columns(0, front.pivots).into_owned());
            // Moving an entry takes as long as some tens of operations.
            flops -= front.flops() + 50.0 * (size * size) as f64;
        }
        Ok(())
    }

    /// The Schur complement on the kept unknowns, once all fronts are done.
    pub fn take_complement(&mut self) -> DMatrix<f64> {
        self.open.pop().map(|(_, matrix)| matrix).unwrap_or_default()
    }

    /// Solves with the lower factor. That leaves the load of the Schur complement at the kept unknowns.
    pub fn forward(&self, values: &mut [f64]) {
        for (front, columns) in self.fronts.iter().zip(&self.columns) {
            with_gathered(front, values, |part| {
                for (pivot, column) in columns.as_slice().chunks(part.len()).enumerate() {
                    part[pivot] /= column[pivot];
                    let solved = part[pivot];
                    subtract_scaled(&mut part[pivot + 1..], solved, &column[pivot + 1..]);
                }
            });
        }
    }

    /// Solves with the upper factor, given the solution at the kept unknowns.
    pub fn backward(&self, values: &mut [f64]) {
        for (front, columns) in self.fronts.iter().zip(&self.columns).rev() {
            with_gathered(front, values, |part| {
                for (pivot, column) in columns.as_slice().chunks(part.len()).enumerate().rev() {
                    part[pivot] = (part[pivot] - dot(&column[pivot + 1..], &part[pivot + 1..])) / column[pivot];
                }
            });
        }
    }
}

fn with_gathered(front: &Front, values: &mut [f64], work: impl FnOnce(&mut [f64])) {
    if front.pivots > 0 {
        let mut part: Vec<f64> = front.unknowns.iter().map(|&unknown| values[unknown as usize]).collect();
        work(&mut part);
        front.unknowns.iter().zip(part).for_each(|(&unknown, value)| values[unknown as usize] = value);
    }
}

fn add_element(matrix: &mut DMatrix<f64>, places: &[u32], (unknowns, element): ElementMatrix) {
    let rows: Vec<(usize, u32)> = (0..).zip(unknowns).filter_map(|(row, unknown)| Some((row, unknown?))).collect();
    for &(column, first) in &rows {
        for &(row, second) in rows.iter().filter(|row| row.1 >= first) {
            let [a, b] = [first, second].map(|unknown| places[unknown as usize] as usize);
            matrix[(a.max(b), a.min(b))] += element[(row, column)];
        }
    }
}

fn extend_and_add(matrix: &mut DMatrix<f64>, places: &[u32], unknowns: &[u32], block: &DMatrix<f64>) {
    let size = matrix.nrows();
    let entries = matrix.as_mut_slice();
    let places: Vec<usize> = unknowns.iter().map(|&unknown| places[unknown as usize] as usize).collect();
    for (index, (&column, values)) in places.iter().zip(block.as_slice().chunks(places.len().max(1))).enumerate() {
        for (&row, value) in places[index..].iter().zip(&values[index..]) {
            entries[row.min(column) * size + row.max(column)] += value;
        }
    }
}

/// Replaces the first `pivots` columns by those of the Cholesky factor, and the rest by their Schur complement.
fn eliminate(matrix: &mut DMatrix<f64>, pivots: usize) -> Result<(), Indefinite> {
    let size = matrix.nrows();
    for first in (0..pivots).step_by(PANEL) {
        let end = pivots.min(first + PANEL);
        for pivot in first..end {
            let (earlier, later) = matrix.as_mut_slice().split_at_mut(pivot * size);
            let column = &mut later[pivot..size];
            for done in earlier[first * size..].chunks(size) {
                subtract_scaled(column, done[pivot], &done[pivot..]);
            }
            let scale = Some(column[0]).filter(|&square| square > 0.0).ok_or(Indefinite)?.sqrt().recip();
            column.iter_mut().for_each(|entry| *entry *= scale);
        }
        let (panel, mut rest) = matrix.columns_range_pair_mut(first..end, end..);
        for start in (end..size).step_by(STRIP) {
            let width = STRIP.min(size - start);
            let mut strip = rest.view_mut((start, start - end), (size - start, width));
            strip.gemm(-1.0, &panel.rows_range(start..), &panel.rows(start, width).transpose(), 1.0);
        }
    }
    Ok(())
}

/// For slices that are not padded.
fn subtract_scaled(total: &mut [f64], factor: f64, term: &[f64]) {
    vectorised!(|_| total.iter_mut().zip(term).for_each(|(total, term)| *total -= factor * term));
}
