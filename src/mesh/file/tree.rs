//! A tree of bounding boxes that finds the points inside a box.

use crate::case::Extent;

const LEAF: usize = 8;

pub(super) fn bounds_of(points: impl Iterator<Item = [f64; 3]>) -> Extent {
    points.fold([[f64::INFINITY, f64::NEG_INFINITY]; 3], |bounds, point| {
        std::array::from_fn(|axis| [bounds[axis][0].min(point[axis]), bounds[axis][1].max(point[axis])])
    })
}

pub(super) fn longest_side(bounds: &Extent) -> f64 {
    bounds.iter().map(|[low, high]| high - low).fold(0.0, f64::max)
}

pub(super) struct PointTree {
    /// Each point with its index, such that every branch is one half of its parent's range.
    points: Vec<([f64; 3], usize)>,
    /// The root is branch 1, and the halves of branch `b` are `2 b` and `2 b + 1`.
    bounds: Vec<Extent>,
}

impl PointTree {
    pub fn new(points: &[[f64; 3]]) -> Self {
        let mut points: Vec<_> = points.iter().copied().zip(0..).collect();
        let mut bounds = vec![Extent::default(); 2 * points.len().div_ceil(LEAF).next_power_of_two()];
        divide(&mut points, 1, &mut bounds);
        Self { points, bounds }
    }

    /// The index of a point in the box that is also `wanted`.
    pub fn find(&self, within: &Extent, mut wanted: impl FnMut(usize) -> bool) -> Option<usize> {
        self.find_below(1, &self.points, within, &mut wanted)
    }

    fn find_below(
        &self,
        branch: usize,
        points: &[([f64; 3], usize)],
        within: &Extent,
        wanted: &mut impl FnMut(usize) -> bool,
    ) -> Option<usize> {
        let meets = |bounds: &Extent| bounds.iter().zip(within).all(|(a, b)| a[0] <= b[1] && b[0] <= a[1]);
        if !meets(&self.bounds[branch]) {
            return None;
        }
        if points.len() <= LEAF {
            return points.iter().find(|(point, index)| meets(&point.map(|x| [x, x])) && wanted(*index)).map(|x| x.1);
        }
        let (low, high) = points.split_at(points.len() / 2);
        let found = self.find_below(2 * branch, low, within, wanted);
        found.or_else(|| self.find_below(2 * branch + 1, high, within, wanted))
    }
}

fn divide(points: &mut [([f64; 3], usize)], branch: usize, bounds: &mut [Extent]) {
    bounds[branch] = bounds_of(points.iter().map(|(point, _)| *point));
    if points.len() > LEAF {
        let widths = bounds[branch].map(|[low, high]| high - low);
        let axis = (0..3).max_by(|&a, &b| widths[a].total_cmp(&widths[b])).unwrap_or(0);
        points.select_nth_unstable_by(points.len() / 2, |a, b| a.0[axis].total_cmp(&b.0[axis]));
        let (low, high) = points.split_at_mut(points.len() / 2);
        divide(low, 2 * branch, bounds);
        divide(high, 2 * branch + 1, bounds);
    }
}
