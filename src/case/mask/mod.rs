//! A layer of a GDSII mask as rectangles that a block mesh can follow.
//!
//! `stream` reads the file's elements, `gds` flattens a cell to polygons, `drawing` joins those that touch into shapes,
//! and `raster` cuts the shapes along grid lines. Errors are phrases, to which the reader adds the place.

mod drawing;
mod gds;
mod path;
mod plane;
mod raster;
mod stream;

pub(super) use drawing::Drawing;
pub(super) use gds::{Label, OUTLINE_ADVICE, Selection, flatten};
pub(super) use plane::{Point, Rectangle, Tree, overlap, subtract};
pub(super) use raster::{Fault, Lattice, Raster};

pub(super) const LARGEST_LAYOUT_FILE: u64 = 256 << 20;
