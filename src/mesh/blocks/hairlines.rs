//! Edges of blocks, metal and selectors that all but coincide, as when a third is rounded in two ways.

use crate::case::{Block, Case, Extent, MeshSource, Place, with_unit};
use crate::mesh::grid::SAME_LINE;
use crate::spatial::{AXIS_NAMES, union};

/// A gap is a hairline if it is narrower than this share of the cells beside it, or that share of the bodies.
pub(crate) const SHARE_OF_CELL: f64 = 1e-3;
const SHARE_OF_BODY: f64 = 1e-4;

/// The narrowest hairline along one axis.
pub(crate) struct Hairline<'a> {
    pub description: String,
    pub place: &'a Place,
}

/// Where a block or a selector's box ends along one axis.
struct BoxEdge<'a> {
    at: f64,
    is_high_end: bool,
    /// Another edge this close was probably meant to be the same.
    reach: f64,
    /// Absent for a selector.
    block: Option<&'a str>,
    place: &'a Place,
}

/// There are none for a mesh file.
pub(crate) fn hairlines(case: &Case) -> Vec<Hairline<'_>> {
    let MeshSource::Blocks { blocks, .. } = &case.mesh.source else { return Vec::new() };
    (0..3).filter_map(|axis| narrowest(case, blocks, axis)).collect()
}

fn narrowest<'a>(case: &'a Case, blocks: &[Block], axis: usize) -> Option<Hairline<'a>> {
    let [low, high] = union(blocks.iter().map(|block| block.extent))[axis];
    let edges = edges(case, blocks, axis, [low, high]);
    let lines: Vec<&[BoxEdge]> = edges.chunk_by(|a, b| b.at - a.at <= SAME_LINE * (high - low)).collect();
    // The smallest body on a line sets its scale, so that the two faces of a thin film are no hairline.
    let reach = |line: &[BoxEdge]| line.iter().map(|edge| edge.reach).fold(f64::INFINITY, f64::min);
    let width = |pair: &[&[BoxEdge]]| pair[1][0].at - pair[0][0].at;
    let found: Vec<_> =
        lines.windows(2).filter(|pair| width(pair) < (reach(pair[0]) * reach(pair[1])).sqrt()).collect();
    let pair = found.iter().min_by(|a, b| width(a).total_cmp(&width(b)))?;

    let below = pair[0].iter().max_by_key(|edge| (edge.block.is_some(), edge.is_high_end))?;
    let above = pair[1].iter().max_by_key(|edge| (edge.block.is_some(), !edge.is_high_end))?;
    let [one, other] = [below, above].map(|edge| edge.block.map_or("a selector".into(), |name| format!("`{name}`")));
    let others = match found.len() - 1 {
        0 => String::new(),
        count => format!(", and {count} more along this axis"),
    };
    let description = format!(
        "a hairline gap or sliver of {} between the edges of {one} and {other}, at {} = {}{others}",
        with_unit(width(pair), "m"),
        AXIS_NAMES[axis],
        with_unit(below.at, "m"),
    );
    // A selector has no name, so it is shown.
    Some(Hairline { description, place: if below.block.is_none() { below.place } else { above.place } })
}

/// In order along the axis, on which the mesh runs from `low` to `high`.
fn edges<'a>(case: &'a Case, blocks: &[Block], axis: usize, [low, high]: [f64; 2]) -> Vec<BoxEdge<'a>> {
    let mut edges = Vec::new();
    let mut add = |extent: &Extent, cell: f64, block, place| {
        let length = extent[axis][1].min(high) - extent[axis][0].max(low);
        let cell = if length > 0.0 { cell.min(length) } else { cell };
        let reach = f64::max(SHARE_OF_CELL * cell, SHARE_OF_BODY * length);
        for (at, is_high_end) in extent[axis].into_iter().zip([false, true]) {
            edges.extend((low..=high).contains(&at).then_some(BoxEdge { at, is_high_end, reach, block, place }));
        }
    };
    let shortest_edge = |block: &Block| {
        let lengths = block.extent.iter().map(|[low, high]| high - low);
        lengths.chain(block.size).fold(f64::INFINITY, f64::min)
    };
    for (block, region) in blocks.iter().zip(&case.regions) {
        add(&block.extent, shortest_edge(block), Some(region.name.as_str()), &region.place);
    }
    let finest = blocks.iter().flat_map(|block| block.size).fold(high - low, f64::min);
    for (selector, extent) in case.selector_boxes() {
        add(extent, finest, None, &selector.place);
    }
    edges.sort_by(|a, b| a.at.total_cmp(&b.at));
    edges
}
