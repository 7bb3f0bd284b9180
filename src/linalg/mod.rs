//! Distributed vectors and matrices, CG, Lanczos, the initial guess and a direct solver.

mod conjugate_gradient;
mod direct;
mod guess;
mod lanczos;
pub(crate) mod rows;
pub(crate) mod sliced;
mod space;
pub(crate) mod system;

pub(crate) use conjugate_gradient::{ConjugateGradient, Preconditioner, Target};
pub(crate) use direct::Cholesky;
pub(crate) use guess::Guess;
pub(crate) use lanczos::{Lanczos, noise};
pub(crate) use space::{Space, add_scaled, dot};
pub(crate) use system::{MERGED_IDS, System};
