//! Material tensors, their rotation, the built-in library, and exact wave speeds.

mod bulk;
mod constants;
mod half_space;
mod library;
mod orientation;
mod surface;
mod symmetry;
mod tensors;

pub(crate) use constants::{Constant, Constants, KEYS, dimension_of};
pub(crate) use library::{find, from_constants, library};
pub(crate) use orientation::{CUT_NAMES, cut};
pub(crate) use surface::{Mode, SurfaceWave};
pub(crate) use tensors::{Loss, Material, VACUUM_PERMITTIVITY, VOIGT, VOIGT_INDEX};
