#![doc = include_str!("../docs/library.md")]

mod error;

mod simd;

mod parallel;

mod material;

mod case;

mod mesh;

mod element;

mod solver;

mod elasticity;
mod poisson;

mod simulation;

// For the pictures of the examples. It is no part of the stable API.
#[doc(hidden)]
pub mod plot;

mod output;

mod network;
mod scaling;

mod cli;

#[cfg(fuzzing)]
pub mod fuzzing;

pub use case::{Case, Field};
#[doc(hidden)]
pub use cli::command_line;
pub use error::{Error, ErrorKind, Result};
pub use parallel::World;
pub use simulation::{Sampler, Simulation};
