//! `sawsim-mpi completions`.

use clap::CommandFactory;
use clap_complete::Shell;

use crate::error::Result;
use crate::io::console;

/// Prints a script that completes commands and options in a shell
#[derive(clap::Args)]
#[command(after_help = "For example, in ~/.bashrc:\n  source <(sawsim-mpi completions bash)")]
pub(super) struct Arguments {
    /// The shell that will read the script
    shell: Shell,
}

impl Arguments {
    pub fn execute(self) -> Result<()> {
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut super::CommandLine::command(), "sawsim-mpi", &mut script);
        console::print(String::from_utf8_lossy(&script))
    }
}
