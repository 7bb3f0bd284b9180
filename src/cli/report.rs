//! `report`: draws a result folder's page again.

use std::path::PathBuf;

use crate::error::Result;
use crate::io::console;
use crate::report;

/// Draws report.html from the files in a result folder, also for a run that has not finished
#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The result folder of a run
    #[arg(value_name = "DIR")]
    folder: PathBuf,
}

impl Arguments {
    pub fn execute(self) -> Result<()> {
        console::print(report::write(&self.folder)?.display())
    }
}
