//! The ranks of a run: reductions, messages, and agreement on errors.

use std::cell::{Cell, RefCell};
use std::fmt::Display;
use std::rc::{Rc, Weak};
use std::time::Instant;

use bytemuck::Pod;
use mpi::collective::SystemOperation;

use mpi::ffi;
use mpi::raw::AsRaw;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Equivalence, Root};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::runtime::{Runtime, without_unwinding};
use crate::error::{Error, ErrorKind, Result};

/// MPI counts bytes in an `i32`, so a longer message travels in pieces.
const LONGEST_MESSAGE: usize = 1 << 30;

/// What a message is for, so that one kind can never be taken for another.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Tag {
    Exchange = 1,
    Halo,
    CoarseLevel,
    Output,
    Links,
}

/// What this rank has sent and waited for since it started.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Traffic {
    pub messages: u64,
    pub bytes: u64,
    /// The times that it has sent to or waited for some other ranks.
    pub exchanges: u64,
    pub reductions: u64,
    pub waiting_seconds: f64,
}

/// Watches work that takes long, and may ask for it to be given up.
pub(crate) trait Supervisor {
    fn show(&self, activity: String);

    /// *Collective.* Once it has said yes, it keeps doing so.
    fn must_stop(&self, world: &World) -> bool;
}

/// The ranks that run one simulation together. Clones refer to the same ranks.
#[derive(Clone)]
pub struct World(Rc<Ranks>);

struct Ranks {
    rank: usize,
    size: usize,
    traffic: Cell<Traffic>,
    requests: Cell<Vec<ffi::MPI_Request>>,
    /// This rank's parts in a reduction.
    parts: RefCell<Vec<u64>>,
    supervisor: RefCell<Option<Rc<dyn Supervisor>>>,
    mpi: Option<Runtime>,
}

thread_local! {
    /// What [`World::start`] has given, for as long as a clone of it lives.
    static STARTED: RefCell<Weak<Ranks>> = RefCell::default();
}

impl World {
    /// Joins the ranks of `mpirun` or `srun`, if there are any. All ranks must call this.
    ///
    /// If MPI is running already, it stays the host program's to end, once it has no more use for this world.
    /// Otherwise MPI starts here and ends with the last clone; and a panic that drops that clone aborts all ranks,
    /// where it would leave the others waiting for ever.
    ///
    /// # Errors
    /// MPI has ended in this process, or serves only another thread.
    pub fn start() -> Result<Self> {
        if let Some(ranks) = STARTED.with_borrow(Weak::upgrade) {
            return Ok(Self(ranks));
        }
        let mpi = Runtime::start_or_join()?;
        let world = Self::new(mpi.communicator.rank() as usize, mpi.communicator.size() as usize, Some(mpi));
        STARTED.set(Rc::downgrade(&world.0));
        Ok(world)
    }

    /// This process alone, without MPI.
    pub fn solo() -> Self {
        Self::new(0, 1, None)
    }

    fn new(rank: usize, size: usize, mpi: Option<Runtime>) -> Self {
        Self(Rc::new(Ranks {
            rank,
            size,
            traffic: Cell::default(),
            requests: Cell::default(),
            parts: RefCell::default(),
            supervisor: RefCell::default(),
            mpi,
        }))
    }

    /// This process's number, from 0.
    pub fn rank(&self) -> usize {
        self.0.rank
    }

    /// The number of ranks.
    pub fn size(&self) -> usize {
        self.0.size
    }

    /// Whether this is the rank that prints.
    pub fn is_root(&self) -> bool {
        self.rank() == 0
    }

    pub(crate) fn traffic(&self) -> Traffic {
        self.0.traffic.get()
    }

    /// *Collective.* Does some work under a supervisor. Without one, the next three methods do nothing.
    pub(crate) fn supervised<T>(&self, supervisor: Rc<dyn Supervisor>, work: impl FnOnce() -> T) -> T {
        let outer = self.0.supervisor.replace(Some(supervisor));
        let result = work();
        self.0.supervisor.replace(outer);
        result
    }

    /// Tells what this rank is doing from now on.
    pub(crate) fn show(&self, activity: impl Display) {
        self.0.supervisor.borrow().iter().for_each(|supervisor| supervisor.show(activity.to_string()));
    }

    /// *Collective.*
    pub(crate) fn must_stop(&self) -> bool {
        self.0.supervisor.borrow().as_ref().is_some_and(|supervisor| supervisor.must_stop(self))
    }

    /// *Collective.* Tells what comes next, and fails if the work must stop instead.
    pub(crate) fn report(&self, activity: impl Display) -> Result<()> {
        self.show(activity);
        if self.must_stop() { Err(Error::run("the work was stopped")) } else { Ok(()) }
    }

    /// The communicator, where there is anyone to talk to.
    pub(super) fn others(&self) -> Option<&SimpleCommunicator> {
        self.0.mpi.as_ref().filter(|_| self.size() > 1).map(|mpi| &*mpi.communicator)
    }

    fn count(&self, change: impl FnOnce(&mut Traffic)) {
        let mut traffic = self.traffic();
        change(&mut traffic);
        self.0.traffic.set(traffic);
    }

    fn wait(&self, blocking_call: impl FnOnce()) {
        let start = Instant::now();
        blocking_call();
        self.count(|traffic| traffic.waiting_seconds += start.elapsed().as_secs_f64());
    }

    fn reduce<T: Pod + Equivalence>(&self, values: &mut [T], operation: SystemOperation) {
        self.count(|traffic| traffic.reductions += 1);
        let Some(others) = self.others() else { return };
        let mut parts = self.0.parts.borrow_mut();
        parts.resize(size_of_val(values).div_ceil(size_of::<u64>()), 0);
        let parts = &mut bytemuck::cast_slice_mut::<u64, T>(&mut parts)[..values.len()];
        parts.copy_from_slice(values);
        if !values.is_empty() {
            self.wait(|| others.all_reduce_into(&*parts, values, operation));
        }
    }

    /// *Collective.* Replaces each value by its sum over the ranks.
    pub(crate) fn sum_each<T: Pod + Equivalence>(&self, values: &mut [T]) {
        self.reduce(values, SystemOperation::sum());
    }

    /// *Collective.* Replaces each value by its maximum over the ranks.
    pub(crate) fn max_each<T: Pod + Equivalence>(&self, values: &mut [T]) {
        self.reduce(values, SystemOperation::max());
    }

    fn reduce_one<T: Pod + Equivalence>(&self, mut value: T, operation: SystemOperation) -> T {
        self.reduce(std::slice::from_mut(&mut value), operation);
        value
    }

    /// *Collective.*
    pub(crate) fn sum<T: Pod + Equivalence>(&self, value: T) -> T {
        self.reduce_one(value, SystemOperation::sum())
    }

    /// *Collective.*
    pub(crate) fn max<T: Pod + Equivalence>(&self, value: T) -> T {
        self.reduce_one(value, SystemOperation::max())
    }

    /// *Collective.*
    pub(crate) fn min<T: Pod + Equivalence>(&self, value: T) -> T {
        self.reduce_one(value, SystemOperation::min())
    }

    /// *Collective.* Whether the condition holds on any rank.
    pub(crate) fn any(&self, condition: bool) -> bool {
        self.max(u8::from(condition)) == 1
    }

    /// *Collective.* The `values` of rank `from`, on every rank.
    pub(crate) fn broadcast<T: Pod>(&self, from: usize, mut values: Vec<T>) -> Vec<T> {
        let Some(others) = self.others() else { return values };
        let sender = others.process_at_rank(from as i32);
        let mut length = values.len() as u64;
        sender.broadcast_into(&mut length);
        values.resize(length as usize, T::zeroed());
        for piece in bytemuck::cast_slice_mut::<T, u8>(&mut values).chunks_mut(LONGEST_MESSAGE) {
            sender.broadcast_into(piece);
        }
        values
    }

    /// *Collective.* Each rank's `value`, in rank order.
    pub(crate) fn gather_one<T: Pod>(&self, value: T) -> Vec<T> {
        let mut all = vec![value; self.size()];
        if let Some(others) = self.others() {
            others.all_gather_into(bytemuck::bytes_of(&value), bytemuck::cast_slice_mut::<T, u8>(&mut all));
        }
        all
    }

    /// *Collective.* All ranks' `values` joined in rank order, on every rank.
    pub(crate) fn gather<T: Pod>(&self, values: Vec<T>) -> Vec<T> {
        self.broadcast(0, self.collect_on(0, values).concat())
    }

    /// *Collective.* Sends `outgoing[r]` to each rank `r`, and returns what each rank sent here.
    /// The lengths travel all-to-all, so this is for set-up alone.
    pub(crate) fn exchange<T: Pod>(&self, mut outgoing: Vec<Vec<T>>) -> Vec<Vec<T>> {
        let Some(others) = self.others() else { return outgoing };
        let kept = std::mem::take(&mut outgoing[self.rank()]);
        let sent: Vec<u64> = outgoing.iter().map(|values| values.len() as u64).collect();
        let mut expected = vec![0_u64; self.size()];
        others.all_to_all_into(&sent[..], &mut expected[..]);
        let mut incoming: Vec<Vec<T>> = expected.iter().map(|&length| vec![T::zeroed(); length as usize]).collect();
        self.transfer(
            Tag::Exchange,
            outgoing.iter().map(Vec::as_slice).enumerate(),
            incoming.iter_mut().map(Vec::as_mut_slice).enumerate(),
            || (),
        );
        incoming[self.rank()] = kept;
        incoming
    }

    /// *Collective.* Sends the values to one rank, and returns what each rank sent here.
    pub(crate) fn collect_on<T: Pod>(&self, rank: usize, values: Vec<T>) -> Vec<Vec<T>> {
        let mut outgoing = vec![Vec::new(); self.size()];
        outgoing[rank] = values;
        self.exchange(outgoing)
    }

    /// Sends to and receives from the given ranks, and does the work `meanwhile` while the messages travel.
    /// The receiver must know each length; an empty message is never sent. Nothing is allocated after the first call.
    pub(crate) fn transfer<'buffers, T: Pod>(
        &self,
        tag: Tag,
        sends: impl IntoIterator<Item = (usize, &'buffers [T])>,
        receives: impl IntoIterator<Item = (usize, &'buffers mut [T])>,
        meanwhile: impl FnOnce(),
    ) {
        let Some(others) = self.others() else { return meanwhile() };
        let communicator = others.as_raw();
        let byte = u8::equivalent_datatype().as_raw();
        let mut requests = self.0.requests.take();
        // The requests of the `mpi` crate allocate, so these are raw.
        // SAFETY: every buffer is borrowed for `'buffers`, which outlasts the `MPI_Waitall` that ends all use of it.
        // A panic in between aborts the process. Each count is the length of its piece in bytes.
        unsafe {
            for (rank, values) in receives {
                for piece in bytemuck::cast_slice_mut::<T, u8>(values).chunks_mut(LONGEST_MESSAGE) {
                    let mut request = ffi::RSMPI_REQUEST_NULL;
                    let length = piece.len() as i32;
                    let start = piece.as_mut_ptr().cast();
                    ffi::MPI_Irecv(start, length, byte, rank as i32, tag as i32, communicator, &mut request);
                    requests.push(request);
                }
            }
            for (rank, values) in sends {
                for piece in bytemuck::cast_slice::<T, u8>(values).chunks(LONGEST_MESSAGE) {
                    let mut request = ffi::RSMPI_REQUEST_NULL;
                    let length = piece.len() as i32;
                    let start = piece.as_ptr().cast();
                    ffi::MPI_Isend(start, length, byte, rank as i32, tag as i32, communicator, &mut request);
                    requests.push(request);
                    self.count(|traffic| {
                        traffic.messages += 1;
                        traffic.bytes += length as u64;
                    });
                }
            }
            without_unwinding(meanwhile);
            self.wait(|| {
                ffi::MPI_Waitall(requests.len() as i32, requests.as_mut_ptr(), ffi::RSMPI_STATUSES_IGNORE);
            });
        }
        self.count(|traffic| traffic.exchanges += u64::from(!requests.is_empty()));
        requests.clear();
        self.0.requests.set(requests);
    }

    /// *Collective.* Rank 0 does the work, and all share its error. The others get the default value.
    pub(crate) fn on_root<T: Default>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        self.agree(if self.is_root() { work() } else { Ok(T::default()) })
    }

    /// *Collective.* Rank 0 does the work, and all get its value or its error. The value's numbers must be finite.
    pub(crate) fn share<T: Serialize + DeserializeOwned>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        let unshared = |error| Error::run(format!("cannot pass a result to the other ranks: {error}"));
        let text = self.on_root(|| serde_json::to_vec(&work()?).map_err(unshared))?;
        serde_json::from_slice(&self.broadcast(0, text)).map_err(unshared)
    }

    /// *Collective.* If any rank failed, all return the error of the lowest one that did.
    pub(crate) fn agree<T>(&self, result: Result<T>) -> Result<T> {
        let first = self.min(if result.is_err() { self.rank() } else { self.size() } as u64) as usize;
        if first == self.size() {
            return result;
        }
        let encode =
            |error: Error| [&[u8::from(error.kind() == ErrorKind::Input)], error.to_string().as_bytes()].concat();
        let bytes = self.broadcast(first, result.err().map(encode).unwrap_or_default());
        let kind = if bytes[0] == 1 { ErrorKind::Input } else { ErrorKind::Run };
        Err(Error::new(kind, String::from_utf8_lossy(&bytes[1..])))
    }
}

/// The name and version of the MPI library, which need not have started.
pub(crate) fn mpi_version() -> String {
    let description = mpi::environment::library_version().unwrap_or_default();
    let name = description.split([',', '\n', '\0']).next().unwrap_or_default();
    name.split_whitespace().collect::<Vec<_>>().join(" ")
}
