//! A result folder's life: its claim, checkpoints, signals and sweeps. It joins an analysis to `io`.

pub(crate) mod analyses;
mod claim;
mod interrupt;
mod outcomes;
mod progress;
mod recording;
mod restart;
mod runner;
mod session;
mod setup;
mod supervision;
pub(crate) mod sweep;
mod timers;

pub(crate) use interrupt::{Alarm, EXIT_STOPPED};
pub(crate) use runner::{heading, run_case};
pub(crate) use session::{Options, Session};
pub(crate) use setup::Setup;
pub(crate) use supervision::supervise;
