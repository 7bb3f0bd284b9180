//! Everything that a run writes. A [`Session`] holds the folder, and drives each simulation before its [`Observer`]s.

mod added_inertia;
mod checkpoint;
mod claim;
pub(crate) mod console;
mod damage;
mod device;
pub(crate) mod driver;
mod fields;
pub(crate) mod folder;
#[cfg(any(test, fuzzing))]
pub(crate) mod fuzzing;
mod hdf;
mod interrupt;
mod layout;
pub(crate) mod observer;
pub(crate) mod outcomes;
pub(crate) mod partition;
mod progress;
pub(crate) mod report;
mod restart;
mod sampling;
mod series;
mod session;
mod summary;
mod superseded;
mod supervision;
pub(crate) mod table;
mod timers;
mod vtkhdf;

pub(crate) use checkpoint::checkpoint_bytes;
pub(crate) use driver::Outcome;
pub(crate) use fields::snapshot_bytes;
pub(crate) use folder::write_whole;
pub(crate) use interrupt::{Alarm, EXIT_STOPPED};
pub(crate) use observer::Observer;
pub(crate) use session::{Options, Session};
pub(crate) use summary::Summary;
pub(crate) use supervision::supervise;
