//! Material tensors, their rotation, the built-in library, and exact wave speeds.

mod bulk;
mod constants;
mod half_space;
mod library;
mod orientation;
mod surface;
mod symmetry;
mod tensors;

pub(crate) use constants::{Constant, Constants, Dimension, KEYS, dimension_of, from_constants};
pub(crate) use library::{find, library};
pub(crate) use orientation::{CUT_NAMES, cut};
pub(crate) use surface::{Mode, SurfaceWave};
pub(crate) use tensors::{Loss, Material, VACUUM_PERMITTIVITY, VOIGT, VOIGT_INDEX};
