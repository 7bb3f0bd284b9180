//! Material tensors, their rotation, the built-in library, and exact wave speeds.

mod constants;
mod library;
mod orientation;
mod symmetry;
mod tensors;

pub(crate) use constants::{Constant, Constants, Dimension, Fault, KEYS, dimension_of, from_constants};
pub(crate) use library::{Entry, find, library};
pub(crate) use orientation::{CUT_NAMES, cut};
pub(crate) use symmetry::CLASSES;
pub(crate) use tensors::{Loss, Material, VACUUM_PERMITTIVITY, VOIGT};
