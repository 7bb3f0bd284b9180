//! What can be asked of a problem.

pub(crate) mod transient;
