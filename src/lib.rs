#![doc = include_str!("../docs/library.md")]

mod error;
mod lists;
mod spatial;
mod spelling;
mod units;

mod formats;

mod simd;

mod parallel;

mod material;

mod case;

mod mesh;

mod input;

mod element;

mod linalg;

mod preconditioner;

mod problem;

mod analysis;

mod sampling;

mod advice;

mod io;

// For the pictures of the examples. It is no part of the stable API.
#[doc(hidden)]
pub mod plot;

mod report;

mod run;

mod library;

mod scaling;

mod cli;

#[cfg(fuzzing)]
pub mod fuzzing;

pub use analysis::network::NetworkParameters;
pub use analysis::transient::Simulation;
pub use case::{Case, Field};
#[doc(hidden)]
pub use cli::command_line;
pub use error::{Error, ErrorKind, Result};
pub use library::{Results, run};
pub use num_complex::Complex64;
pub use parallel::World;
pub use sampling::{Sampler, Series, Table};
