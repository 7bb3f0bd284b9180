//! Finds, among many boxes, those that meet another.

use crate::case::Extent;
use crate::simulation::resolution::extents::{around, meet};

/// Halving stops at this many boxes.
const LEAF: usize = 8;

pub(super) struct BoxTree {
    pub bounds: Extent,
    contents: Contents,
}

enum Contents {
    /// Each box with its index.
    Boxes(Vec<(usize, Extent)>),
    Halves(Box<[BoxTree; 2]>),
}

impl BoxTree {
    pub fn new(boxes: impl Iterator<Item = Extent>) -> Self {
        Self::of(&mut boxes.enumerate().collect::<Vec<_>>())
    }

    fn of(boxes: &mut [(usize, Extent)]) -> Self {
        let bounds = around(boxes.iter().flat_map(|(_, extent)| [0, 1].map(|end| extent.map(|range| range[end]))));
        if boxes.len() <= LEAF {
            return Self { bounds, contents: Contents::Boxes(boxes.to_vec()) };
        }
        let spread = around(boxes.iter().map(|(_, extent)| extent.map(|[low, _]| low))).map(|[low, high]| high - low);
        let axis = nalgebra::Vector3::from(spread).imax();
        let middle = boxes.len() / 2;
        boxes.select_nth_unstable_by(middle, |a, b| a.1[axis][0].total_cmp(&b.1[axis][0]));
        let halves = <[_; 2]>::from(boxes.split_at_mut(middle)).map(Self::of);
        Self { bounds, contents: Contents::Halves(Box::new(halves)) }
    }

    /// Visits the index of each box that meets the `window`.
    pub fn visit(&self, window: &Extent, visitor: &mut impl FnMut(usize)) {
        match &self.contents {
            _ if !meet(&self.bounds, window) => {}
            Contents::Boxes(boxes) => {
                boxes.iter().filter(|each| meet(&each.1, window)).for_each(|each| visitor(each.0))
            }
            Contents::Halves(halves) => halves.iter().for_each(|half| half.visit(window, visitor)),
        }
    }
}
