//! The only code that names MPI. Every rank must make the calls marked *collective*, in the same order.

mod deferred;
mod halo;
mod launcher;
mod links;
mod machine;
mod mpi_io;
mod picks;
mod process;
mod runtime;
mod settings;
#[cfg(test)]
pub(crate) mod testing;
mod world;

pub(crate) use deferred::DeferredSums;
pub(crate) use halo::Halo;

pub(crate) use launcher::{is_spare_copy, join_launch, output_is_terminal};
pub(crate) use links::Links;
pub(crate) use machine::{Machine, peak_memory};
pub(crate) use picks::Picks;
pub(crate) use process::Process;
pub(crate) use runtime::{abort_if_overdue, abort_on_any_panic};
pub(crate) use settings::{LONGEST_EAGER_MESSAGE, configure_open_mpi};
pub use world::World;
pub(crate) use world::{Supervisor, Tag, Traffic, mpi_version};
