//! Bounding boxes, and a tree of them that finds those that meet another box.

use crate::case::Extent;

const LEAF: usize = 8;

/// The least box that holds the points. With none, its ends are infinite and reversed.
pub(crate) fn bounds_of(points: impl IntoIterator<Item = [f64; 3]>) -> Extent {
    points.into_iter().fold([[f64::INFINITY, f64::NEG_INFINITY]; 3], |bounds, point| {
        std::array::from_fn(|axis| [bounds[axis][0].min(point[axis]), bounds[axis][1].max(point[axis])])
    })
}

pub(super) fn longest_side(bounds: &Extent) -> f64 {
    bounds.iter().map(|[low, high]| high - low).fold(0.0, f64::max)
}

/// Whether two boxes have a point in common.
pub(crate) fn meet(one: &Extent, other: &Extent) -> bool {
    one.iter().zip(other).all(|(a, b)| a[0] <= b[1] && b[0] <= a[1])
}

pub(crate) struct Tree {
    /// Each item with its index, such that every branch is one half of its parent's range.
    items: Vec<(Extent, usize)>,
    /// The root is branch 1, and the halves of branch `b` are `2 b` and `2 b + 1`.
    bounds: Vec<Extent>,
}

impl Tree {
    pub fn new(boxes: impl IntoIterator<Item = Extent>) -> Self {
        let mut items: Vec<_> = boxes.into_iter().zip(0..).collect();
        let mut bounds = vec![Extent::default(); 2 * items.len().div_ceil(LEAF).next_power_of_two()];
        divide(&mut items, 1, &mut bounds);
        Self { items, bounds }
    }

    pub fn of_points(points: impl IntoIterator<Item = [f64; 3]>) -> Self {
        Self::new(points.into_iter().map(|point| point.map(|x| [x, x])))
    }

    pub fn bounds(&self) -> Extent {
        self.bounds[1]
    }

    /// The index of an item that meets the box and is also `wanted`.
    pub fn find(&self, within: &Extent, mut wanted: impl FnMut(usize) -> bool) -> Option<usize> {
        self.find_below(1, &self.items, within, &mut wanted)
    }

    /// Visits the index of each item that meets the box.
    pub fn visit(&self, within: &Extent, mut visitor: impl FnMut(usize)) {
        self.find(within, |index| {
            visitor(index);
            false
        });
    }

    fn find_below(
        &self,
        branch: usize,
        items: &[(Extent, usize)],
        within: &Extent,
        wanted: &mut impl FnMut(usize) -> bool,
    ) -> Option<usize> {
        if !meet(&self.bounds[branch], within) {
            return None;
        }
        if items.len() <= LEAF {
            return items.iter().find(|(item, index)| meet(item, within) && wanted(*index)).map(|found| found.1);
        }
        let (low, high) = items.split_at(items.len() / 2);
        let found = self.find_below(2 * branch, low, within, wanted);
        found.or_else(|| self.find_below(2 * branch + 1, high, within, wanted))
    }
}

fn divide(items: &mut [(Extent, usize)], branch: usize, bounds: &mut [Extent]) {
    let corner = |item: &Extent, end: usize| item.map(|range| range[end]);
    bounds[branch] = bounds_of(items.iter().flat_map(|(item, _)| [corner(item, 0), corner(item, 1)]));
    if items.len() > LEAF {
        let spreads = bounds_of(items.iter().map(|(item, _)| corner(item, 0))).map(|[low, high]| high - low);
        let axis = (0..3).max_by(|&a, &b| spreads[a].total_cmp(&spreads[b])).unwrap_or(0);
        items.select_nth_unstable_by(items.len() / 2, |a, b| a.0[axis][0].total_cmp(&b.0[axis][0]));
        let (low, high) = items.split_at_mut(items.len() / 2);
        divide(low, 2 * branch, bounds);
        divide(high, 2 * branch + 1, bounds);
    }
}
