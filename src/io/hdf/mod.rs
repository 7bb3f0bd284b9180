//! HDF5 files that survive a full disk and a killed job.
//!
//! One rank lays a file out and reserves its space. After that all ranks only fill in arrays, which changes nothing in
//! the file's structure and cannot run out of room, so no rank is left alone with an error in a collective call.

mod shared;

use std::fs::{self, OpenOptions};
use std::io;
use std::os::fd::AsRawFd;
use std::path::Path;

use hdf5::dataset::{AllocTime, FillTime};
use hdf5::file::LibraryVersion;
use hdf5::types::{FixedAscii, VarLenUnicode};
use hdf5::{Dataset, File, FileBuilder, Group, H5Type, Location};

use super::folder::cannot_write;
use crate::error::Result;

pub(super) use shared::SharedFile;

/// Room for a file's groups, attributes and array headers.
const STRUCTURE_BYTES: u64 = 1 << 16;

/// The 1.8 format has checksums on the structure, and no mark for "open" that a killed job would leave behind.
/// Without locks, a viewer that holds a file cannot stop the run.
fn options() -> FileBuilder {
    let mut options = File::with_options();
    options.fapl().libver_bounds(LibraryVersion::V18, LibraryVersion::V18).file_locking(false);
    options
}

/// Creates a file that `lay_out` fills with arrays of about this many `bytes` in all, and reserves its space.
pub(super) fn create(path: &Path, bytes: u64, lay_out: impl FnOnce(&File) -> hdf5::Result<()>) -> Result<()> {
    let build = || -> io::Result<()> {
        // HDF5 does not recover from a failure to close, so first see that there is room.
        reserve(&fs::File::create(path)?, bytes + STRUCTURE_BYTES)?;
        let file = options().create(path)?;
        lay_out(&file)?;
        file.close()?;
        let file = OpenOptions::new().write(true).open(path)?;
        reserve(&file, file.metadata()?.len())
    };
    build().map_err(|error| {
        fs::remove_file(path).ok();
        cannot_write(path, error)
    })
}

#[cfg(target_os = "linux")]
fn reserve(file: &fs::File, bytes: u64) -> io::Result<()> {
    // SAFETY: the call takes an open descriptor, and touches no memory.
    if unsafe { libc::fallocate(file.as_raw_fd(), 0, 0, bytes.min(i64::MAX as u64) as libc::off_t) } == 0 {
        return Ok(());
    }
    match io::Error::last_os_error() {
        error if error.kind() == io::ErrorKind::Interrupted => reserve(file, bytes),
        error if matches!(error.raw_os_error(), Some(libc::EOPNOTSUPP | libc::ENOSYS)) => file.set_len(bytes),
        error => Err(error),
    }
}

#[cfg(not(target_os = "linux"))]
fn reserve(file: &fs::File, bytes: u64) -> io::Result<()> {
    file.set_len(bytes)
}

/// Reads from a file on this rank alone.
pub(super) fn read<T>(path: &Path, read: impl FnOnce(&File) -> hdf5::Result<T>) -> hdf5::Result<T> {
    read(&options().open(path)?)
}

/// All values of an array, unless it claims to have more than the file can hold.
pub(super) fn values<T: H5Type>(file: &File, name: &str) -> hdf5::Result<Vec<T>> {
    let array = file.dataset(name)?;
    let count = array.shape().into_iter().try_fold(1_u64, |count, length| count.checked_mul(length as u64));
    if count.is_none_or(|count| count > file.size()) {
        return Err(format!("its array `{name}` is larger than the file").into());
    }
    array.read_raw()
}

/// Changes values in a file on this rank alone.
pub(super) fn update(path: &Path, change: impl FnOnce(&File) -> hdf5::Result<()>) -> Result<()> {
    let updated = options().open_rw(path).and_then(|file| change(&file).and_then(|()| file.close()));
    updated.map_err(|error| cannot_write(path, error))
}

/// An array that has its place in the file, and no values yet.
pub(super) fn empty_array<T: H5Type>(group: &Group, name: &str, shape: &[usize]) -> hdf5::Result<Dataset> {
    let array = group.new_dataset::<T>().no_chunk().alloc_time(Some(AllocTime::Early)).fill_time(FillTime::Never);
    array.shape(shape).create(name)
}

pub(super) fn array<T: H5Type>(group: &Group, name: &str, values: &[T]) -> hdf5::Result<Dataset> {
    group.new_dataset_builder().with_data(values).create(name)
}

pub(super) fn attribute<T: H5Type>(owner: &Location, name: &str, value: T) -> hdf5::Result<()> {
    owner.new_attr::<T>().create(name)?.write_scalar(&value)
}

pub(super) fn text_attribute(owner: &Location, name: &str, text: &str) -> hdf5::Result<()> {
    let text: VarLenUnicode = text.replace('\0', " ").parse().map_err(|error| format!("{error}"))?;
    attribute(owner, name, text)
}

/// Text of a fixed length with no terminator, which is all that VTK reads.
pub(super) fn ascii_attribute<const N: usize>(owner: &Location, name: &str, text: &[u8; N]) -> hdf5::Result<()> {
    attribute(owner, name, FixedAscii::<N>::from_ascii(text).map_err(|error| error.to_string())?)
}
