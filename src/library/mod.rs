//! What programs call, beside [`Case`](crate::Case) and the time loop itself. Nothing here writes a file or prints.

mod results;
mod sampler;
mod simulation;
pub(crate) mod verification;

pub use results::{Results, run};
