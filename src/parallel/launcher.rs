//! What `mpirun` and `srun` tell a process before MPI starts.

use std::io::IsTerminal;

use super::{World, process};
use crate::error::{Error, Result};

/// With this set, a process runs by itself, whatever started it.
const SERIAL: &str = "SAWSIM_SERIAL";

const OPEN_MPI_RANK: &str = "OMPI_COMM_WORLD_RANK";
const SLURM_RANK: &str = "SLURM_PROCID";

/// A batch script has `SLURM_NTASKS` too, but only the processes of `srun` have this.
const SLURM_SIZE: &str = "SLURM_STEP_NUM_TASKS";

/// The variables for a process's rank, and for the number of processes or at least of those on its machine. An MPI's
/// launcher may itself be started by a scheduler's, so it comes first.
const VARIABLES: [(&str, &str); 9] = [
    (OPEN_MPI_RANK, "OMPI_COMM_WORLD_SIZE"),
    ("MV2_COMM_WORLD_RANK", "MV2_COMM_WORLD_SIZE"),
    // MPICH, Intel MPI and their kin, and `srun --mpi=pmi2`.
    ("PMI_RANK", "PMI_SIZE"),
    ("PMI_ID", "MPI_LOCALNRANKS"),
    ("MPIRUN_RANK", "MPIRUN_NPROCS"),
    ("JSM_NAMESPACE_RANK", "JSM_NAMESPACE_SIZE"),
    ("PALS_RANKID", "PALS_LOCAL_SIZE"),
    ("FLUX_TASK_RANK", "FLUX_JOB_SIZE"),
    (SLURM_RANK, SLURM_SIZE),
];

/// PMIx and Cray's `aprun` tell a process only its rank.
const LONE_RANK_VARIABLES: [&str; 2] = ["PMIX_RANK", "ALPS_APP_PE"];

/// How the names of the programs begin that are the parents of ranks.
const LAUNCHERS: [&str; 11] = [
    "mpirun",
    "mpiexec",
    "orte",
    "prte",
    "hydra_pmi",
    "pmi_proxy",
    "mpispawn",
    "slurmstepd",
    "flux-shell",
    "palsd",
    "jsmd",
];

fn number(variable: &str) -> Option<usize> {
    std::env::var(variable).ok()?.trim().parse().ok()
}

fn is_set(variable: &str) -> bool {
    std::env::var_os(variable).is_some_and(|value| !value.is_empty() && value != "0")
}

/// What the nearest launcher has told this process.
struct Launch {
    rank: usize,
    /// There are at least this many.
    processes: usize,
    /// The one that tells so.
    variable: &'static str,
}

impl Launch {
    fn find() -> Option<Self> {
        let counted = |(rank, variable)| {
            let rank = number(rank)?;
            Some(Self { rank, processes: number(variable)?.max(rank.saturating_add(1)), variable })
        };
        let uncounted =
            |variable| number(variable).map(|rank| Self { rank, processes: rank.saturating_add(1), variable });
        let rank_variables = VARIABLES.into_iter().map(|(rank, _)| rank).chain(LONE_RANK_VARIABLES);
        VARIABLES
            .into_iter()
            .find_map(counted)
            .or_else(|| rank_variables.filter_map(uncounted).max_by_key(|launch| launch.rank))
    }
}

/// This process's rank, if a launcher started it.
pub(super) fn launched_rank() -> Option<usize> {
    Launch::find().map(|launch| launch.rank)
}

/// Whether a launcher started this very command on an earlier rank too, whose exit status then counts for all.
/// Variables alone do not show that, since a script hands them down to whatever it runs.
pub(crate) fn is_spare_copy() -> bool {
    !is_set(SERIAL) && launched_rank().is_some_and(|rank| rank > 0) && parent_is_launcher()
}

fn parent_is_launcher() -> bool {
    process::parent_name().is_some_and(|name| LAUNCHERS.iter().any(|launcher| name.starts_with(launcher)))
}

/// Whether the shell of `srun --pty` started this process. It has the variables of a first rank, and MPI would wait
/// for the others or abort.
fn is_in_slurm_shell() -> bool {
    let is_launched_again = number(OPEN_MPI_RANK).is_some() || parent_is_launcher();
    is_set("SLURM_PTY_PORT") && number(SLURM_RANK) == Some(0) && !is_launched_again
}

/// Joins the other processes of the launcher, if there is one. Under that of another MPI, each would believe itself
/// alone and run the whole case, so this is refused.
pub(crate) fn join_launch() -> Result<World> {
    let is_in_shell = is_in_slurm_shell();
    if is_set(SERIAL) || (is_in_shell && process::was_typed()) {
        return Ok(World::solo());
    }
    // Before MPI starts, since it sets some of the variables for itself.
    let launch = Launch::find().filter(|launch| !(is_in_shell && launch.variable == SLURM_SIZE));
    let world = World::start()?;
    let Some(Launch { processes, variable, .. }) = launch.filter(|launch| launch.processes > 1 && world.size() == 1)
    else {
        return Ok(world);
    };
    Err(Error::input(format!(
        "the launcher counts at least {processes} processes ({variable}={}), but MPI counts 1, so each would run the \
         whole case alone\n  this program is built with {}: use its own mpirun, or srun with an --mpi option that it \
         supports\n  if each process is meant to run a case of its own, set {SERIAL}=1",
        number(variable).unwrap_or(processes),
        super::mpi_version()
    )))
}

/// Whether standard output ends on a terminal. Open MPI gives each rank a terminal of its own, wherever its output
/// goes, so under a launcher the answer is that for the first process above which writes elsewhere.
pub(crate) fn output_is_terminal() -> bool {
    // Not `PMIX_RANK`, which Open MPI also sets for itself when it starts alone.
    if [OPEN_MPI_RANK, "PMI_RANK"].iter().all(|name| std::env::var_os(name).is_none()) {
        return std::io::stdout().is_terminal();
    }
    let output_of = |process: &str| std::fs::read_link(format!("/proc/{process}/fd/1")).ok();
    let parent_of = |process: &String| super::machine::entry(&format!("/proc/{process}/status"), "PPid:");
    let mut outputs = std::iter::successors(Some("self".into()), parent_of).map(|process| output_of(&process));
    let own = outputs.next().flatten();
    let launchers = outputs.find(|output| *output != own).flatten();
    launchers.is_some_and(|path| path.starts_with("/dev/pts") || path.to_string_lossy().starts_with("/dev/tty"))
}
