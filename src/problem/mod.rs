//! A device with no time in it.

pub(crate) mod elasticity;
pub(crate) mod poisson;
