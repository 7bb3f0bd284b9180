//! One rank's pieces to its cells and nodes, a row at a time.

use super::boxes::{IndexBox, Piece};
use crate::mesh::{Grid, Subdomain};

/// Items with consecutive ids, in one row of the grid.
#[derive(Clone, Copy)]
struct IdRun {
    first_id: u64,
    length: usize,
}

pub(super) fn subdomain(grid: Grid, periodic: [bool; 3], pieces: &[Piece]) -> Subdomain {
    let order = grid.order;
    let row_axis = grid.axis_order[0];
    let cell_counts = grid.cell_counts();
    let node_counts = grid.node_counts();
    let node_runs = node_runs(&grid, pieces);
    let run_starts: Vec<usize> =
        node_runs.iter().scan(0, |passed, run| Some(std::mem::replace(passed, *passed + run.length))).collect();
    let node_of = |index: [usize; 3]| {
        let id = grid.id(node_counts, index);
        let run = node_runs.partition_point(|run| run.first_id <= id) - 1;
        (run_starts[run] + (id - node_runs[run].first_id) as usize) as u32
    };

    let mut subdomain = Subdomain { order, bounds: grid.bounds(), ..Subdomain::default() };
    let Subdomain { points, point_ids, unknown_ids, cell_nodes, cell_ids, cell_regions, .. } = &mut subdomain;
    let node_count = node_runs.iter().map(|run| run.length).sum();
    let lines = [0, 1, 2].map(|axis| grid.node_lines(axis));
    points.reserve_exact(node_count);
    point_ids.reserve_exact(node_count);
    unknown_ids.reserve_exact(node_count);
    for run in &node_runs {
        let mut index = grid.index(node_counts, run.first_id);
        for id in run.first_id..run.first_id + run.length as u64 {
            let image =
                |axis: usize| if periodic[axis] && index[axis] + 1 == node_counts[axis] { 0 } else { index[axis] };
            points.push(std::array::from_fn(|axis| lines[axis][index[axis]]));
            point_ids.push(id);
            unknown_ids.push(grid.id(node_counts, std::array::from_fn(image)));
            index[row_axis] += 1;
        }
    }

    let rows_of = |piece: &Piece| {
        let region = piece.region;
        rows(&grid, cell_counts, piece.indices).map(move |run| (run, region))
    };
    let mut cell_runs: Vec<(IdRun, u32)> = pieces.iter().flat_map(rows_of).collect();
    cell_runs.sort_unstable_by_key(|(run, _)| run.first_id);
    let cell_count: usize = cell_runs.iter().map(|(run, _)| run.length).sum();
    cell_nodes.reserve_exact(cell_count * (order + 1).pow(3));
    cell_ids.reserve_exact(cell_count);
    cell_regions.reserve_exact(cell_count);
    for (run, region) in cell_runs {
        let cell = IndexBox(grid.index(cell_counts, run.first_id).map(|index| [index, index + 1]));
        let first_nodes: Vec<u32> = cell.nodes(order).iter().map(node_of).collect();
        for shift in (0..run.length).map(|cell| (cell * order) as u32) {
            cell_nodes.extend(first_nodes.iter().map(|node| node + shift));
        }
        cell_ids.extend(run.first_id..run.first_id + run.length as u64);
        cell_regions.extend(std::iter::repeat_n(region, run.length));
    }

    Subdomain { grid: Some(grid), ..subdomain }
}

/// The rows of a box, in a grid with `counts` items along each axis.
fn rows(grid: &Grid, counts: [usize; 3], indices: IndexBox) -> impl Iterator<Item = IdRun> {
    let axis = grid.axis_order[0];
    let [first_layer, _] = indices.split(axis, indices.0[axis][0] + 1);
    first_layer.iter().map(move |index| IdRun { first_id: grid.id(counts, index), length: indices.length(axis) })
}

/// The nodes of the pieces, each once and in id order.
fn node_runs(grid: &Grid, pieces: &[Piece]) -> Vec<IdRun> {
    let rows_of = |piece: &Piece| rows(grid, grid.node_counts(), piece.indices.nodes(grid.order));
    let mut runs: Vec<IdRun> = pieces.iter().flat_map(rows_of).collect();
    runs.sort_unstable_by_key(|run| run.first_id);
    runs.dedup_by(|next, kept| {
        let offset = (next.first_id - kept.first_id) as usize;
        let overlaps = offset < kept.length;
        if overlaps {
            kept.length = kept.length.max(offset + next.length);
        }
        overlaps
    });
    runs
}
