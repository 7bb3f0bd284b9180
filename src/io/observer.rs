//! What watches a run: anything that writes results, or that decides when there are enough of them.

use std::path::Path;

use super::device::Device;
use crate::analysis::transient::{Model, Simulation};
use crate::case::Case;
use crate::error::Result;
use crate::parallel::World;

/// Every method but `name` and `status` is *collective*, and must give all ranks the same answer or the same error.
pub(crate) trait Observer {
    /// Under which its notes are kept in a checkpoint.
    fn name(&self) -> &str;

    /// Creates the files. A run that is `resumed` brings back the notes of [`Observer::secure`]; it must drop whatever
    /// came after the present level, and its end may have moved.
    fn open(&mut self, folder: &Path, simulation: &Simulation, resumed: Option<&[f64]>) -> Result<()>;

    /// Sees each level once, in however many sittings the run is made.
    fn record(&mut self, simulation: &Simulation) -> Result<()>;

    /// Comes many times a second, for what is too slow to do at each level.
    fn tend(&mut self, _world: &World) -> Result<()> {
        Ok(())
    }

    /// Gets all that was recorded onto the disk, before a checkpoint. That keeps the numbers which rank 0 returns.
    fn secure(&mut self, simulation: &Simulation) -> Result<Vec<f64>>;

    /// The run has finished, stopped or failed.
    fn close(&mut self, _simulation: &Simulation) -> Result<()> {
        Ok(())
    }

    /// A few words for the progress line. Only the first rank is asked.
    fn status(&self) -> Option<String> {
        None
    }

    /// What the finished run has shown to be doubtful.
    fn warning(&self) -> Option<String> {
        None
    }

    /// Whether the run may end here, before its last level.
    fn has_enough(&self) -> bool {
        false
    }

    /// About how much it will write in a run with this time step and last level.
    fn disk_bytes(&self, _time_step: f64, _last_level: Option<u64>) -> f64 {
        0.0
    }
}

/// *Collective.* The observers that every run has. They refuse bad input here, and write nothing yet.
pub(crate) fn standard(world: &World, case: &Case, model: &Model) -> Result<Vec<Box<dyn Observer>>> {
    let mut observers: Vec<Box<dyn Observer>> = vec![Box::new(super::series::Series::new(case))];
    if case.output.snapshots > 0 && case.time.end.is_some() {
        observers.push(Box::new(super::fields::Fields::new(world, case, model.mesh())));
    }
    if case.time.mass_scaling {
        observers.push(Box::<super::added_inertia::AddedInertia>::default());
    }
    world.report("preparing the results")?;
    let device = Device::survey(world, case, model.mesh())?;
    let recorders = super::samples::recorders(case, model, &device)?;
    observers.push(Box::new(device));
    observers.extend(recorders.into_iter().map(|recorder| Box::new(recorder) as Box<dyn Observer>));
    Ok(observers)
}
