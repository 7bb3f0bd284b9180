//! An HDF5 file whose arrays all ranks read or fill in together.

use std::ffi::CString;
use std::fmt::Display;
use std::fs::{self, OpenOptions};
use std::io;
use std::os::fd::AsRawFd;
use std::path::{Path, PathBuf};
use std::time::Duration;

use hdf5::plist::DatasetAccess;
use hdf5::{Dataset, Dataspace, Datatype, File, H5Type, Hyperslab, PropertyList};
use hdf5_metno_sys::{h5, h5d, h5i, h5p, h5s};

use super::options;
use crate::error::{Error, Result};
use crate::io::console;
use crate::parallel::{World, abort_if_overdue};

/// How long a rank that has failed waits for the others to come out of HDF5.
const WAIT_AFTER_FAILURE: Duration = Duration::from_secs(10);

/// A file that all ranks have open. Every method is *collective*, and so is dropping it.
pub(crate) struct SharedFile {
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

    /// Rank 0 looks it up for all. HDF5 1.10 must be told so for each array, whatever was set for the file.
    fn array(&self, name: &str) -> hdf5::Result<Dataset> {
        let name = CString::new(name).map_err(|error| error.to_string())?;
        let access = DatasetAccess::build().all_coll_metadata_ops(self.world.size() > 1).finish()?;
        // SAFETY: the identifiers are live, `name` ends in a zero, and the array's identifier gets one owner.
        hdf5::sync::sync(|| unsafe {
            hdf5::from_id(hdf5::h5check(h5d::H5Dopen2(self.file.id(), name.as_ptr(), access.id()))?)
        })
    }

    /// The `hdf5` crate has no collective transfers, and skips an empty selection, which would hang the other ranks.
    fn select<T: H5Type>(&self, name: &str, first: u64, items: usize) -> hdf5::Result<Rows> {
        let array = self.array(name)?;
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

/// A rank whose read or write fails may leave a collective call of HDF5 while the others wait in it for ever.
fn agree<T>(world: &World, verb: &str, path: &Path, result: std::result::Result<T, impl Display>) -> Result<T> {
    match result.map_err(|error| Error::run(format!("cannot {verb} {}: {error}", path.display()))) {
        Err(error) if world.size() > 1 => {
            let last_error = error.clone();
            abort_if_overdue(WAIT_AFTER_FAILURE, move || console::report_error(&last_error), || world.agree(Err(error)))
        }
        result => world.agree(result),
    }
}
