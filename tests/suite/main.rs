//! The tests that run the binary. They share one executable, so that they are linked once.

mod support;

mod case_files;
mod check;
mod command_line;
mod file_system;
mod library;
mod materials;
mod meshes;
mod mpich;
mod partition;
mod physics;
mod properties;
mod refusals;
mod release;
mod restart;
mod results;
mod scaling;
mod set_up;
mod slurm;
mod sweep;
mod warnings;

/// The program under test is built with the same profile, so an overflow in it fails a test too.
#[test]
#[should_panic(expected = "attempt to add with overflow")]
fn integer_overflow_is_checked() {
    std::hint::black_box(std::hint::black_box(u8::MAX) + 1);
}
