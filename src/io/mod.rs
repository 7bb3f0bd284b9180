//! The files of a result folder: their formats, how they are written, and how they are read again.

mod added_inertia;
pub(crate) mod checkpoint;
pub(crate) mod claim;
pub(crate) mod console;
pub(crate) mod damage;
pub(crate) mod device;
mod fields;
pub(crate) mod folder;
#[cfg(any(test, fuzzing))]
pub(crate) mod fuzzing;
mod hdf;
mod layout;
pub(crate) mod observer;
pub(crate) mod partition;
pub(crate) mod samples;
pub(crate) mod series;
pub(crate) mod summary;
pub(crate) mod superseded;
pub(crate) mod table;
pub(crate) mod vtkhdf;

pub(crate) use checkpoint::checkpoint_bytes;
pub(crate) use fields::snapshot_bytes;
pub(crate) use folder::write_whole;
pub(crate) use observer::Observer;
pub(crate) use summary::Summary;
