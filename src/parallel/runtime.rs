//! Who starts and ends MPI, and what a failure on one rank does to the others.

use std::mem::ManuallyDrop;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use mpi::environment::{self, Threading, Universe};
use mpi::topology::SimpleCommunicator;
use mpi::traits::Communicator;

use crate::error::{Error, Result};

pub(super) struct Runtime {
    pub communicator: ManuallyDrop<SimpleCommunicator>,
    /// Dropping it ends MPI. Absent where the host program has started MPI, and so will end it.
    universe: Option<Universe>,
}

impl Runtime {
    /// *Collective.*
    pub fn start_or_join() -> Result<Self> {
        // The threads that show progress and keep a folder's claim never call MPI.
        if let Some((universe, _)) = mpi::initialize_with_threading(Threading::Funneled) {
            return Ok(Self { communicator: ManuallyDrop::new(universe.world()), universe: Some(universe) });
        }
        if environment::is_finalized() {
            return Err(Error::run("MPI has ended in this process, and cannot start again; keep the first `World`"));
        }
        if environment::threading_support() < Threading::Serialized && !is_main_thread() {
            return Err(Error::run("MPI was started on another thread of this process, and serves only that one"));
        }
        // A copy, so that the host's messages and ours cannot meet.
        Ok(Self { communicator: ManuallyDrop::new(SimpleCommunicator::world().duplicate()), universe: None })
    }
}

impl Drop for Runtime {
    fn drop(&mut self) {
        if std::thread::panicking() {
            // To end MPI, or to free a communicator, is to wait for ranks that may be waiting for this one.
            if self.universe.is_some() && self.communicator.size() > 1 {
                abort_all_ranks();
            }
        } else if !environment::is_finalized() {
            // SAFETY: the communicator is not used again.
            unsafe { ManuallyDrop::drop(&mut self.communicator) };
        }
    }
}

fn is_main_thread() -> bool {
    let mut is_main = 0;
    // SAFETY: MPI is running, and any thread may ask this.
    unsafe { mpi::ffi::MPI_Is_thread_main(&mut is_main) };
    is_main != 0
}

fn abort_all_ranks() -> ! {
    SimpleCommunicator::world().abort(1)
}

/// For the command alone, since a library must leave the hook to its host. A panic on any thread then ends all ranks
/// before it unwinds into the collective close of a file.
pub(crate) fn abort_on_any_panic() {
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        report(panic);
        abort_all_ranks();
    }));
}

/// Does collective `work` that other ranks may never join. If it takes longer than the `limit`, this rank gets to
/// `explain`, and all ranks end.
pub(crate) fn abort_if_overdue<T>(limit: Duration, explain: impl FnOnce() + Send, work: impl FnOnce() -> T) -> T {
    let (done, wait) = mpsc::channel::<()>();
    std::thread::scope(|scope| {
        scope.spawn(move || {
            if wait.recv_timeout(limit) == Err(RecvTimeoutError::Timeout) {
                explain();
                abort_all_ranks();
            }
        });
        let _until_done = done;
        work()
    })
}

/// Does work whose panic must not unwind, because MPI still holds buffers that this would free.
pub(super) fn without_unwinding(work: impl FnOnce()) {
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(work)).unwrap_or_else(|_| abort_all_ranks());
}
