//! Everything that a run writes.

pub(crate) mod console;
