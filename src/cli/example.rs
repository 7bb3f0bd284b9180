//! `sawsim-mpi example`.

use crate::case::{EXAMPLES, FILES, find_example};
use crate::error::Result;
use crate::io::console;

/// Lists the built-in cases, or prints one
#[derive(clap::Args)]
#[command(after_help = "For example:\n  sawsim-mpi example gate > gate.toml\n  sawsim-mpi run gate.toml")]
pub(super) struct Arguments {
    /// A case, or a file that a case uses
    name: Option<String>,
}

impl Arguments {
    pub fn execute(self) -> Result<()> {
        let Some(name) = self.name else {
            let rows: Vec<_> = EXAMPLES.iter().map(|example| [example.name.into(), example.title()]).collect();
            return console::print(console::aligned(&rows));
        };
        match FILES.iter().find(|file| file.0 == name) {
            Some((_, bytes)) => console::print_bytes(bytes),
            None => console::print(find_example(&name)?.text()),
        }
    }
}
