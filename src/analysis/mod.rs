//! What can be asked of a [`Problem`](crate::problem::Problem). An analysis returns values, and writes no file.

pub(crate) mod network;
pub(crate) mod statics;
pub(crate) mod transient;

use network::RingDown;
use transient::Transient;

use crate::error::Result;

/// What makes the runs in time that an analysis asks for. It may record them, stop them, or take them up again.
pub(crate) trait Runner {
    /// *Collective.* Runs to the last level, or until the port has rung down.
    fn simulate(&mut self, transient: &Transient, port: Option<&mut RingDown>) -> Result<()>;

    /// *Collective.* Does long work that may be broken off, since it has nothing to save.
    fn supervise<T>(&self, _task: &'static str, work: impl FnOnce() -> Result<T>) -> Result<T> {
        work()
    }
}
