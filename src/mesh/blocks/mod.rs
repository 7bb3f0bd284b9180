//! A block mesh to one rank's subdomain. The grid is shared out as patches, and each rank generates only its own.

mod bisection;
mod brick;
mod generate;
mod outline;
mod patches;
#[cfg(test)]
mod tests;

pub(crate) use brick::Brick;
pub(crate) use outline::Outline;

use super::{Grid, Subdomain};
use crate::case::Case;
use crate::error::Result;
use crate::parallel::World;

/// A decomposition that is worse than this wins only against one that is worse still.
const LARGEST_IMBALANCE: f64 = 0.045;

/// The cells within a brick of the grid, all on one rank.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Patch {
    pub cells: Brick,
    pub rank: usize,
}

impl Patch {
    pub fn to_numbers(self) -> [u64; 7] {
        let [x, y, z] = self.cells.0;
        [x[0], x[1], y[0], y[1], z[0], z[1], self.rank].map(|number| number as u64)
    }

    pub fn from_numbers(numbers: [u64; 7]) -> Self {
        let numbers = numbers.map(|number| number as usize);
        Self { cells: Brick(std::array::from_fn(|axis| [numbers[2 * axis], numbers[2 * axis + 1]])), rank: numbers[6] }
    }
}

/// Patches that hold every cell once. Costs are in solid cells.
struct Decomposition {
    patches: Vec<Patch>,
    loads: Vec<f64>,
    cut_cost: f64,
}

impl Decomposition {
    /// The smaller wins: first any imbalance beyond the limit, then the share of the time that is lost.
    fn demerit(&self) -> (f64, f64) {
        let imbalance = sawsim_partition::imbalance(&self.loads);
        (imbalance.max(LARGEST_IMBALANCE), imbalance + self.cut_cost / self.loads.iter().sum::<f64>())
    }
}

/// METIS balances any shape, but its cuts are ragged. Plain boxes win where whole layers of cells divide evenly.
pub(crate) fn patches(outline: &Outline, ranks: usize) -> Result<Vec<Patch>> {
    let (boxes, by_metis) = (bisection::decompose(outline, ranks), patches::decompose(outline, ranks)?);
    Ok(if by_metis.demerit() < boxes.demerit() { by_metis } else { boxes }.patches)
}

/// *Collective.* This rank's cells and nodes, both in id order.
pub(crate) fn subdomain(world: &World, case: &Case, grid: Grid) -> Result<Subdomain> {
    let outline = Outline::new(case, &grid);
    if let Some(axis) = outline.mismatched_axis() {
        let name = ["x", "y", "z"][axis];
        return Err(case.mesh.periodic_place.error(
            format!("the periodic faces {name}min and {name}max do not match"),
            "the blocks must cover the same part of both",
        ));
    }
    let patches = world.agree(if world.is_root() { patches(&outline, world.size()) } else { Ok(Vec::new()) })?;
    let patches = world.broadcast(0, patches.into_iter().map(Patch::to_numbers).collect());
    let mine = patches.into_iter().map(Patch::from_numbers).filter(|patch| patch.rank == world.rank());
    let pieces: Vec<_> = mine.flat_map(|patch| brick::clip(&outline.pieces, &patch.cells)).collect();
    Ok(generate::subdomain(grid, case.mesh.periodic, &pieces))
}

/// The nodes, the cells and the volume of the whole mesh, without building it. Periodic images count once.
pub(crate) fn counts(case: &Case, grid: &Grid) -> (u64, u64, f64) {
    let outline = Outline::new(case, grid);
    (outline.node_count(), outline.cell_count(), outline.volume())
}
