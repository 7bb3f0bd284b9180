//! One rank's pieces to its cells and nodes, a row at a time.

use std::ops::Range;

use itertools::Itertools;

use super::boxes::{IndexBox, Piece};
use crate::mesh::{Grid, Subdomain};

/// Items with consecutive ids, in one row of the grid.
type IdRun = Range<u64>;

pub(super) fn subdomain(grid: Grid, periodic: [bool; 3], pieces: &[Piece]) -> Subdomain {
    let order = grid.order;
    let row_axis = grid.axis_order[0];
    let cell_counts = grid.cell_counts();
    let node_counts = grid.node_counts();
    let node_runs = node_runs(&grid, pieces);
    let length = |run: &IdRun| (run.end - run.start) as usize;
    let run_starts: Vec<usize> =
        node_runs.iter().scan(0, |passed, run| Some(std::mem::replace(passed, *passed + length(run)))).collect();
    let node_of = |index: [usize; 3]| {
        let id = grid.id(node_counts, index);
        let run = node_runs.partition_point(|run| run.start <= id) - 1;
        (run_starts[run] + (id - node_runs[run].start) as usize) as u32
    };

    let mut subdomain = Subdomain { order, bounds: grid.bounds(), ..Subdomain::default() };
    let Subdomain { points, point_ids, unknown_ids, cell_nodes, cell_ids, cell_regions, .. } = &mut subdomain;
    let node_count = node_runs.iter().map(length).sum();
    let lines = [0, 1, 2].map(|axis| grid.node_lines(axis));
    points.reserve_exact(node_count);
    point_ids.reserve_exact(node_count);
    unknown_ids.reserve_exact(node_count);
    for run in &node_runs {
        let mut index = grid.index(node_counts, run.start);
        for id in run.clone() {
            let image =
                |axis: usize| if periodic[axis] && index[axis] + 1 == node_counts[axis] { 0 } else { index[axis] };
            points.push(std::array::from_fn(|axis| lines[axis][index[axis]]));
            point_ids.push(id);
            unknown_ids.push(grid.id(node_counts, std::array::from_fn(image)));
            index[row_axis] += 1;
        }
    }

    let rows_of = |&Piece { indices, region }| rows(&grid, cell_counts, indices).map(move |run| (run, region));
    let mut cell_runs: Vec<(IdRun, u32)> = pieces.iter().flat_map(rows_of).collect();
    cell_runs.sort_unstable_by_key(|(run, _)| run.start);
    let cell_count: usize = cell_runs.iter().map(|(run, _)| length(run)).sum();
    cell_nodes.reserve_exact(cell_count * (order + 1).pow(3));
    cell_ids.reserve_exact(cell_count);
    cell_regions.reserve_exact(cell_count);
    for (run, region) in cell_runs {
        let cell = IndexBox::at(grid.index(cell_counts, run.start));
        let first_nodes: Vec<u32> = cell.nodes(order).iter().map(node_of).collect();
        for shift in (0..length(&run)).map(|cell| (cell * order) as u32) {
            cell_nodes.extend(first_nodes.iter().map(|node| node + shift));
        }
        cell_regions.extend(std::iter::repeat_n(region, length(&run)));
        cell_ids.extend(run);
    }

    Subdomain { grid: Some(grid), ..subdomain }
}

/// The rows of a box, in a grid with `counts` items along each axis.
fn rows(grid: &Grid, counts: [usize; 3], indices: IndexBox) -> impl Iterator<Item = IdRun> {
    let axis = grid.axis_order[0];
    let [first_layer, _] = indices.split(axis, indices.0[axis][0] + 1);
    first_layer.iter().map(move |index| grid.id(counts, index)).map(move |id| id..id + indices.length(axis) as u64)
}

/// The nodes of the pieces, each once and in id order.
fn node_runs(grid: &Grid, pieces: &[Piece]) -> Vec<IdRun> {
    let rows_of = |piece: &Piece| rows(grid, grid.node_counts(), piece.indices.nodes(grid.order));
    let runs = pieces.iter().flat_map(rows_of).sorted_unstable_by_key(|run| run.start);
    runs.coalesce(|a, b| if b.start < a.end { Ok(a.start..a.end.max(b.end)) } else { Err((a, b)) }).collect()
}
