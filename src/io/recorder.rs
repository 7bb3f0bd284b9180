//! What writes the results of a run in time.

use std::path::Path;

use crate::analysis::transient::Simulation;
use crate::error::Result;

/// Every method with a simulation is *collective*, and must give all ranks the same error or none.
pub(crate) trait Recorder {
    /// Under which its notes are kept in a checkpoint.
    fn name(&self) -> &str;

    /// Begins a run, such as that of the next port, and creates its files. A run that is `resumed` brings back the
    /// notes of [`Recorder::sync`]; it must drop whatever came after the present level, and its end may have moved.
    fn open(&mut self, folder: &Path, simulation: &Simulation, resumed: Option<&[f64]>) -> Result<()>;

    /// Sees each level once, however often the run is stopped and resumed.
    fn record(&mut self, _simulation: &Simulation) -> Result<()> {
        Ok(())
    }

    /// Comes every so often, for what is too slow to do at each level.
    fn poll(&mut self, _simulation: &Simulation) -> Result<()> {
        Ok(())
    }

    /// Gets all that was recorded onto the disk, before a checkpoint. That keeps the notes which rank 0 returns.
    fn sync(&mut self, _simulation: &Simulation) -> Result<Vec<f64>> {
        Ok(Vec::new())
    }

    /// The run has finished, stopped or failed.
    fn close(&mut self, _simulation: &Simulation) -> Result<()> {
        Ok(())
    }

    /// About how much it will write in a run with this last level.
    fn disk_bytes(&self, _last_level: Option<u64>) -> f64 {
        0.0
    }
}
