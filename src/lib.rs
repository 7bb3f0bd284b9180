//! Surface acoustic waves in piezoelectric devices, by finite elements under MPI.
#![allow(dead_code, unused_imports)] // TEMPORARY: until every module has its callers

mod error;

mod parallel;

mod material;

mod case;

mod mesh;

mod element;

pub use case::{Case, Field};
pub use error::{Error, ErrorKind, Result};
pub use parallel::World;
