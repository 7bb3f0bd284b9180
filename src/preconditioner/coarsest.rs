//! The coarsest level, on one rank: a dense Cholesky factor, with pivoting so that the matrix may be singular.

use crate::linalg::{NEGLIGIBLE, System, dot};

/// A smaller pivot, beside its row, is raised to this. It may be only the rounding of far larger terms on a finer
/// level, and one over it would drown the solution in a constant that single precision cannot carry.
const SMALLEST_PIVOT: f64 = 1e-6;

pub(super) struct Coarsest {
    /// The unknowns in the order of their pivots. Those left out depend on the others, and stay at zero.
    order: Vec<usize>,
    /// The rows of the lower triangle, with one over each diagonal entry.
    factor: Vec<Vec<f64>>,
    work: Vec<f64>,
}

impl Coarsest {
    /// Factorises the matrix times a `scale`.
    pub fn new(system: &System, scale: f64) -> Self {
        let count = system.ids.len();
        let mut pivots: Vec<f64> = (0..count).map(|row| scale * system.diagonal(row)).collect();
        let mut pending: Vec<usize> = (0..count).filter(|&row| system.is_active(row)).collect();
        let mut rows = vec![Vec::new(); count];
        let mut order = Vec::new();
        let mut factor = Vec::new();
        loop {
            let size = |row: usize| pivots[row] / (scale * system.magnitudes[row]);
            pending.retain(|&row| size(row) > NEGLIGIBLE);
            let Some(best) = (0..pending.len()).max_by(|&a, &b| size(pending[a]).total_cmp(&size(pending[b]))) else {
                return Self { work: vec![0.0; order.len()], order, factor };
            };
            let pivot = pending.swap_remove(best);
            let inverse = pivots[pivot].max(SMALLEST_PIVOT * scale * system.row_sums[pivot]).sqrt().recip();
            let mut finished = std::mem::take(&mut rows[pivot]);
            let mut column = vec![0.0; count];
            system.matrix.row(pivot).for_each(|(row, value)| column[row as usize] = scale * value);
            for &row in &pending {
                let entry = (column[row] - dot(&rows[row], &finished)) * inverse;
                rows[row].push(entry);
                pivots[row] -= entry * entry;
            }
            finished.push(inverse);
            order.push(pivot);
            factor.push(finished);
        }
    }

    pub fn solve(&mut self, load: &[f32], solution: &mut [f32]) {
        for (index, (row, &unknown)) in self.factor.iter().zip(&self.order).enumerate() {
            self.work[index] = (f64::from(load[unknown]) - dot(&row[..index], &self.work)) * row[index];
        }
        solution.fill(0.0);
        for (index, (row, &unknown)) in self.factor.iter().zip(&self.order).enumerate().rev() {
            let value = self.work[index] * row[index];
            self.work.iter_mut().zip(&row[..index]).for_each(|(work, entry)| *work -= entry * value);
            solution[unknown] = value as f32;
        }
    }
}
