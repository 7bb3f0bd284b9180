//! What each rank holds and shares, from its bricks alone: any mesh is quick.

use super::Outline;
use super::brick::{self, Brick, Piece};
use crate::mesh::partition::Share;

/// The share of each rank, given its pieces, and the faces that are cut.
pub(super) fn shares(outline: &Outline, pieces: &[Vec<Piece>]) -> (Vec<Share>, u64) {
    let unknowns =
        |pieces: &Vec<Piece>| brick::disjoint_pieces(pieces.iter().flat_map(|piece| outline.unknowns(&piece.brick)));
    let nodes: Vec<Vec<Piece>> = pieces.iter().map(unknowns).collect();
    let axis = outline.grid.axis_order[0];
    let mut hulls: Vec<(Brick, usize)> =
        nodes.iter().zip(0..).filter_map(|(nodes, rank)| Some((brick::hull(nodes)?, rank))).collect();
    hulls.sort_by_key(|(hull, _)| hull.0[axis][0]);

    let mut halos = vec![Vec::new(); pieces.len()];
    let mut neighbours = vec![0; pieces.len()];
    let mut cut_faces = 0;
    for (index, &(hull, a)) in hulls.iter().enumerate() {
        let later = hulls[index + 1..].iter().take_while(|(other, _)| other.0[axis][0] < hull.0[axis][1]);
        for (window, b) in later.filter_map(|(other, b)| Some((hull.overlap(other)?, *b))) {
            let near = brick::clip(&nodes[a], &window);
            let common: Vec<Piece> = near.iter().flat_map(|piece| brick::clip(&nodes[b], &piece.brick)).collect();
            if !common.is_empty() {
                for (rank, other) in [(a, b), (b, a)] {
                    halos[rank].extend(common.iter().map(|piece| piece.brick));
                    neighbours[rank] += 1;
                    cut_faces += faces_ahead(outline, &pieces[rank], &pieces[other]);
                }
            }
        }
    }
    let share = |((pieces, halo), neighbours): ((&Vec<Piece>, Vec<Brick>), u64)| Share {
        cells: pieces.iter().map(|piece| piece.brick.count()).sum(),
        work: pieces.iter().map(|piece| outline.work(piece)).sum(),
        halo_nodes: brick::union_count(halo),
        neighbours,
    };
    (pieces.iter().zip(halos).zip(neighbours).map(share).collect(), cut_faces)
}

/// How many high faces of the cells `behind` meet a cell `ahead`.
fn faces_ahead(outline: &Outline, behind: &[Piece], ahead: &[Piece]) -> u64 {
    let counts = outline.grid.cell_counts();
    let next_layer = |cells: Brick, axis: usize| {
        let end = cells.0[axis][1];
        let layer = if outline.periodic[axis] { end % counts[axis] } else { end };
        cells.with_range(axis, [layer, layer + 1])
    };
    let layers = behind.iter().flat_map(|piece| (0..3).map(|axis| next_layer(piece.brick, axis)));
    let met = layers.flat_map(|layer| ahead.iter().filter_map(move |piece| piece.brick.overlap(&layer)));
    met.map(|cells| cells.count()).sum()
}
