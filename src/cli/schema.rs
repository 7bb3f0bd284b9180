//! `sawsim-mpi schema`.

use crate::case;
use crate::error::Result;
use crate::io::console;

/// Prints the JSON Schema of a case file, for editors
#[derive(clap::Args)]
#[command(after_help = "For example:\n  sawsim-mpi schema > case.schema.json\n\
    and as the first line of a case:\n  #:schema ./case.schema.json")]
pub(super) struct Arguments {}

impl Arguments {
    pub fn execute(self) -> Result<()> {
        console::print(format_args!("{:#}", case::schema()))
    }
}
