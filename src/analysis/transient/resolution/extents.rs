//! The box around each region and each part of a selector, in the same form for blocks and for mesh files.

use std::collections::BTreeMap;

use crate::case::{Case, Extent, SelectorPart};
use crate::mesh::{Mesh, Subdomain};
use crate::parallel::World;
use crate::spatial::bounds_of;

pub(super) const EMPTY: Extent = [[f64::INFINITY, f64::NEG_INFINITY]; 3];

/// The same on every rank.
pub(in crate::analysis::transient) struct Extents {
    pub bounds: Extent,
    /// Around the cells of each region. The ends are infinite and reversed if it has none.
    pub regions: Vec<Extent>,
    groups: BTreeMap<String, Extent>,
}

impl Extents {
    /// *Collective.*
    pub fn new(case: &Case, mesh: &Mesh) -> Self {
        let subdomain = &mesh.subdomain;
        let mut regions = vec![EMPTY; case.regions.len()];
        for (cell, &region) in subdomain.cell_regions.iter().enumerate() {
            corners(subdomain, cell).into_iter().for_each(|corner| enclose(&mut regions[region as usize], corner));
        }
        let name = |part: &SelectorPart| if let SelectorPart::Group(name) = part { Some(name.clone()) } else { None };
        let names: Vec<String> = case.selectors().flat_map(|selector| &selector.parts).filter_map(name).collect();
        let around = |name: &String| {
            let nodes = subdomain.groups.get(name).into_iter().flatten();
            bounds_of(nodes.map(|&node| subdomain.points[node as usize]))
        };
        let groups = over_ranks(mesh.world(), names.iter().map(around).collect());
        Self {
            bounds: subdomain.bounds,
            regions: over_ranks(mesh.world(), regions),
            groups: names.into_iter().zip(groups).collect(),
        }
    }

    /// That of a box may be unbounded.
    pub fn of(&self, part: &SelectorPart) -> Extent {
        match part {
            SelectorPart::Box(extent) => *extent,
            SelectorPart::Group(name) => self.groups[name],
            SelectorPart::Face(face) => {
                let mut extent = self.bounds;
                extent[face.axis] = [extent[face.axis][face.end]; 2];
                extent
            }
        }
    }
}

/// A cell's corner nodes, with its first axis fastest.
pub(in crate::analysis::transient) fn corner_nodes(subdomain: &Subdomain, cell: usize) -> [u32; 8] {
    let nodes = subdomain.nodes_of(cell);
    let order = subdomain.order;
    std::array::from_fn(|corner| {
        nodes[(0..3).rev().fold(0, |index, axis| index * (order + 1) + order * (corner >> axis & 1))]
    })
}

pub(in crate::analysis::transient) fn corners(subdomain: &Subdomain, cell: usize) -> [[f64; 3]; 8] {
    corner_nodes(subdomain, cell).map(|node| subdomain.points[node as usize])
}

pub(super) fn enclose(extent: &mut Extent, point: [f64; 3]) {
    for ([low, high], x) in extent.iter_mut().zip(point) {
        *low = low.min(x);
        *high = high.max(x);
    }
}

/// A box with a margin on all sides.
pub(in crate::analysis::transient) fn widened(extent: Extent, margin: f64) -> Extent {
    extent.map(|[low, high]| [low - margin, high + margin])
}

/// *Collective.* Each box, grown to hold those of all ranks.
pub(super) fn over_ranks(world: &World, mut extents: Vec<Extent>) -> Vec<Extent> {
    let flip_lows = |extents: &mut [Extent]| extents.as_flattened_mut().iter_mut().for_each(|[low, _]| *low = -*low);
    flip_lows(&mut extents);
    world.max_each(extents.as_flattened_mut().as_flattened_mut());
    flip_lows(&mut extents);
    extents
}
