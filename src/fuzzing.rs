//! The parsers that `tests/fuzz` cannot reach through [`Case`].

use std::path::Path;

pub use crate::io::fuzzing::{checkpoint, partition};
use crate::{Case, Result, cli, io, mesh};

/// A Gmsh file in micrometres, for a `case` that names regions. Returns its volume.
pub fn mesh(case: &Case, bytes: &[u8]) -> Result<f64> {
    mesh::file::WholeMesh::parse(case, Path::new("fuzz.msh"), bytes, 1e-6).map(|whole| whole.summary.volume)
}

/// Parses a command line, and runs nothing.
pub fn arguments(words: &[&str]) -> bool {
    cli::accepts(words)
}

/// A CSV file of results. Returns its columns.
pub fn result_table(path: &Path) -> Result<Vec<Vec<f64>>> {
    crate::Table::read(path).map(|table| table.columns)
}

/// A two-port's Touchstone file. Returns its frequencies.
pub fn touchstone(path: &Path) -> Result<Vec<f64>> {
    io::network::read_touchstone(path, 2).map(|(frequencies, _)| frequencies)
}
