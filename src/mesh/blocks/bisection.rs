//! One box for each rank, by recursive bisection with flat cuts.

use super::Patches;
use super::block_mesh::BlockMesh;
use super::boxes::{self, IndexBox, Piece};
use crate::mesh::partition::BATCH;

/// How far the number of ranks on one side may stray from half, to suit the layers of cells.
const RANK_SHIFTS: usize = 3;

/// Imbalance adds up over the levels and holds every rank back, so it counts for more than the same work at a cut.
const IMBALANCE_PENALTY: f64 = 4.0;

pub(super) fn decompose(mesh: &BlockMesh, ranks: usize) -> Patches {
    let mut patches = vec![Vec::new(); ranks];
    let mut pending = vec![(mesh.pieces.clone(), 0..ranks)];
    while let Some((pieces, ranks)) = pending.pop() {
        let Some(window) = boxes::hull(&pieces) else { continue };
        if let Some(cut) = best_cut(mesh, &pieces, &window, ranks.len()) {
            let [low, high] = window.split(cut.axis, cut.at).map(|half| boxes::clip(&pieces, &half));
            let middle = ranks.start + cut.ranks_below;
            pending.extend([(high, middle..ranks.end), (low, ranks.start..middle)]);
        } else {
            patches[ranks.start].push(window);
        }
    }
    patches
}

struct Cut {
    axis: usize,
    at: usize,
    ranks_below: usize,
    /// The work that the cut adds, with that of waiting for the heavier side.
    added_work: f64,
}

/// None for one rank, or for one cell.
fn best_cut(mesh: &BlockMesh, pieces: &[Piece], window: &IndexBox, ranks: usize) -> Option<Cut> {
    let shifts = RANK_SHIFTS.min(ranks / 6);
    let splits = (ranks / 2 - shifts).max(1)..(ranks.div_ceil(2) + shifts + 1).min(ranks);
    let mut cuts = Vec::new();
    for axis in (0..3).filter(|&axis| ranks > 1 && window.length(axis) > 1) {
        let (cells, work_below) = mesh.layers(pieces, window, axis);
        let total = work_below[cells.len()];
        let wraps = mesh.periodic[axis] && cells.len() == mesh.grid.cell_counts()[axis];
        for ranks_below in splits.clone() {
            let above = work_below.partition_point(|&work| work < total * ranks_below as f64 / ranks as f64);
            for layer in [above.saturating_sub(1), above].map(|layer| layer.clamp(1, cells.len() - 1)) {
                let faces = cells[layer - 1].min(cells[layer]) + if wraps { cells[0] } else { 0.0 };
                let whole_batches = axis == mesh.grid.axis_order[0] && layer % BATCH == 0;
                let cost = faces * mesh.face_cost(axis) * if whole_batches { 0.75 } else { 1.0 };
                let heavier = (work_below[layer] / ranks_below as f64)
                    .max((total - work_below[layer]) / (ranks - ranks_below) as f64);
                let added_work = cost + IMBALANCE_PENALTY * (heavier * ranks as f64 - total);
                cuts.push(Cut { axis, at: window.0[axis][0] + layer, ranks_below, added_work });
            }
        }
    }
    cuts.into_iter().min_by(|a, b| a.added_work.total_cmp(&b.added_work))
}
