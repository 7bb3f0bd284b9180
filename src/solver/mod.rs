//! CG, Schwarz, coarse levels, the initial guess and a direct solver, for any distributed operator.

mod aggregation;
mod coarsest;
mod conjugate_gradient;
mod direct;
mod gather;
mod guess;
mod lanczos;
mod lattice;
mod multilevel;
mod preconditioner;
mod rows;
mod schwarz;
mod single;
mod sliced;
mod space;
mod system;
#[cfg(test)]
mod tests;

pub(crate) use conjugate_gradient::{ConjugateGradient, Target};
pub(crate) use direct::Cholesky;
pub(crate) use guess::Guess;
pub(crate) use lanczos::{Lanczos, noise};
pub(crate) use multilevel::Multilevel;
pub(crate) use preconditioner::{Preconditioner, preconditioner};
pub(crate) use single::SingleCg;
pub(crate) use space::{Space, add_scaled, dot};
pub(crate) use system::{MERGED_IDS, System};
