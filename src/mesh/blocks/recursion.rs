//! Recursive bisection by METIS. Each part gets patches of its own, so the graphs stay small on any mesh.

use sawsim_partition::{Bisection, Quality};

use super::Patches;
use super::block_mesh::BlockMesh;
use super::boxes::{self, IndexBox, Part};
use super::patches::{self, PatchGraph};
use crate::error::{Error, Result};

/// METIS makes this many cuts of each graph, and keeps the best.
const CUTS: u16 = 3;

/// About how many patches a part gets. With more, METIS is slower and its cuts are no better, so the second number
/// serves only where the first does not balance.
const PATCHES: [f64; 2] = [125.0, 1000.0];

/// The range from which a tuning draws the weights of the faces.
#[derive(Clone, Copy)]
pub(super) struct Weights {
    /// The middle weight of a face across the rows. That of the others is 1.
    across_rows: f64,
    /// The most by which a weight is multiplied or divided.
    spread: f64,
}

impl Weights {
    /// Rods and slabs, for long rows and few neighbours.
    pub const ELONGATED: Self = Self { across_rows: 3.0, spread: 3.0 };
    /// Near cubes, for the least halo.
    pub const COMPACT: Self = Self { across_rows: 1.3, spread: 1.4 };
}

/// The choices that make one partition differ from the next.
pub(super) struct Tuning {
    /// The weight in the graph of a cell's face across each axis.
    face_weights: [f64; 3],
    /// Whether the ranks are halved, or else divided to suit the shape of the part.
    halves: bool,
    /// At 1, a cut shares the imbalance that is still allowed evenly with those to come. At 0 it may use it all.
    thrift: f64,
    seed: u16,
}

impl Tuning {
    /// The first has the middle weights, and any run of the others covers the range of the weights evenly.
    pub fn numbered(mesh: &BlockMesh, weights: Weights, number: usize) -> Self {
        // Multiples of 1 / r and 1 / r^2, where r^3 = r + 1, are spread evenly over the unit square.
        let factor = |step: f64| weights.spread.powf(2.0 * (0.5 + step * number as f64).fract() - 1.0);
        let [rows, second, third] = mesh.grid.axis_order;
        let mut face_weights = [1.0; 3];
        face_weights[rows] = weights.across_rows * factor(0.754_877_7);
        // These two move against each other, so each needs less of the spread.
        face_weights[second] = factor(0.569_840_3).powf(0.7);
        face_weights[third] = 1.0 / face_weights[second];
        Self { face_weights, halves: number % 2 == 1, thrift: [1.0, 0.5, 0.0][number % 3], seed: (number / 2) as u16 }
    }

    /// The ranks for the first side. Nine ranks on a square do better as three and six than as four and five.
    fn first_ranks(&self, hull: &IndexBox, ranks: usize) -> usize {
        let mut lengths = [0, 1, 2].map(|axis| hull.length(axis) as f64 / self.face_weights[axis]);
        lengths.sort_by(|a, b| b.total_cmp(a));
        // The edge of a rank's cube, or of its square or slab if the part is too thin for cubes.
        let edge_for = |axes: usize| (lengths[..axes].iter().product::<f64>() / ranks as f64).powf(1.0 / axes as f64);
        let edge = (1..=3).map(edge_for).fold(0.0, f64::max);
        let layers = if self.halves { 2 } else { ((lengths[0] / edge).round() as usize).clamp(2, ranks) };
        let fewer = (ranks + 1) * (layers / 2) / layers;
        if self.seed.is_multiple_of(2) { fewer } else { ranks - fewer }
    }
}

/// A part for each of the `ranks`, with no more than `most_work` if METIS can see to it.
pub(super) fn divide(mesh: &BlockMesh, part: Part, ranks: usize, most_work: f64, tuning: &Tuning) -> Result<Vec<Part>> {
    let Some(hull) = boxes::hull(&part.pieces).filter(|hull| ranks > 1 && hull.count() > 1) else {
        return Ok(std::iter::once(part).chain(std::iter::repeat_with(Part::default)).take(ranks).collect());
    };
    let work: f64 = part.pieces.iter().map(|piece| mesh.work(piece)).sum();
    let cuts_to_come = (ranks as f64).log2().ceil();
    let goal = Bisection {
        share: tuning.first_ranks(&hull, ranks) as f64 / ranks as f64,
        tolerance: (most_work * ranks as f64 / work - 1.0).max(0.0) / cuts_to_come.powf(tuning.thrift),
        cuts: CUTS,
        seed: tuning.seed,
    };
    let cut_with = |patches: f64| {
        let lines = patches::lines_for_bisection(mesh, &part.pieces, &hull, patches, &goal);
        Cut::new(PatchGraph::new(mesh, &part.pieces, lines, tuning.face_weights), &goal, ranks)
    };
    let mut cut = cut_with(PATCHES[0])?;
    if cut.heavier > most_work {
        cut = std::cmp::min_by(cut, cut_with(PATCHES[1])?, |a, b| a.heavier.total_cmp(&b.heavier));
    }
    let mut parts = Vec::with_capacity(ranks);
    for (windows, ranks) in cut.windows.iter().zip(cut.ranks) {
        parts.extend(divide(mesh, part.within(windows), ranks, most_work, tuning)?);
    }
    Ok(parts)
}

struct Cut {
    /// Of each side.
    windows: Patches,
    ranks: [usize; 2],
    /// The work for a rank, on the side where that is more.
    heavier: f64,
}

impl Cut {
    fn new(patches: PatchGraph, goal: &Bisection, ranks: usize) -> Result<Self> {
        let sides = patches.graph.bisect(goal).map_err(|error| Error::run(error.to_string()))?;
        let loads = Quality::of(&patches.graph, &sides, 2).loads;
        let first = ((ranks as f64 * loads[0] / (loads[0] + loads[1])).round() as usize).clamp(1, ranks - 1);
        let ranks = [first, ranks - first];
        let heavier = (loads[0] / ranks[0] as f64).max(loads[1] / ranks[1] as f64);
        Ok(Self { windows: patches.windows(&sides, 2), ranks, heavier })
    }
}
