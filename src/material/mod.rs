//! Material tensors, their rotation, the built-in library, and exact wave speeds.

mod tensors;

pub(crate) use tensors::{Loss, Material, VACUUM_PERMITTIVITY, VOIGT};
