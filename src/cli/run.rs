//! `sawsim-mpi run`, which is also what a bare case file, or no argument at all, asks for.

use std::path::{Path, PathBuf};

use super::Status;
use crate::case::Case;
use crate::error::Result;
use crate::io::{folder, partition};
use crate::parallel::World;
use crate::run::sweep::{self, Sweep};
use crate::run::{Alarm, Options, Session, run_case};

const BUILT_IN: &str = "gate";

const INVITATION: &str = "\
That was the built-in example `gate`. To run a case of your own, start from a copy of it:
  sawsim-mpi example gate > my-case.toml
  mpirun -n 2 sawsim-mpi my-case.toml
`sawsim-mpi --help` lists the other commands.";

/// Runs a case, and writes its results into a folder
#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The case file [default: the built-in example `gate`]
    #[arg(value_name = "CASE.toml", value_hint = clap::ValueHint::FilePath)]
    case: Option<PathBuf>,
    /// The result folder [default: a new one under results/]
    #[arg(long, value_name = "DIR", value_hint = clap::ValueHint::DirPath)]
    out: Option<PathBuf>,
    /// Replaces a value of the case, as in mesh.size=200nm; may be repeated
    #[arg(long = "set", value_name = "KEY=VALUE")]
    settings: Vec<String>,
    /// Makes one run for each value, and a table of the outcomes; if repeated, one for each combination
    #[arg(long = "sweep", value_name = "KEY=A,B,C", value_parser = Sweep::parse)]
    sweeps: Vec<Sweep>,
    /// Shares the mesh out as in this file, which `sawsim-mpi partition` wrote
    #[arg(long, value_name = "FILE", value_hint = clap::ValueHint::FilePath)]
    partition: Option<PathBuf>,
    /// Replaces any results in the folder
    #[arg(long)]
    force: bool,
    /// Goes on from the folder's last checkpoint, or starts from t = 0 if it has none
    #[arg(long)]
    resume: bool,
    /// Stops with a checkpoint and exit status 75 before this much time has passed: 90s, 30m, 1h30m or 1-12:00:00
    #[arg(long, value_name = "TIME", value_parser = super::duration::seconds)]
    max_time: Option<f64>,
    /// Prints only warnings and errors
    #[arg(long, short)]
    quiet: bool,
}

impl Arguments {
    pub fn execute(self) -> Status {
        // Before MPI, whose start is part of the time, and must not be ended by a signal.
        let alarm = Alarm::set(self.max_time);
        super::on_all_ranks(|world| self.run(world, world.agree(alarm)?))
    }

    fn run(&self, world: &World, alarm: Alarm) -> Result<()> {
        let stem = self.case.as_deref().and_then(Path::file_stem).unwrap_or(BUILT_IN.as_ref());
        let ending = if self.sweeps.is_empty() { "" } else { "-sweep" };
        let default_folder = Path::new("results").join(folder::with_ending(stem.as_ref(), ending));
        let options = Options {
            folder: self.out.clone().unwrap_or(default_folder),
            is_numbered: self.out.is_none(),
            force: self.force,
            resume: self.resume,
            quiet: self.quiet,
            started: alarm.started,
            alarm,
        };
        if !self.sweeps.is_empty() {
            return sweep::run(world, &self.sweeps, options, |settings| self.read_case(world, settings));
        }
        let case = options.supervise(world, "reading the case", || self.read_case(world, &[]))?;
        let mut session = Session::new(world, &case, options)?;
        run_case(&mut session)?;
        if self.case.is_none() {
            session.say(format!("\n{INVITATION}"));
        }
        Ok(())
    }

    fn read_case(&self, world: &World, more_settings: &[String]) -> Result<Case> {
        let settings = &[&self.settings, more_settings].concat();
        let mut case = world.agree(match &self.case {
            Some(path) => Case::read(path, settings),
            None => Case::example_with(BUILT_IN, settings),
        })?;
        if let Some(path) = &self.partition {
            case.mesh.partition = world.agree(world.is_root().then(|| partition::read(path)).transpose())?;
        }
        Ok(case)
    }
}
