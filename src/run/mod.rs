//! A result folder's life: its claim, checkpoints, signals and sweeps. It joins an analysis to `io`.

pub(crate) mod driver;
mod interrupt;
pub(crate) mod outcomes;
mod progress;
mod restart;
mod session;
mod supervision;
mod timers;

pub(crate) use driver::Outcome;
pub(crate) use interrupt::{Alarm, EXIT_STOPPED};
pub(crate) use session::{Options, Session};
pub(crate) use supervision::supervise;
