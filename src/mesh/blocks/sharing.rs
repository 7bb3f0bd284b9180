//! What each rank holds and shares, from its boxes alone: any mesh is quick.

use super::block_mesh::BlockMesh;
use super::boxes::{self, IndexBox, Piece};
use crate::mesh::partition::RankShare;

/// The share of each rank, given its pieces, and the faces that are cut.
pub(super) fn shares(mesh: &BlockMesh, pieces: &[Vec<Piece>]) -> (Vec<RankShare>, u64) {
    let unknowns =
        |pieces: &Vec<Piece>| boxes::disjoint_pieces(pieces.iter().flat_map(|piece| mesh.unknowns(&piece.indices)));
    let nodes: Vec<Vec<Piece>> = pieces.iter().map(unknowns).collect();
    let axis = mesh.grid.axis_order[0];
    let mut hulls: Vec<(IndexBox, usize)> =
        nodes.iter().zip(0..).filter_map(|(nodes, rank)| Some((boxes::hull(nodes)?, rank))).collect();
    hulls.sort_by_key(|(hull, _)| hull.0[axis][0]);

    let mut halos = vec![Vec::new(); pieces.len()];
    let mut neighbours = vec![0; pieces.len()];
    let mut cut_faces = 0;
    for (index, &(hull, a)) in hulls.iter().enumerate() {
        let later = hulls[index + 1..].iter().take_while(|(other, _)| other.0[axis][0] < hull.0[axis][1]);
        for (window, b) in later.filter_map(|(other, b)| Some((hull.overlap(other)?, *b))) {
            let near = boxes::clip(&nodes[a], &window);
            let common: Vec<Piece> = near.iter().flat_map(|piece| boxes::clip(&nodes[b], &piece.indices)).collect();
            if !common.is_empty() {
                for (rank, other) in [(a, b), (b, a)] {
                    halos[rank].extend(common.iter().map(|piece| piece.indices));
                    neighbours[rank] += 1;
                    cut_faces += faces_ahead(mesh, &pieces[rank], &pieces[other]);
                }
            }
        }
    }
    let share = |((pieces, halo), neighbours): ((&Vec<Piece>, Vec<IndexBox>), u64)| RankShare {
        cells: pieces.iter().map(|piece| piece.indices.count()).sum(),
        work: pieces.iter().map(|piece| mesh.work(piece)).sum(),
        halo_nodes: boxes::union_count(halo),
        neighbours,
    };
    (pieces.iter().zip(halos).zip(neighbours).map(share).collect(), cut_faces)
}

/// How many high faces of the cells `behind` meet a cell `ahead`.
fn faces_ahead(mesh: &BlockMesh, behind: &[Piece], ahead: &[Piece]) -> u64 {
    let counts = mesh.grid.cell_counts();
    let next_layer = |cells: IndexBox, axis: usize| {
        let end = cells.0[axis][1];
        let layer = if mesh.periodic[axis] { end % counts[axis] } else { end };
        cells.with_range(axis, [layer, layer + 1])
    };
    let layers = behind.iter().flat_map(|piece| (0..3).map(|axis| next_layer(piece.indices, axis)));
    let met = layers.flat_map(|layer| ahead.iter().filter_map(move |piece| piece.indices.overlap(&layer)));
    met.map(|cells| cells.count()).sum()
}
