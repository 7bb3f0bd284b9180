//! What the targets share.

use std::path::PathBuf;

use sawsim_mpi::{Case, Result};

/// Writes the input to a file of this process's own, which the next input replaces.
pub fn saved(bytes: &[u8]) -> PathBuf {
    let path = PathBuf::from(format!("{}/target/input-{}", env!("CARGO_MANIFEST_DIR"), std::process::id()));
    // Some file systems flush a file that is truncated and written again.
    std::fs::remove_file(&path).ok();
    std::fs::write(&path, bytes).unwrap();
    path
}

/// A plate 40 um square, and more `tables`.
pub fn plate_with(tables: &str) -> Result<Case> {
    let block = "{ material = 'Si', x = [-2e-5, 2e-5], y = [-2e-5, 2e-5], z = [-1e-6, 0] }";
    Case::parse(&format!("mesh.size = 1e-6\ntime.end = 0\nblock = [{block}]\n{tables}"))
}
