//! Boxes, a tree that searches them, and polygons in the plane.

mod boxes;
pub(crate) mod drawing;
pub(crate) mod planar;
mod tree;

pub(crate) use boxes::{Extent, bounds_of, longest_side, meet, union};
pub(crate) use tree::Tree;
