//! How all ranks open one HDF5 file, with as little work as may be for a file system's metadata server.
//!
//! HDF5 uses no shared file pointers, yet Open MPI sets them up at each open, in one of three ways. `sm` takes a
//! semaphore, on which the job after a killed one may wait for ever. It, `lockedfile` and `individual` all make files
//! for each rank. To leave out all three is an error, so `individual` stays, with a priority at which it is not chosen.

use mpi::ffi;
use mpi::raw::AsRaw;

use super::World;

pub(super) const NO_SHARED_FILE_POINTERS: [(&str, &str); 2] =
    [("OMPI_MCA_sharedfp", "^sm,lockedfile"), ("OMPI_MCA_sharedfp_individual_priority", "-1")];

/// `individual` heeds its priority only for a file that has this hint. Any other MPI ignores it.
const HEED_PRIORITY: &std::ffi::CStr = c"OMPIO_SHAREDFP_RELAXED_ORDERING";

impl World {
    /// *Collective.* Makes HDF5 open files on all ranks together, through MPI-IO. A lone rank needs nothing of the kind.
    ///
    /// Rank 0 then reads a file's structure for all, so every rank must look up the same names in the same order.
    pub(crate) fn share_files(&self, access: &mut hdf5::plist::FileAccessBuilder) {
        let Some(others) = self.others() else { return };
        // SAFETY: MPI is running, both texts end in a zero, and `access` takes a copy of the hints before they go.
        unsafe {
            let mut hints = std::mem::zeroed();
            ffi::MPI_Info_create(&mut hints);
            ffi::MPI_Info_set(hints, HEED_PRIORITY.as_ptr(), c"true".as_ptr());
            access.mpio(others.as_raw(), Some(hints));
            ffi::MPI_Info_free(&mut hints);
        }
        access.all_coll_metadata_ops(true).coll_metadata_write(true);
    }
}
