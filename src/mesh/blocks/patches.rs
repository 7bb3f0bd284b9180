//! A few dozen equal patches for each rank, shared out by METIS.

use std::collections::BTreeMap;

use sawsim_partition::{Edge, Graph, Quality};

use super::Decomposition;
use super::block_mesh::BlockMesh;
use super::boxes::IndexBox;
use crate::error::{Error, Result};
use crate::mesh::partition::{BATCH, by_rank};

/// No patch is more than this part of a rank's work, which bounds the imbalance.
const LARGEST_SHARE: f64 = 0.04;

#[derive(Default)]
struct PatchContents {
    vertex: u32,
    cells: u64,
    work: f64,
}

pub(super) fn decompose(mesh: &BlockMesh, ranks: usize) -> Result<Decomposition> {
    let counts = mesh.grid.cell_counts();
    let size = patch_size(mesh, ranks);
    let cells_of = |index: [usize; 3]| {
        IndexBox(std::array::from_fn(|axis| [index[axis], index[axis] + 1].map(|n| counts[axis].min(n * size[axis]))))
    };

    // A map, since the blocks may fill very little of the grid.
    let mut patches: BTreeMap<[usize; 3], PatchContents> = BTreeMap::new();
    for piece in &mesh.pieces {
        let range =
            |axis: usize| [piece.indices.0[axis][0] / size[axis], piece.indices.0[axis][1].div_ceil(size[axis])];
        for index in IndexBox(std::array::from_fn(range)).iter() {
            let cells = piece.indices.overlap(&cells_of(index)).map_or(0, |overlap| overlap.count());
            let patch = patches.entry(index).or_default();
            patch.cells += cells;
            patch.work += cells as f64 * mesh.cell_costs[piece.region as usize];
        }
    }
    patches.values_mut().zip(0..).for_each(|(patch, vertex)| patch.vertex = vertex);

    let mut edges = Vec::new();
    for (&index, patch) in &patches {
        for axis in 0..3 {
            let mut next = index;
            next[axis] += 1;
            if mesh.periodic[axis] {
                next[axis] %= counts[axis].div_ceil(size[axis]);
            }
            let Some(neighbour) = patches.get(&next) else { continue };
            let section = |index, patch: &PatchContents| patch.cells as f64 / cells_of(index).length(axis) as f64;
            let cost = section(index, patch).min(section(next, neighbour)) * mesh.face_cost(axis);
            edges.push(Edge { ends: [patch.vertex, neighbour.vertex], weight: cost as f32 });
        }
    }

    let graph = Graph::new(patches.values().map(|patch| patch.work).collect(), &edges);
    let owners = graph.partition(ranks).map_err(|error| Error::run(error.to_string()))?;
    let Quality { loads, edge_cut } = Quality::of(&graph, &owners, ranks);
    Ok(Decomposition { patches: by_rank(patches.into_keys().map(cells_of), &owners, ranks), loads, cut_cost: edge_cut })
}

/// The cells along each edge of a patch: as many as the balance allows, and in whole batches along the rows.
fn patch_size(mesh: &BlockMesh, ranks: usize) -> [usize; 3] {
    let share = mesh.pieces.iter().map(|piece| mesh.work(piece)).sum::<f64>() / ranks as f64;
    let most_cells = LARGEST_SHARE * share / mesh.cell_costs.iter().copied().fold(0.0, f64::max);
    let counts = mesh.grid.cell_counts();
    let row_axis = mesh.grid.axis_order[0];
    let mut size = [1; 3];
    loop {
        let grown = |axis: usize| {
            let mut grown = size;
            grown[axis] += if axis == row_axis { size[axis].min(BATCH) } else { 1 };
            grown
        };
        let fits = |&axis: &usize| {
            size[axis] < counts[axis] && grown(axis).iter().map(|&cells| cells as f64).product::<f64>() <= most_cells
        };
        let length = |axis: usize| size[axis] as f64 / mesh.face_cost(axis);
        match (0..3).filter(fits).min_by(|&a, &b| length(a).total_cmp(&length(b))) {
            Some(axis) => size = grown(axis),
            None => return size,
        }
    }
}
