//! Boxes of whole cells or nodes. All that is known of a block mesh as a whole is a short list of these.

use crate::lists::distinct;

/// The half-open range of indices along each axis.
#[derive(Clone, Copy, Debug, PartialEq, Eq, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(transparent)]
pub(super) struct IndexBox(pub [[usize; 2]; 3]);

impl IndexBox {
    pub fn from_origin(counts: [usize; 3]) -> Self {
        Self(counts.map(|count| [0, count]))
    }

    /// The box of one item.
    pub fn at(index: [usize; 3]) -> Self {
        Self(index.map(|index| [index, index + 1]))
    }

    pub fn to_numbers(self) -> [u64; 6] {
        std::array::from_fn(|index| self.0[index / 2][index % 2] as u64)
    }

    pub fn from_numbers(numbers: [u64; 6]) -> Self {
        Self(std::array::from_fn(|axis| [numbers[2 * axis] as usize, numbers[2 * axis + 1] as usize]))
    }

    pub fn length(&self, axis: usize) -> usize {
        self.0[axis][1].saturating_sub(self.0[axis][0])
    }

    /// How many items it holds.
    pub fn count(&self) -> u64 {
        (0..3).map(|axis| self.length(axis) as u64).product()
    }

    pub fn overlap(&self, other: &Self) -> Option<Self> {
        let range = |axis: usize| [self.0[axis][0].max(other.0[axis][0]), self.0[axis][1].min(other.0[axis][1])];
        Some(Self(std::array::from_fn(range))).filter(|overlap| overlap.count() > 0)
    }

    /// The smallest box that holds both.
    pub fn spanning(&self, other: &Self) -> Self {
        let range = |axis: usize| [self.0[axis][0].min(other.0[axis][0]), self.0[axis][1].max(other.0[axis][1])];
        Self(std::array::from_fn(range))
    }

    pub fn with_range(mut self, axis: usize, range: [usize; 2]) -> Self {
        self.0[axis] = range;
        self
    }

    pub fn split(&self, axis: usize, at: usize) -> [Self; 2] {
        let [first, end] = self.0[axis];
        [[first, at], [at, end]].map(|range| self.with_range(axis, range))
    }

    /// The nodes of these cells.
    pub fn nodes(&self, order: usize) -> Self {
        Self(self.0.map(|[first, end]| [first * order, end * order + 1]))
    }

    pub fn iter(self) -> impl Iterator<Item = [usize; 3]> {
        let [x, y, z] = self.0;
        (z[0]..z[1]).flat_map(move |k| (y[0]..y[1]).flat_map(move |j| (x[0]..x[1]).map(move |i| [i, j, k])))
    }
}

/// A box that is all of one region.
#[derive(Clone, Copy, Debug)]
pub(super) struct Piece {
    pub indices: IndexBox,
    pub region: u32,
}

/// Some of the mesh's cells.
#[derive(Clone, Default)]
pub(super) struct Part {
    /// Few boxes that hold these cells and no others. They may hold empty space.
    pub windows: Vec<IndexBox>,
    pub pieces: Vec<Piece>,
}

impl Part {
    /// The `windows` must not overlap.
    pub fn within(&self, windows: &[IndexBox]) -> Self {
        let pieces: Vec<Piece> = windows.iter().flat_map(|window| clip(&self.pieces, window)).collect();
        let Some(hull) = hull(&pieces) else { return Self::default() };
        let windows = windows.iter().filter_map(|window| window.overlap(&hull));
        let common = windows.flat_map(|window| self.windows.iter().filter_map(move |own| own.overlap(&window)));
        Self { windows: joined(common.collect()), pieces }
    }
}

/// What lies of each piece within `window`.
pub(super) fn clip(pieces: &[Piece], window: &IndexBox) -> Vec<Piece> {
    pieces.iter().filter_map(|piece| Some(Piece { indices: piece.indices.overlap(window)?, ..*piece })).collect()
}

/// The smallest box that holds all the pieces.
pub(super) fn hull(pieces: &[Piece]) -> Option<IndexBox> {
    pieces.iter().map(|piece| piece.indices).reduce(|a, b| a.spanning(&b))
}

/// The same items in fewer boxes: those that lie end to end become one.
pub(super) fn joined(mut boxes: Vec<IndexBox>) -> Vec<IndexBox> {
    for axis in 0..3 {
        let section = |indices: &IndexBox| indices.with_range(axis, [0, 0]).0;
        boxes.sort_unstable_by_key(|indices| (section(indices), indices.0[axis]));
        boxes.dedup_by(|next, kept| {
            let follows = section(next) == section(kept) && next.0[axis][0] == kept.0[axis][1];
            if follows {
                kept.0[axis][1] = next.0[axis][1];
            }
            follows
        });
    }
    boxes
}

/// The union of the boxes as pieces that do not overlap. Each is labelled with the last box that covers it.
pub(super) fn disjoint_pieces(boxes: impl IntoIterator<Item = IndexBox>) -> Vec<Piece> {
    let labelled = boxes.into_iter().zip(0..).map(|(indices, region)| Piece { indices, region });
    let mut pending = vec![labelled.filter(|piece| piece.indices.count() > 0).collect::<Vec<_>>()];
    let mut pieces = Vec::new();
    while let Some(stack) = pending.pop() {
        let Some(window) = hull(&stack) else { continue };
        let visible = &stack[stack.iter().rposition(|piece| piece.indices == window).unwrap_or(0)..];
        if let [only] = visible {
            pieces.push(*only);
        } else {
            let (axis, at) = median_face(visible, &window);
            pending.extend(window.split(axis, at).map(|half| clip(visible, &half)));
        }
    }
    pieces
}

/// The axis that has the most distinct faces inside the window, and the middle one of them.
fn median_face(pieces: &[Piece], window: &IndexBox) -> (usize, usize) {
    let inner_faces = |axis: usize| {
        let faces = pieces.iter().flat_map(|piece| piece.indices.0[axis]);
        (axis, distinct(faces.filter(|face| !window.0[axis].contains(face))))
    };
    let (axis, faces) = (0..3).map(inner_faces).max_by_key(|(_, faces)| faces.len()).expect("three axes");
    (axis, faces[faces.len() / 2])
}

/// How many items lie in any of the boxes.
pub(super) fn union_count(boxes: impl IntoIterator<Item = IndexBox>) -> u64 {
    disjoint_pieces(boxes).iter().map(|piece| piece.indices.count()).sum()
}
