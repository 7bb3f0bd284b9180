//! The worst place that any rank has found, and how a message names it.

use bytemuck::Pod;

use crate::case::with_unit;
use crate::parallel::World;

/// *Collective.* The greatest of all ranks' findings. Every field counts in the order, so the partition does not.
pub(super) fn greatest<T: Pod + PartialOrd>(world: &World, findings: impl Iterator<Item = T>) -> Option<T> {
    let greater = |one: T, other: T| if other > one { other } else { one };
    world.gather(Vec::from_iter(findings.reduce(greater))).into_iter().reduce(greater)
}

pub(super) fn coordinates(point: [f64; 3]) -> String {
    format!("({})", point.map(|x| with_unit(x, "m")).join(", "))
}
