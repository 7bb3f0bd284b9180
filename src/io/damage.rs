//! Tells a damaged file from one that only cannot be read just now, and sets the damaged one aside.

use std::fmt::Display;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use super::folder::{self, cannot_read, cannot_write};
use crate::error::{Error, Result};

/// The contents of a file, or what is wrong with them.
pub(crate) type Verdict<T> = Result<T>;

/// Reads a file on this rank. It is damaged only if the system delivers all its bytes and they make no sense. Any
/// other failure is an error.
pub(crate) fn examine<T, E: Display>(path: &Path, read: impl Fn() -> std::result::Result<T, E>) -> Result<Verdict<T>> {
    if let Ok(contents) = read() {
        return Ok(Ok(contents));
    }
    let delivery = File::open(path).and_then(|mut file| io::copy(&mut file, &mut io::sink()));
    delivery.map_err(|error| cannot_read(path, error))?;
    // The first failure may have been a passing fault of the file system.
    Ok(read().map_err(|cause| Error::run(cause.to_string())))
}

pub(crate) struct Damaged {
    pub path: PathBuf,
    pub cause: Error,
}

impl Damaged {
    /// Gives the file a name that no run reads, replaces or removes. Returns the cause and that name, for a warning.
    pub fn set_aside(&self) -> Result<String> {
        let mut target = folder::with_ending(&self.path, ".damaged");
        for number in 2.. {
            if !folder::exists(&target)? {
                break;
            }
            target = folder::with_ending(&self.path, &format!(".damaged-{number}"));
        }
        fs::rename(&self.path, &target).map_err(|error| cannot_write(&target, error))?;
        Ok(format!("{}\n  it is kept as {}", self.cause, target.display()))
    }
}
