//! What a simulation has cost since it started or resumed.

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Statistics {
    pub solves: u64,
    pub iterations: u64,
    pub max_iterations: u64,
    /// Those of the elastic solve for the static start.
    pub static_iterations: u64,
    /// Those of level 0, from zero to the tolerance.
    pub first_iterations: u64,
    /// Inside CG.
    pub reductions: u64,
    pub elasticity_seconds: f64,
    pub poisson_seconds: f64,
}
