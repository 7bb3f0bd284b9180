//! `sawsim-mpi --version`.

/// The program's version, and what it runs on.
pub(super) fn text() -> String {
    let (major, minor, release) = hdf5::library_version();
    format!(
        "sawsim-mpi {}\nMPI: {}\nHDF5: {major}.{minor}.{release}, parallel\ninstruction set: {}",
        env!("CARGO_PKG_VERSION"),
        crate::parallel::mpi_version(),
        crate::simd::instruction_set()
    )
}
