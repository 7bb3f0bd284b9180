//! The command line: one file for each command, thin over the library.

mod completions;
mod example;
mod material;
mod schema;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

use crate::error::{ErrorKind, Result};
use crate::output::console;
use crate::parallel::{World, launched_rank};

/// Simulates surface acoustic waves in piezoelectric devices, alone or under mpirun or srun.
#[derive(Parser)]
#[command(name = "sawsim-mpi", version)]
struct CommandLine {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Example(example::Arguments),
    Schema(schema::Arguments),
    Material(material::Arguments),
    Completions(completions::Arguments),
}

impl Command {
    fn execute(self) -> Status {
        match self {
            Self::Example(arguments) => on_first_rank(|| arguments.execute()),
            Self::Schema(arguments) => on_first_rank(|| arguments.execute()),
            Self::Material(arguments) => on_first_rank(|| arguments.execute()),
            Self::Completions(arguments) => on_first_rank(|| arguments.execute()),
        }
    }
}

/// The exit status.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Status {
    Done = 0,
    Failed = 1,
    BadInput = 2,
    /// `EX_TEMPFAIL`: `--resume` goes on from here.
    Stopped = 75,
}

impl From<()> for Status {
    fn from((): ()) -> Self {
        Self::Done
    }
}

/// Runs the `sawsim-mpi` command with this process's arguments.
pub fn command_line() -> ExitCode {
    let status = match CommandLine::try_parse() {
        Ok(line) => line.command.execute(),
        Err(help_or_error) => on_first_rank(|| {
            help_or_error.print().ok();
            Ok(if help_or_error.use_stderr() { Status::BadInput } else { Status::Done })
        }),
    };
    ExitCode::from(status as u8)
}

/// For a command that needs no MPI. Any other ranks leave with success, since a launcher that saw them fail would
/// kill the first before it had said why.
fn on_first_rank<T: Into<Status>>(command: impl FnOnce() -> Result<T>) -> Status {
    if launched_rank().is_some_and(|rank| rank > 0) {
        return Status::Done;
    }
    conclude(&World::solo(), command())
}

/// For a command that all ranks run together. They must all return the same error, or none.
fn on_all_ranks<T: Into<Status>>(command: impl FnOnce(&World) -> Result<T>) -> Status {
    match World::start() {
        Ok(world) => conclude(&world, command(&world)),
        Err(error) => on_first_rank(|| Err::<Status, _>(error)),
    }
}

fn conclude<T: Into<Status>>(world: &World, result: Result<T>) -> Status {
    result.map(T::into).unwrap_or_else(|error| {
        if world.is_root() {
            console::report_error(&error);
        }
        match error.kind() {
            ErrorKind::Input => Status::BadInput,
            ErrorKind::Run => Status::Failed,
        }
    })
}
