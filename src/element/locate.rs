//! The cell that holds a point, and the basis there.

use super::geometry::{Mapping, Tangent, dot};
use crate::case::Extent;
use crate::mesh::{Lobatto, Shape, Subdomain};

/// A point this far outside a cell, in the cell's own coordinates, is on its edge.
const EDGE: f64 = 1e-7;

/// A point of this rank's subdomain.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Location {
    pub cell: usize,
    /// In the unit cube.
    pub reference: [f64; 3],
}

impl Location {
    /// Each node of the cell, with the value here of its basis function.
    pub fn weights(&self, subdomain: &Subdomain) -> Vec<(u32, f64)> {
        let values = evaluate(subdomain, &Lobatto::new(subdomain.order), self).0;
        subdomain.nodes_of(self.cell).iter().copied().zip(values).collect()
    }
}

/// Each basis function's value, and the map.
fn evaluate(subdomain: &Subdomain, rule: &Lobatto, location: &Location) -> (Vec<f64>, Mapping) {
    let along = |x: f64| (0..=subdomain.order).map(|node| (rule.value(node, x), rule.slope(node, x))).collect();
    let [x, y, z]: [Vec<(f64, f64)>; 3] = location.reference.map(along);
    let mut values = Vec::new();
    let mut slopes = Vec::new();
    for (c, dc) in &z {
        for (b, db) in &y {
            values.extend(x.iter().map(|(a, _)| a * b * c));
            slopes.extend(x.iter().map(|(a, da)| [da * b * c, a * db * c, a * b * dc]));
        }
    }
    let nodes = subdomain.nodes_of(location.cell);
    let tangents = [0, 1, 2].map(|axis| {
        let mut tangent = Tangent::new(subdomain, nodes[0]);
        nodes.iter().zip(&slopes).for_each(|(&node, slopes)| tangent.add(node, slopes[axis]));
        tangent.sum
    });
    (values, Mapping::new(tangents, 1.0))
}

/// Finds points in one rank's cells.
pub(crate) struct Locator<'a> {
    subdomain: &'a Subdomain,
    rule: Lobatto,
    /// Mapped cells with their bounds, each half of the list before or after the other along its longest axis.
    cells: Vec<(usize, Extent)>,
    /// The bounds of the whole list, then of its halves, and so on: a binary heap.
    bounds: Vec<Extent>,
}

/// Halving stops at this many cells.
const LEAF: usize = 16;

impl<'a> Locator<'a> {
    pub fn new(subdomain: &'a Subdomain) -> Self {
        let mut cells = Vec::new();
        let mut bounds = Vec::new();
        if let Shape::Mapped = subdomain.shape {
            cells.extend((0..subdomain.cell_count()).map(|cell| (cell, cell_bounds(subdomain, cell))));
            bounds.resize(2 * cells.len().div_ceil(LEAF).next_power_of_two(), [[0.0; 2]; 3]);
            halve(&mut cells, &mut bounds, 1);
        }
        Self { subdomain, rule: Lobatto::new(subdomain.order), cells, bounds }
    }

    /// Every cell that holds the point: several where it is on a face.
    pub fn locate(&self, point: [f64; 3]) -> Vec<Location> {
        let mut found = Vec::new();
        let Shape::Grid(grid) = &self.subdomain.shape else {
            self.search(&self.cells, 1, point, &mut found);
            return found;
        };
        let tolerance = self.subdomain.tolerance();
        let [x, y, z] = [0, 1, 2].map(|axis| {
            let lines = &grid.lines[axis];
            let first = lines[1..].partition_point(|&high| high < point[axis] - tolerance);
            first..lines[..lines.len() - 1].partition_point(|&low| low <= point[axis] + tolerance)
        });
        for k in z {
            for index in y.clone().flat_map(|j| x.clone().map(move |i| [i, j, k])) {
                let within =
                    |axis: usize| (point[axis] - grid.lines[axis][index[axis]]) / grid.widths[axis][index[axis]];
                if let Ok(cell) = self.subdomain.cell_ids.binary_search(&grid.id(grid.cell_counts(), index)) {
                    found.push(Location { cell, reference: [0, 1, 2].map(|axis| within(axis).clamp(0.0, 1.0)) });
                }
            }
        }
        found
    }

    fn search(&self, cells: &[(usize, Extent)], branch: usize, point: [f64; 3], found: &mut Vec<Location>) {
        let holds = |bounds: &Extent| bounds.iter().zip(point).all(|(&[low, high], x)| low <= x && x <= high);
        if !holds(&self.bounds[branch]) {
            return;
        }
        if cells.len() <= LEAF {
            let candidates = cells.iter().filter(|(_, bounds)| holds(bounds));
            return found.extend(candidates.filter_map(|&(cell, _)| self.invert(cell, point)));
        }
        let (low, high) = cells.split_at(cells.len() / 2);
        self.search(low, 2 * branch, point, found);
        self.search(high, 2 * branch + 1, point, found);
    }

    /// Newton's method, kept near the cell.
    fn invert(&self, cell: usize, point: [f64; 3]) -> Option<Location> {
        let nodes = self.subdomain.nodes_of(cell);
        let mut location = Location { cell, reference: [0.5; 3] };
        for _ in 0..30 {
            let (values, mapping) = evaluate(self.subdomain, &self.rule, &location);
            let offset = |axis: usize, node: u32| point[axis] - self.subdomain.points[node as usize][axis];
            let miss = [0, 1, 2].map(|axis| nodes.iter().zip(&values).map(|(&node, v)| v * offset(axis, node)).sum());
            let step = mapping.inverse.map(|row| dot(row, miss));
            let next = [0, 1, 2].map(|axis| (location.reference[axis] + step[axis]).clamp(-0.2, 1.2));
            let settled = next.iter().zip(location.reference).all(|(new, old)| (new - old).abs() < 1e-10);
            location.reference = next;
            if settled {
                return next.iter().all(|x| (-EDGE..=1.0 + EDGE).contains(x)).then_some(location);
            }
        }
        None
    }
}

/// With a margin, as a curved cell bulges between its nodes.
fn cell_bounds(subdomain: &Subdomain, cell: usize) -> Extent {
    let points = subdomain.nodes_of(cell).iter().map(|&node| subdomain.points[node as usize].map(|x| [x, x]));
    let margin = if subdomain.order == 1 { EDGE } else { 0.1 };
    union(points).map(|[low, high]| [low - margin * (high - low), high + margin * (high - low)])
}

fn union(extents: impl Iterator<Item = Extent>) -> Extent {
    extents.fold([[f64::INFINITY, f64::NEG_INFINITY]; 3], |all, one| {
        [0, 1, 2].map(|axis| [all[axis][0].min(one[axis][0]), all[axis][1].max(one[axis][1])])
    })
}

fn halve(cells: &mut [(usize, Extent)], bounds: &mut [Extent], branch: usize) {
    bounds[branch] = union(cells.iter().map(|cell| cell.1));
    if cells.len() > LEAF {
        let lengths = bounds[branch].map(|[low, high]| high - low);
        let axis = (1..3).fold(0, |longest, axis| if lengths[axis] > lengths[longest] { axis } else { longest });
        cells.select_nth_unstable_by(cells.len() / 2, |a, b| a.1[axis][0].total_cmp(&b.1[axis][0]));
        let (low, high) = cells.split_at_mut(cells.len() / 2);
        halve(low, bounds, 2 * branch);
        halve(high, bounds, 2 * branch + 1);
    }
}
