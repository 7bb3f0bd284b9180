//! `sawsim-mpi scaling`.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use super::Status;
use crate::error::{Error, Result};
use crate::io::console;
use crate::scaling::{self, Interconnect, PlannedRun, StudyPlan};

/// Open MPI 4 and 5 refuse more ranks than cores without these. Such runs are marked in the results.
const OVERSUBSCRIBE: [(&str, &str); 2] =
    [("OMPI_MCA_rmaps_base_oversubscribe", "1"), ("PRTE_MCA_rmaps_default_mapping_policy", ":oversubscribe")];

/// Runs a strong or weak scaling study, or writes it as Slurm jobs, and draws it
#[derive(clap::Args)]
#[command(after_help = "For example:\n  sawsim-mpi scaling run gate.toml --ranks 1,2,4,8 --out strong")]
pub(super) struct Arguments {
    #[command(subcommand)]
    action: Action,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Runs a study on this machine, and draws it; a second call goes on where the first stopped
    Run {
        #[command(flatten)]
        study: StudyOptions,
        /// The command that starts the ranks; it is given -n N
        #[arg(long, value_name = "COMMAND", default_value = "mpirun")]
        launcher: String,
        #[command(flatten)]
        network: InterconnectOptions,
    },
    /// Writes a study as Slurm jobs
    Jobs(StudyOptions),
    /// Gathers a study's finished runs into a table, CSV files and charts
    Draw {
        #[arg(value_name = "DIR", value_hint = clap::ValueHint::DirPath)]
        folder: PathBuf,
        #[command(flatten)]
        network: InterconnectOptions,
    },
}

#[derive(clap::Args)]
struct StudyOptions {
    #[arg(value_name = "CASE.toml", value_hint = clap::ValueHint::FilePath)]
    case: PathBuf,
    /// The numbers of ranks, such as 1,2,4,8
    #[arg(long, value_name = "N,..", required = true, value_delimiter = ',', value_parser = clap::value_parser!(u32).range(1..))]
    ranks: Vec<u32>,
    /// The study's folder
    #[arg(long, value_name = "DIR", value_hint = clap::ValueHint::DirPath)]
    out: PathBuf,
    /// Refines the mesh in step with the ranks; the case as it is belongs to the fewest
    #[arg(long)]
    weak: bool,
    /// Compares these, such as schwarz,multigrid,schwarz-two-level,schwarz-one-level [default: the case's own]
    #[arg(long, value_name = "NAME,..", value_delimiter = ',')]
    preconditioners: Vec<String>,
    /// Replaces a value of the case; may be repeated. With {ranks} in a value, --weak refines nothing itself
    #[arg(long = "set", value_name = "KEY=VALUE")]
    settings: Vec<String>,
    /// Prints only results, warnings and errors
    #[arg(long, short)]
    quiet: bool,
}

/// The network that the cost model assumes.
#[derive(clap::Args)]
pub(super) struct InterconnectOptions {
    /// For the cost model: the network's latency, in microseconds
    #[arg(long, value_name = "US", default_value_t = Interconnect::DEFAULT.latency * 1e6, value_parser = above_zero)]
    latency: f64,
    /// For the cost model: the network's bandwidth for each rank, in GB/s
    #[arg(long, value_name = "GB/S", default_value_t = Interconnect::DEFAULT.bandwidth / 1e9, value_parser = above_zero)]
    bandwidth: f64,
}

impl InterconnectOptions {
    pub fn interconnect(&self) -> Interconnect {
        Interconnect { latency: self.latency / 1e6, bandwidth: self.bandwidth * 1e9 }
    }
}

fn above_zero(text: &str) -> std::result::Result<f64, &'static str> {
    text.parse().ok().filter(|number| (1e-6..=1e9).contains(number)).ok_or("give a plain number from 1e-6 to 1e9")
}

impl Arguments {
    pub fn execute(self) -> Result<Status> {
        match self.action {
            Action::Run { study, launcher, network } => match study.run(&launcher)? {
                Status::Done => console::print(scaling::draw(&study.out, network.interconnect())?)?,
                failure => return Ok(failure),
            },
            Action::Jobs(study) => {
                study.plan()?.write(&study.out)?;
                scaling::write_job_scripts(&study.out)?;
                let [site, submit] = ["site.sh", "submit-study.sh"].map(|name| study.out.join(name));
                study.say(format!("Put your cluster's settings in {}, then run {}", site.display(), submit.display()));
            }
            Action::Draw { folder, network } => console::print(scaling::draw(&folder, network.interconnect())?)?,
        }
        Ok(Status::Done)
    }
}

impl StudyOptions {
    fn plan(&self) -> Result<StudyPlan> {
        let mut ranks: Vec<usize> = self.ranks.iter().map(|&ranks| ranks as usize).collect();
        ranks.sort_unstable();
        StudyPlan::new(&self.case, &self.settings, &ranks, &self.preconditioners, self.weak)
    }

    fn say(&self, text: String) {
        if !self.quiet {
            console::say(text);
        }
    }

    /// A run that fails has said why, so only its status is passed on.
    fn run(&self, launcher: &str) -> Result<Status> {
        let plan = self.plan()?;
        let mut to_undo = plan.write(&self.out)?;
        for run in &plan.study.runs {
            self.say(format!("Running {}", run.name()));
            match launch(launcher, &self.out, run) {
                Ok(Status::Done) => to_undo.clear(),
                outcome => {
                    // Some bad input shows only when the first run builds its mesh.
                    if matches!(outcome, Ok(Status::BadInput) | Err(_)) {
                        to_undo.iter().for_each(|path| drop(fs::remove_file(path).or_else(|_| fs::remove_dir(path))));
                    }
                    return outcome;
                }
            }
        }
        Ok(Status::Done)
    }
}

fn launch(launcher: &str, folder: &Path, run: &PlannedRun) -> Result<Status> {
    let cannot_start =
        |error| Error::input(format!("cannot start the launcher `{launcher}`: {}", crate::case::cause(&error)));
    let mut words = launcher.split_whitespace();
    let folder = Path::new(".").join(folder);
    let mut command = Command::new(words.next().unwrap_or_default());
    command.args(words).args(["-n", &run.ranks.to_string()]).arg(env::current_exe().map_err(cannot_start)?);
    command.arg("run").arg(folder.join(run.case_file())).arg("--out").arg(folder.join(run.name()));
    command.args(["--resume", "--quiet"]);
    command.envs(OVERSUBSCRIBE.into_iter().filter(|(name, _)| env::var_os(name).is_none()));
    let code = command.status().map_err(cannot_start)?.code();
    let known = [Status::Done, Status::BadInput, Status::Stopped];
    Ok(known.into_iter().find(|&status| code == Some(status as i32)).unwrap_or(Status::Failed))
}
