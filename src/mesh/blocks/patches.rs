//! A part of the mesh as a small graph of patches, for METIS to cut.

use itertools::Itertools;
use sawsim_partition::{Bisection, Edge, Graph};

use super::Patches;
use super::block_mesh::BlockMesh;
use super::boxes::{self, IndexBox, Piece};
use crate::lists::distinct;
use crate::mesh::partition::by_rank;

/// What a cut may add to the imbalance, to lie on a round line.
const IMBALANCE_FOR_A_ROUND_LINE: f64 = 0.005;

/// The boxes between some of the grid's lines. Those that hold any cell are the graph's vertices.
pub(super) struct PatchGraph {
    pub graph: Graph,
    lines: [Vec<usize>; 3],
    /// Of each vertex, among the boxes.
    places: Vec<[usize; 3]>,
}

impl PatchGraph {
    /// `face_weights` are those of a cell's face across each axis.
    pub fn new(mesh: &BlockMesh, pieces: &[Piece], lines: [Vec<usize>; 3], face_weights: [f64; 3]) -> Self {
        let counts = lines.each_ref().map(|lines| lines.len() - 1);
        let slot = |[i, j, k]: [usize; 3]| (i * counts[1] + j) * counts[2] + k;
        let mut patches = vec![Patch::default(); counts.iter().product()];
        for piece in pieces {
            let range = |axis: usize| {
                let [first, end] = piece.indices.0[axis];
                [
                    lines[axis].partition_point(|&line| line <= first) - 1,
                    lines[axis].partition_point(|&line| line < end),
                ]
            };
            for place in IndexBox(std::array::from_fn(range)).iter() {
                let window = cells_of(&lines, &IndexBox::at(place));
                let Some(indices) = piece.indices.overlap(&window) else { continue };
                let patch = &mut patches[slot(place)];
                patch.work += mesh.work(&Piece { indices, ..*piece });
                for (axis, end) in (0..3).cartesian_product(0..2) {
                    if indices.0[axis][end] == window.0[axis][end] {
                        patch.faces[axis][end] += indices.count() / indices.length(axis) as u64;
                    }
                }
            }
        }
        let places =
            IndexBox::from_origin(counts).iter().filter(|&place| patches[slot(place)].work > 0.0).collect_vec();
        places.iter().zip(0..).for_each(|(&place, vertex)| patches[slot(place)].vertex = vertex);

        let cell_counts = mesh.grid.cell_counts();
        let mut edges = Vec::new();
        for (&place, axis) in places.iter().cartesian_product(0..3) {
            let wraps = mesh.periodic[axis] && lines[axis][counts[axis]] - lines[axis][0] == cell_counts[axis];
            let mut next = place;
            next[axis] = (place[axis] + 1) % counts[axis];
            let [behind, ahead] = [place, next].map(|place| &patches[slot(place)]);
            let faces = behind.faces[axis][1].min(ahead.faces[axis][0]);
            if faces > 0 && (next[axis] > 0 || wraps) {
                edges.push(Edge {
                    ends: [behind.vertex, ahead.vertex],
                    weight: (faces as f64 * face_weights[axis]) as f32,
                });
            }
        }
        let weights = places.iter().map(|&place| patches[slot(place)].work).collect();
        Self { graph: Graph::new(weights, &edges), lines, places }
    }

    /// The cells of each of the `parts` in few boxes, given the owner of each vertex.
    pub fn windows(&self, owners: &[u32], parts: usize) -> Patches {
        let places = by_rank(self.places.iter().copied().map(IndexBox::at), owners, parts);
        let cells = |places| boxes::joined(places).iter().map(|places| cells_of(&self.lines, places)).collect();
        places.into_iter().map(cells).collect()
    }
}

#[derive(Clone, Default)]
struct Patch {
    vertex: u32,
    work: f64,
    /// The cells' faces on its low and its high end, along each axis.
    faces: [[u64; 2]; 3],
}

fn cells_of(lines: &[Vec<usize>; 3], places: &IndexBox) -> IndexBox {
    IndexBox(std::array::from_fn(|axis| places.0[axis].map(|index| lines[axis][index])))
}

/// The edges of about so many `patches`. Along each axis they are even on either side of the plane that would balance
/// the work. If that lies well inside a layer of cells, the layer has patches of its own, so that a cut can balance by a
/// step of one cell.
pub(super) fn lines_for_bisection(
    mesh: &BlockMesh,
    pieces: &[Piece],
    hull: &IndexBox,
    patches: f64,
    goal: &Bisection,
) -> [Vec<usize>; 3] {
    let dimensions = (0..3).filter(|&axis| hull.length(axis) > 1).count().max(2);
    let along_an_axis = patches.powf(1.0 / dimensions as f64).round() as usize;
    [0, 1, 2].map(|axis| {
        let length = hull.length(axis);
        let even = |from: usize, to: usize| {
            let count = ((along_an_axis * (to - from) + length / 2) / length).max(1);
            (0..=count).map(move |patch| hull.0[axis][0] + from + (to - from) * patch / count)
        };
        let [below, above] = balancing_lines(hull.0[axis][0], &mesh.layers(pieces, hull, axis).1, goal);
        distinct(even(0, below).chain(even(above, length)))
    })
}

/// The two lines around the balancing plane, or twice one line at which a cut is within the tolerance. They count from
/// the grid's line `first`.
fn balancing_lines(first: usize, work_below: &[f64], goal: &Bisection) -> [usize; 2] {
    let last = work_below.len() - 1;
    let imbalance = |line: usize| {
        let share = work_below[line] / work_below[last];
        (share / goal.share).max((1.0 - share) / (1.0 - goal.share)) - 1.0
    };
    let above = work_below.partition_point(|&work| work <= goal.share * work_below[last]).clamp(1, last);
    let nearer = if imbalance(above - 1) <= imbalance(above) { above - 1 } else { above };
    if imbalance(nearer) > goal.tolerance {
        return [above - 1, above];
    }
    // A line whose index is a round number is also one of the coarse grids, and of whole batches.
    let rounded = [8, 4, 2].map(|step| ((first + nearer + step / 2) / step * step).saturating_sub(first).min(last));
    let allowed = goal.tolerance.min(imbalance(nearer) + IMBALANCE_FOR_A_ROUND_LINE);
    [rounded.into_iter().find(|&line| imbalance(line) <= allowed).unwrap_or(nearer); 2]
}
