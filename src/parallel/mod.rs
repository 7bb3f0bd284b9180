//! The only code that names MPI. Every rank must make the calls marked *collective*, in the same order.

mod halo;
mod launcher;
mod machine;
#[cfg(test)]
pub(crate) mod testing;
mod world;

pub(crate) use halo::Halo;
pub(crate) use launcher::{avoid_shared_file_pointers, launched_rank, output_is_terminal};
pub(crate) use machine::{Machine, peak_memory};
pub use world::World;
pub(crate) use world::{Tag, Traffic, mpi_version};
