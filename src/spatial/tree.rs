//! A tree of bounding boxes, which finds those that meet another box.

use super::boxes::{Extent, bounds_of, meet};

const LEAF: usize = 8;

pub(crate) struct Tree<const N: usize = 3> {
    /// Each item with its index, such that every branch is one half of its parent's range.
    items: Vec<(Extent<N>, usize)>,
    /// The root is branch 1, and the halves of branch `b` are `2 b` and `2 b + 1`.
    bounds: Vec<Extent<N>>,
}

impl Tree {
    pub fn of_points(points: impl IntoIterator<Item = [f64; 3]>) -> Self {
        Self::new(points.into_iter().map(|point| point.map(|x| [x, x])))
    }
}

impl<const N: usize> Tree<N> {
    pub fn new(boxes: impl IntoIterator<Item = Extent<N>>) -> Self {
        let mut items: Vec<_> = boxes.into_iter().zip(0..).collect();
        let mut bounds = vec![[[0.0; 2]; N]; 2 * items.len().div_ceil(LEAF).next_power_of_two()];
        divide(&mut items, 1, &mut bounds);
        Self { items, bounds }
    }

    pub fn bounds(&self) -> Extent<N> {
        self.bounds[1]
    }

    /// The index of an item that meets the box and is also `wanted`.
    pub fn find(&self, within: &Extent<N>, mut wanted: impl FnMut(usize) -> bool) -> Option<usize> {
        self.find_below(1, &self.items, within, &mut wanted)
    }

    /// Visits the index of each item that meets the box.
    pub fn visit(&self, within: &Extent<N>, mut visitor: impl FnMut(usize)) {
        self.find(within, |index| {
            visitor(index);
            false
        });
    }

    /// The indices of the items that meet the box.
    pub fn meeting(&self, within: &Extent<N>) -> Vec<usize> {
        let mut found = Vec::new();
        self.visit(within, |index| found.push(index));
        found
    }

    fn find_below(
        &self,
        branch: usize,
        items: &[(Extent<N>, usize)],
        within: &Extent<N>,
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

fn divide<const N: usize>(items: &mut [(Extent<N>, usize)], branch: usize, bounds: &mut [Extent<N>]) {
    let corner = |item: &Extent<N>, end: usize| item.map(|range| range[end]);
    bounds[branch] = bounds_of(items.iter().flat_map(|(item, _)| [corner(item, 0), corner(item, 1)]));
    if items.len() > LEAF {
        let spreads = bounds_of(items.iter().map(|(item, _)| corner(item, 0))).map(|[low, high]| high - low);
        let axis = (0..N).max_by(|&a, &b| spreads[a].total_cmp(&spreads[b])).unwrap_or(0);
        items.select_nth_unstable_by(items.len() / 2, |a, b| a.0[axis][0].total_cmp(&b.0[axis][0]));
        let (low, high) = items.split_at_mut(items.len() / 2);
        divide(low, 2 * branch, bounds);
        divide(high, 2 * branch + 1, bounds);
    }
}
