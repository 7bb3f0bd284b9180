//! What CG in single precision asks of a preconditioner.

/// The vectors of values on the cut that ride with the load at the start of a solve.
pub(crate) const RIDERS: usize = 2;

/// A preconditioner for the matrix scaled to one, in two stages with a reduction between them.
pub(crate) trait StagedPreconditioner {
    /// The load and the solution. Each may be swapped for another vector of the same kind.
    fn vectors(&mut self) -> [&mut Vec<f32>; 2];

    /// Sets the load to this rank's part of the preconditioner's own matrix times a vector.
    fn multiply(&mut self, vector: &[f32]);

    /// *Collective.* The load is zero on the [`Cut`](crate::linalg::Cut), and `at_nodes` has this rank's parts there: those of the load
    /// alone, or with [`RIDERS`] more. It makes them whole, and gives the load's to their owners. `meanwhile` sees the
    /// load while the messages travel. What must be summed over the ranks goes on the end of `sums`.
    fn begin(&mut self, at_nodes: &mut [f64], meanwhile: &mut dyn FnMut(&[f32]), sums: &mut Vec<f64>);

    /// *Collective.* Finds the solution, given the whole load at each of the cut's conductors, and those `sums`.
    fn finish(&mut self, at_conductors: &[f64], sums: &[f64]);
}
