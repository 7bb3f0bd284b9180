//! The tests that run the binary. They share one executable, so that they are linked once.

mod support;

mod architecture;
mod case_files;
mod check;
mod command_line;
mod library;
mod materials;
mod meshes;
mod mpich;
mod partition;
mod physics;
mod properties;
mod refusals;
mod restart;
mod results;
mod scaling;
mod set_up;
mod slurm;
mod sweep;
mod traps;
