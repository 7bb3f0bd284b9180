//! The levels and stages that a mesh would get, from its grid alone. The cost model counts the messages by them.

use itertools::{Itertools, iproduct};

use super::{FOR_HIGH_ORDER, coarse, place_in_stage};
use crate::mesh::Grid;
use crate::mesh::blocks::{KeptLines, RankBoxes};
use crate::preconditioner::coarsening::grid::GridCoarsening;
use crate::preconditioner::level::Smoothing;

/// An aggregate is about this many nodes wide.
const AGGREGATE_WIDTH: usize = 3;

/// The flatness is a mean over so many gaps along each axis.
const GAPS_SAMPLED: usize = 12;

pub(crate) struct Outline {
    /// For each level of each: its lines, and the layers of its overlap.
    pub stages: Vec<Vec<(KeptLines, usize)>>,
    pub coarse_unknowns: u64,
}

impl Outline {
    /// A grid that `stands_for_file` is coarsened as aggregation would.
    pub fn new(
        grid: &Grid,
        stands_for_file: bool,
        boxes: &RankBoxes,
        order: usize,
        ranks: usize,
        overlap: usize,
    ) -> Self {
        let mut coarsening = GridCoarsening::new(grid, boxes.periodic);
        let mut lines = grid.all_lines();
        let mut stages = Vec::new();
        let mut stage = Vec::new();
        let mut steps = 0;
        for depth in 0.. {
            let smoothing = match order {
                1 if stands_for_file && depth > 0 => Smoothing::TWICE,
                1 => Smoothing::for_flatness(flatness(coarsening.gaps()), depth),
                _ => FOR_HIGH_ORDER[depth.min(2)],
            };
            let coarser = if stands_for_file { Some(aggregated(&lines)) } else { coarsening.drop_lines() };
            let coarser = coarser.unwrap_or_else(|| lines.clone());
            let is_last = coarser == lines || boxes.node_count(&coarser) <= coarse::most_unknowns(ranks);
            let (ends_stage, layers) = place_in_stage(&mut steps, smoothing, depth, is_last, overlap);
            stage.push((std::mem::replace(&mut lines, coarser), layers));
            stages.extend(ends_stage.then(|| std::mem::take(&mut stage)));
            if is_last {
                break;
            }
        }
        Self { stages, coarse_unknowns: boxes.node_count(&lines) }
    }
}

fn aggregated(lines: &KeptLines) -> KeptLines {
    lines.each_ref().map(|lines| lines.iter().step_by(AGGREGATE_WIDTH).chain(lines.last()).copied().dedup().collect())
}

/// As [`System::flatness`](crate::linalg::System::flatness), for trilinear cells of an isotropic dielectric.
fn flatness(gaps: [&[f64]; 3]) -> f64 {
    const STIFFNESS: [f64; 3] = [-1.0, 2.0, -1.0];
    const MASS: [f64; 3] = [1.0, 4.0, 1.0];
    let [x, y, z] = gaps.map(|gaps| match gaps.len() {
        0 => vec![f64::INFINITY],
        count => (0..GAPS_SAMPLED).map(|sample| gaps[(2 * sample + 1) * count / (2 * GAPS_SAMPLED)]).collect(),
    });
    let of_cell = |(x, y, z): (&f64, &f64, &f64)| {
        let entry = |(i, j, k): (usize, usize, usize)| {
            STIFFNESS[i] * MASS[j] * MASS[k] / (x * x)
                + MASS[i] * STIFFNESS[j] * MASS[k] / (y * y)
                + MASS[i] * MASS[j] * STIFFNESS[k] / (z * z)
        };
        iproduct!(0..3, 0..3, 0..3).map(|place| entry(place).abs()).sum::<f64>() / entry((1, 1, 1))
    };
    iproduct!(&x, &y, &z).map(of_cell).sum::<f64>() / (x.len() * y.len() * z.len()) as f64
}
