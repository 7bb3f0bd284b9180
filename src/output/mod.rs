//! Everything that a run writes.

pub(crate) mod console;
pub(crate) mod folder;
mod hdf;
mod layout;
mod summary;
pub(crate) mod table;

pub(crate) use folder::write_whole;
pub(crate) use summary::Summary;
