//! The files of a result folder: their formats, how they are written, and how they are read again.

pub(crate) mod checkpoint;
pub(crate) mod console;
pub(crate) mod damage;
pub(crate) mod device;
pub(crate) mod folder;
#[cfg(any(test, fuzzing))]
pub(crate) mod fuzzing;
mod hdf;
pub(crate) mod network;
pub(crate) mod ownership;
pub(crate) mod partition;
mod recorder;
mod row_order;
pub(crate) mod samples;
pub(crate) mod series;
pub(crate) mod snapshots;
pub(crate) mod summary;
pub(crate) mod superseded;
pub(crate) mod table;
pub(crate) mod vtkhdf;

pub(crate) use folder::write_whole;
pub(crate) use recorder::Recorder;
pub(crate) use summary::Summary;
