//! The best of several partitions by METIS.
//!
//! METIS lightens one cut at a time, but a step waits for the rank with the largest halo, the most neighbours and the
//! shortest rows. So the mesh is divided under several tunings. While the best result passes a limit, the ranks around
//! its worst one are then divided again.

use itertools::Itertools;

use super::Patches;
use super::block_mesh::BlockMesh;
use super::boxes::{self, Part};
use super::patches::PatchGraph;
use super::rating::{Limits, Rating};
use super::recursion::{self, Tuning, Weights};
use crate::error::{Error, Result};

/// More ranks can be laid out in more ways.
const WHOLE_ATTEMPTS_PER_RANK: usize = 4;
const MOST_REPAIRS: usize = 100;

/// For the whole attempts, and again for the repairs. The unit is the time of one bisection, under a millisecond.
const MOST_EFFORT: usize = 900;

/// What takes as long as a bisection: to rate so many ranks, or to share out and rate so many pieces.
const RANKS_PER_EFFORT: usize = 6;
const PIECES_PER_EFFORT: usize = 200;

/// The numbers of ranks that the repairs divide again, in turn.
const GROUP_SIZES: [usize; 7] = [2, 3, 4, 6, 8, 12, 64];

/// With no more cells than this to a rank, bisection may not balance them, and a graph of single cells is small.
const FEW_CELLS: u64 = 64;

pub(super) fn decompose(mesh: &BlockMesh, ranks: usize) -> Result<Patches> {
    if ranks == 1 {
        return Ok(vec![mesh.whole().windows]);
    }
    let mut search = Search::new(mesh, ranks)?;
    let effort = |divided: usize| divided + ranks / RANKS_PER_EFFORT + mesh.pieces.len() / PIECES_PER_EFFORT;
    let whole_attempts = (MOST_EFFORT / effort(ranks)).clamp(1, WHOLE_ATTEMPTS_PER_RANK * ranks);
    for attempt in 1..whole_attempts {
        search.divide_again(ranks, attempt)?;
    }
    let mut spent = 0;
    for attempt in (whole_attempts..).take(MOST_REPAIRS) {
        let size = GROUP_SIZES[attempt % GROUP_SIZES.len()].min(ranks);
        spent += effort(size);
        if search.rating.is_within_limits() || spent > MOST_EFFORT {
            break;
        }
        search.divide_again(size, attempt)?;
    }
    if !search.rating.is_balanced() {
        search.divide_single_cells()?;
    }
    Ok(search.parts.into_iter().map(|part| part.windows).collect())
}

struct Search<'a> {
    mesh: &'a BlockMesh<'a>,
    whole: Part,
    limits: Limits,
    /// The best so far.
    parts: Vec<Part>,
    rating: Rating,
}

impl<'a> Search<'a> {
    fn new(mesh: &'a BlockMesh<'a>, ranks: usize) -> Result<Self> {
        let whole = mesh.whole();
        let limits = Limits::new(mesh, ranks);
        let tuning = Tuning::numbered(mesh, Weights::ELONGATED, 0);
        let parts = recursion::divide(mesh, whole.clone(), ranks, limits.work, &tuning)?;
        Ok(Self { mesh, whole, rating: Rating::new(mesh, &parts, &limits), limits, parts })
    }

    fn keep_if_better(&mut self, parts: Vec<Part>) {
        let rating = Rating::new(self.mesh, &parts, &self.limits);
        if rating < self.rating {
            self.parts = parts;
            self.rating = rating;
        }
    }

    /// Tries another tuning on the cells of `size` ranks around the worst.
    fn divide_again(&mut self, size: usize, attempt: usize) -> Result<()> {
        let has_room = attempt > 1 && self.rating.is_balanced() && self.rating.has_small_halo();
        let tuning = Tuning::numbered(self.mesh, if has_room { Weights::ELONGATED } else { Weights::COMPACT }, attempt);
        let divide = |part: Part| recursion::divide(self.mesh, part, size, self.limits.work, &tuning);
        let parts = if size == self.parts.len() {
            divide(self.whole.clone())?
        } else {
            let group = self.around_the_worst(size, attempt / GROUP_SIZES.len() % 3);
            let windows = boxes::joined(group.iter().flat_map(|&rank| self.parts[rank].windows.clone()).collect());
            let mut parts = self.parts.clone();
            group.iter().zip(divide(self.whole.within(&windows))?).for_each(|(&rank, part)| parts[rank] = part);
            parts
        };
        self.keep_if_better(parts);
        Ok(())
    }

    /// `size` ranks that lie close together, in order. The worst is joined first by the closest but so many `skipped`.
    fn around_the_worst(&self, size: usize, skipped: usize) -> Vec<usize> {
        let mut others = self.parts.iter().map(|part| boxes::hull(&part.pieces)).zip(0..).collect_vec();
        let mut members = vec![others.remove(self.rating.worst_rank)];
        while members.len() < size {
            let hull = members.iter().filter_map(|member| member.0).reduce(|a, b| a.spanning(&b));
            others.sort_by_cached_key(|other| hull.zip(other.0).map(|(hull, other)| hull.spanning(&other).count()));
            members.push(others.remove(if members.len() == 1 { skipped % others.len() } else { 0 }));
        }
        members.into_iter().map(|(_, rank)| rank).sorted_unstable().collect()
    }

    /// Tries METIS's cut into all parts at once, which is ragged, but balanced to within a cell.
    fn divide_single_cells(&mut self) -> Result<()> {
        let ranks = self.parts.len();
        let hull = boxes::hull(&self.whole.pieces).filter(|hull| hull.count() <= FEW_CELLS * ranks as u64);
        let Some(hull) = hull else { return Ok(()) };
        let lines = hull.0.map(|[first, end]| (first..=end).collect());
        let cells = PatchGraph::new(self.mesh, &self.whole.pieces, lines, [1.0; 3]);
        let owners = cells.graph.partition(ranks).map_err(|error| Error::run(error.to_string()))?;
        self.keep_if_better(cells.windows(&owners, ranks).iter().map(|windows| self.whole.within(windows)).collect());
        Ok(())
    }
}
