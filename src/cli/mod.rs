//! The command line: one file for each command, thin over the library.

mod check;
mod completions;
mod duration;
mod example;
mod material;
mod partition;
mod report;
mod roofline;
mod run;
mod scaling;
mod schema;
mod verify;
mod version;

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use crate::error::{Error, ErrorKind, Result};
use crate::io::console;
use crate::parallel::{World, abort_on_any_panic, is_spare_copy, join_launch};
use crate::run::EXIT_STOPPED;

/// Simulates surface acoustic waves in piezoelectric devices, alone or under mpirun or srun.
#[derive(Parser)]
#[command(name = "sawsim-mpi", version, args_conflicts_with_subcommands = true)]
struct CommandLine {
    #[command(subcommand)]
    command: Option<Command>,
    #[command(flatten)]
    run: run::Arguments,
}

#[derive(Subcommand)]
enum Command {
    #[command(mut_arg("case", |case| case.required(true).help("The case file")))]
    Run(run::Arguments),
    Check(check::Arguments),
    Example(example::Arguments),
    Schema(schema::Arguments),
    Verify(verify::Arguments),
    Material(material::Arguments),
    Partition(partition::Arguments),
    Scaling(scaling::Arguments),
    Roofline(roofline::Arguments),
    Report(report::Arguments),
    Completions(completions::Arguments),
}

impl Command {
    fn execute(self) -> Status {
        match self {
            Self::Run(arguments) => arguments.execute(),
            Self::Check(arguments) => arguments.execute(),
            Self::Example(arguments) => on_first_rank(|| arguments.execute()),
            Self::Schema(arguments) => on_first_rank(|| arguments.execute()),
            Self::Verify(arguments) => on_all_ranks(|world| arguments.execute(world)),
            Self::Material(arguments) => on_first_rank(|| arguments.execute()),
            Self::Partition(arguments) => on_first_rank(|| arguments.execute()),
            Self::Scaling(arguments) => on_first_rank(|| arguments.execute()),
            Self::Roofline(arguments) => on_first_rank(|| arguments.execute()),
            Self::Report(arguments) => on_first_rank(|| arguments.execute()),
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
    Stopped = EXIT_STOPPED as isize,
}

impl From<()> for Status {
    fn from((): ()) -> Self {
        Self::Done
    }
}

/// Runs the `sawsim-mpi` command with this process's arguments.
pub fn command_line() -> ExitCode {
    if let Some(error) = misspelt_command() {
        return ExitCode::from(on_first_rank(|| Err::<Status, _>(error)) as u8);
    }
    let status = match CommandLine::try_parse() {
        Ok(line) => line.command.unwrap_or(Command::Run(line.run)).execute(),
        Err(request) if request.kind() == clap::error::ErrorKind::DisplayVersion => {
            on_first_rank(|| console::print(version::text()))
        }
        Err(help_or_error) => on_first_rank(|| {
            help_or_error.print().ok();
            Ok(if help_or_error.use_stderr() { Status::BadInput } else { Status::Done })
        }),
    };
    ExitCode::from(status as u8)
}

/// Any first word could name a case file, so one that names none may be a slip in a command.
fn misspelt_command() -> Option<Error> {
    let word = std::env::args_os().nth(1)?.into_string().ok().filter(|word| !std::path::Path::new(word).exists())?;
    let line = CommandLine::command();
    let names = line.get_subcommands().map(clap::Command::get_name).chain(["help"]);
    let (slips, name) = names.map(|name| (strsim::osa_distance(&word, name), name)).min()?;
    let is_slip = (1..=2).contains(&slips) && word.chars().all(char::is_alphabetic);
    is_slip.then(|| Error::input(format!("there is no command or case file `{word}`; did you mean `{name}`?")))
}

#[cfg(fuzzing)]
pub(crate) fn accepts(words: &[&str]) -> bool {
    CommandLine::try_parse_from(["sawsim-mpi"].iter().chain(words)).is_ok()
}

/// For a command that needs no MPI. Any other ranks leave with success, since a launcher that saw them fail would
/// kill the first before it had said why.
fn on_first_rank<T: Into<Status>>(command: impl FnOnce() -> Result<T>) -> Status {
    if is_spare_copy() {
        return Status::Done;
    }
    conclude(&World::solo(), command())
}

/// For a command that all ranks run together. They must all return the same error, or none.
fn on_all_ranks<T: Into<Status>>(command: impl FnOnce(&World) -> Result<T>) -> Status {
    // SAFETY: neither the command nor MPI has started a thread yet.
    unsafe { crate::parallel::configure_open_mpi() };
    match join_launch() {
        Ok(world) => {
            if world.size() > 1 {
                abort_on_any_panic();
            }
            conclude(&world, command(&world))
        }
        // Without MPI no process can know that another will tell.
        Err(error) => conclude(&World::solo(), Err::<Status, _>(error)),
    }
}

fn conclude<T: Into<Status>>(world: &World, result: Result<T>) -> Status {
    result.map(T::into).unwrap_or_else(|error| {
        if error.is_stop() {
            return Status::Stopped;
        }
        if world.is_root() {
            console::report_error(&error);
        }
        match error.kind() {
            ErrorKind::Input => Status::BadInput,
            ErrorKind::Run => Status::Failed,
        }
    })
}
