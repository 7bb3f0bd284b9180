//! Text to a checked [`Case`] in SI units. Nothing later parses or validates text.

mod formula;
mod model;
mod place;
mod signal;

pub(crate) use formula::Formula;
pub(crate) use model::*;
pub use model::{Case, Field};
pub(crate) use place::Place;
pub(crate) use signal::Signal;
