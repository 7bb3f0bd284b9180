//! Boxes of whole cells or nodes. All that is known of a block mesh as a whole is a short list of these.

/// The half-open range of indices along each axis.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Brick(pub [[usize; 2]; 3]);

impl Brick {
    pub fn from_origin(counts: [usize; 3]) -> Self {
        Self(counts.map(|count| [0, count]))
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

    pub fn indices(self) -> impl Iterator<Item = [usize; 3]> {
        let [x, y, z] = self.0;
        (z[0]..z[1]).flat_map(move |k| (y[0]..y[1]).flat_map(move |j| (x[0]..x[1]).map(move |i| [i, j, k])))
    }
}

/// A brick that is all of one region.
#[derive(Clone, Copy, Debug)]
pub(super) struct Piece {
    pub brick: Brick,
    pub region: u32,
}

/// What lies of each piece within `window`.
pub(super) fn clip(pieces: &[Piece], window: &Brick) -> Vec<Piece> {
    pieces.iter().filter_map(|piece| Some(Piece { brick: piece.brick.overlap(window)?, ..*piece })).collect()
}

/// The smallest brick that holds all the pieces.
pub(super) fn hull(pieces: &[Piece]) -> Option<Brick> {
    let join = |a: Brick, b: Brick| {
        Brick(std::array::from_fn(|axis| [a.0[axis][0].min(b.0[axis][0]), a.0[axis][1].max(b.0[axis][1])]))
    };
    pieces.iter().map(|piece| piece.brick).reduce(join)
}

/// The union of the bricks as pieces that do not overlap. Each is labelled with the last brick that covers it.
pub(super) fn disjoint_pieces(bricks: impl IntoIterator<Item = Brick>) -> Vec<Piece> {
    let labelled = bricks.into_iter().zip(0..).map(|(brick, region)| Piece { brick, region });
    let mut pending = vec![labelled.filter(|piece| piece.brick.count() > 0).collect::<Vec<_>>()];
    let mut pieces = Vec::new();
    while let Some(stack) = pending.pop() {
        let Some(window) = hull(&stack) else { continue };
        let visible = &stack[stack.iter().rposition(|piece| piece.brick == window).unwrap_or(0)..];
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
fn median_face(pieces: &[Piece], window: &Brick) -> (usize, usize) {
    let inner_faces = |axis: usize| {
        let faces = pieces.iter().flat_map(|piece| piece.brick.0[axis]);
        let mut faces: Vec<usize> = faces.filter(|face| !window.0[axis].contains(face)).collect();
        faces.sort_unstable();
        faces.dedup();
        (axis, faces)
    };
    let (axis, faces) = (0..3).map(inner_faces).max_by_key(|(_, faces)| faces.len()).expect("three axes");
    (axis, faces[faces.len() / 2])
}

/// How many items lie in any of the bricks.
pub(super) fn union_count(bricks: impl IntoIterator<Item = Brick>) -> u64 {
    disjoint_pieces(bricks).iter().map(|piece| piece.brick.count()).sum()
}
