//! Everything that a run writes.

pub(crate) mod console;
pub(crate) mod folder;
mod hdf;
mod layout;

pub(crate) use folder::write_whole;
