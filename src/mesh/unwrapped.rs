//! Positions in which a body that crosses a periodic face is in one piece.

use std::borrow::Cow;

use nalgebra::Vector3;

use super::{Components, Mesh};
use crate::lists::distinct;
use crate::parallel::Halo;

/// A whole number of periods along each axis.
type PeriodCounts = Vector3<i64>;

pub(crate) struct Unwrapped<'a> {
    /// The same for all images of a node.
    pub points: Cow<'a, [[f64; 3]]>,
    /// Nodes here of the bodies that join their own images, each with a shift that leads to such an image.
    pub wraps: Vec<(usize, Vector3<f64>)>,
}

impl Mesh {
    /// *Collective.* For the bodies that the accepted cells form.
    ///
    /// Without their periodic joints the bodies fall into patches. Each patch is moved by whole periods to meet the one
    /// before it. A joint that still gapes after that belongs to a body that goes all the way round.
    pub fn unwrapped(&self, accepts: impl Fn(usize) -> bool) -> Unwrapped<'_> {
        let subdomain = &self.subdomain;
        if self.periodic == [false; 3] {
            return Unwrapped { points: Cow::Borrowed(&subdomain.points), wraps: Vec::new() };
        }
        let patches = Components::new(subdomain, &Halo::new(self.world(), &subdomain.point_ids), accepts);
        // A label tells a node's patch, and in its last three bits the high faces that it is on.
        let mut labels = vec![0_u64; subdomain.node_count()];
        for (node, patch) in patches.nodes() {
            let bits: u64 = (0..3).map(|axis| u64::from(self.is_on_far_face(node, axis)) << axis).sum();
            labels[node] = (patch as u64 + 1) << 3 | bits;
        }
        let mut chosen = labels.clone();
        self.halo.max(&mut chosen);
        let joined = || patches.nodes().map(|(node, _)| node).filter(|&node| labels[node] != chosen[node]);
        let joints = distinct(self.world().gather(distinct(joined().map(|node| [labels[node], chosen[node]]))));

        let moves = moves(patches.count, &joints);
        let period = Vector3::from(subdomain.bounds.map(|[low, high]| high - low));
        let shift = |label: u64| (moves[patch_of(label)] + faces_of(label)).cast().component_mul(&period);
        let point = |node: usize| match chosen[node] {
            0 => subdomain.points[node],
            label => (Vector3::from(self.wrapped_point(node)) + shift(label)).into(),
        };
        let gaps = joined().map(|node| (node, shift(labels[node]) - shift(chosen[node])));
        let wraps = gaps.filter(|(_, gap)| *gap != Vector3::zeros()).collect();
        Unwrapped { points: (0..subdomain.node_count()).map(point).collect(), wraps }
    }
}

fn patch_of(label: u64) -> usize {
    (label >> 3) as usize - 1
}

fn faces_of(label: u64) -> PeriodCounts {
    PeriodCounts::from_fn(|axis, _| (label >> axis & 1) as i64)
}

/// How far to move each patch.
fn moves(patches: usize, joints: &[[u64; 2]]) -> Vec<PeriodCounts> {
    let mut neighbours = vec![Vec::new(); patches];
    for [from, to] in joints.iter().flat_map(|&[a, b]| [[a, b], [b, a]]) {
        neighbours[patch_of(from)].push((patch_of(to), faces_of(from) - faces_of(to)));
    }
    let mut moves = vec![None; patches];
    for first in 0..patches {
        let mut pending = vec![(first, PeriodCounts::zeros())];
        while let Some((patch, periods)) = pending.pop() {
            if moves[patch].is_none() {
                moves[patch] = Some(periods);
                pending.extend(neighbours[patch].iter().map(|&(next, step)| (next, periods + step)));
            }
        }
    }
    moves.into_iter().flatten().collect()
}
