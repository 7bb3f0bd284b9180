//! HDF5 files that survive a full disk and a killed job.
//!
//! One rank lays a file out and reserves its space. After that all ranks only fill in arrays, which changes nothing in
//! the file's structure and cannot run out of room, so no rank is left alone with an error in a collective call.

use std::fmt::Display;
use std::fs::{self, OpenOptions};
use std::io;
use std::os::fd::AsRawFd;
use std::path::{Path, PathBuf};

use hdf5::dataset::{AllocTime, FillTime};
use hdf5::file::LibraryVersion;
use hdf5::types::{FixedAscii, VarLenUnicode};
use hdf5::{Dataset, Dataspace, Datatype, File, FileBuilder, Group, H5Type, Hyperslab, Location, PropertyList};
use hdf5_metno_sys::{h5, h5d, h5i, h5p, h5s};

use super::folder::cannot_write;
use crate::error::{Error, Result};
use crate::parallel::World;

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

/// A file that all ranks have open. Every method is *collective*, and so is dropping it.
pub(super) struct SharedFile {
    world: World,
    file: File,
    path: PathBuf,
    verb: &'static str,
    /// Held for the file's [`address`] until the file is dropped, since MPI-IO may put off opening it.
    _folder: Option<fs::File>,
}

impl SharedFile {
    pub fn to_read(world: &World, path: &Path) -> Result<Self> {
        Self::open(world, path, hdf5::OpenMode::Read, "read")
    }

    pub fn to_write(world: &World, path: &Path) -> Result<Self> {
        Self::open(world, path, hdf5::OpenMode::ReadWrite, "write")
    }

    fn open(world: &World, path: &Path, mode: hdf5::OpenMode, verb: &'static str) -> Result<Self> {
        // A rank that cannot see the file would leave the others waiting in MPI-IO.
        let visible = OpenOptions::new().read(true).write(mode == hdf5::OpenMode::ReadWrite).open(path);
        let (address, folder) = agree(world, verb, path, visible.and_then(|_| address(path, world)))?;
        let mut options = options();
        world.share_files(options.fapl());
        let file = agree(world, verb, path, options.open_as(&address, mode))?;
        Ok(Self { world: world.clone(), file, path: path.to_owned(), verb, _folder: folder })
    }

    /// Writes whole rows of an array, from row `first` on. A rank may have none.
    pub fn write_rows<T: H5Type>(&self, name: &str, first: u64, values: &[T]) -> Result<()> {
        // SAFETY: the identifiers are live, and select at most `values.len()` items of type `T` in memory.
        self.transfer(self.select::<T>(name, first, values.len()), |[array, kind, memory, stored, transfer]| unsafe {
            h5d::H5Dwrite(array, kind, memory, stored, transfer, values.as_ptr().cast())
        })
    }

    /// The inverse of [`SharedFile::write_rows`].
    pub fn read_rows<T: H5Type + bytemuck::Pod>(&self, name: &str, first: u64, values: &mut [T]) -> Result<()> {
        // SAFETY: as in `write_rows`; and any bits are a valid `T`.
        self.transfer(self.select::<T>(name, first, values.len()), |[array, kind, memory, stored, transfer]| unsafe {
            h5d::H5Dread(array, kind, memory, stored, transfer, values.as_mut_ptr().cast())
        })
    }

    pub fn close(self) -> Result<()> {
        agree(&self.world, self.verb, &self.path, self.file.close())
    }

    /// Gives the `call` the identifiers of the `rows`, once all ranks have selected theirs.
    fn transfer(&self, rows: hdf5::Result<Rows>, call: impl FnOnce([h5i::hid_t; 5]) -> h5::herr_t) -> Result<()> {
        let rows = agree(&self.world, self.verb, &self.path, rows)?;
        let identifiers = [rows.array.id(), rows.kind.id(), rows.memory.id(), rows.stored.id(), rows.transfer.id()];
        agree(&self.world, self.verb, &self.path, hdf5::sync::sync(|| hdf5::h5check(call(identifiers)))).map(drop)
    }

    /// The `hdf5` crate has no collective transfers, and skips an empty selection, which would hang the other ranks.
    fn select<T: H5Type>(&self, name: &str, first: u64, items: usize) -> hdf5::Result<Rows> {
        let array = self.file.dataset(name)?;
        let shape = array.shape();
        let first = first as usize;
        let mut stored = array.space()?;
        let memory = Dataspace::try_new(items.max(1))?;
        if items > 0 {
            let count = items / shape.iter().skip(1).product::<usize>().max(1);
            let others = shape.iter().skip(1).map(|_| (..).into());
            let rows: Vec<hdf5::SliceOrIndex> = [(first..first + count).into()].into_iter().chain(others).collect();
            stored = stored.select(Hyperslab::from(rows))?;
        }
        // SAFETY: these calls take live identifiers and no memory; the new list's identifier gets one owner.
        let transfer = hdf5::sync::sync(|| unsafe {
            if items == 0 {
                hdf5::h5check(h5s::H5Sselect_none(stored.id()))?;
                hdf5::h5check(h5s::H5Sselect_none(memory.id()))?;
            }
            let transfer: PropertyList = hdf5::from_id(h5p::H5Pcreate(*hdf5::globals::H5P_DATASET_XFER))?;
            if self.world.size() > 1 {
                hdf5::h5check(h5p::H5Pset_dxpl_mpio(transfer.id(), h5p::H5FD_mpio_xfer_t::H5FD_MPIO_COLLECTIVE))?;
            }
            Ok::<_, hdf5::Error>(transfer)
        })?;
        Ok(Rows { array, kind: Datatype::from_type::<T>()?, memory, stored, transfer })
    }
}

/// A path to a file that every MPI-IO takes as it is, and any folder that must stay open for it.
///
/// ROMIO takes all before a colon for the name of a file system, and Open MPI's own MPI-IO does not. So no prefix
/// suits both, and a folder with a colon in its path is reached through a descriptor instead.
fn address(file: &Path, world: &World) -> io::Result<(PathBuf, Option<fs::File>)> {
    let path = std::path::absolute(file)?;
    let has_colon = world.size() > 1 && path.to_string_lossy().contains(':');
    if let Some((folder, name)) = path.parent().zip(path.file_name()).filter(|_| has_colon) {
        let folder = fs::File::open(folder)?;
        let detour = Path::new("/proc/self/fd").join(folder.as_raw_fd().to_string()).join(name);
        if detour.exists() {
            return Ok((detour, Some(folder)));
        }
    }
    Ok((path, None))
}

/// What one transfer of rows names.
struct Rows {
    array: Dataset,
    kind: Datatype,
    memory: Dataspace,
    stored: Dataspace,
    transfer: PropertyList,
}

fn agree<T>(world: &World, verb: &str, path: &Path, result: std::result::Result<T, impl Display>) -> Result<T> {
    world.agree(result.map_err(|error| Error::run(format!("cannot {verb} {}: {error}", path.display()))))
}
