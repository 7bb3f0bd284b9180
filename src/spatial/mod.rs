//! Boxes, a tree that searches them, and polygons in the plane.

mod boxes;
pub(crate) mod drawing;
pub(crate) mod planar;
mod tree;

pub(crate) use boxes::{AXIS_NAMES, Extent, axes_across, bounds_of, longest_side, meet, union, widened};
pub(crate) use tree::Tree;
