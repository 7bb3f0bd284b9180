//! What `mpirun` and `srun` tell a process before MPI starts.

use std::io::IsTerminal;

/// Open MPI, any PMIx launcher, MPICH and its kin, and Slurm.
const RANK_VARIABLES: [&str; 4] = ["OMPI_COMM_WORLD_RANK", "PMIX_RANK", "PMI_RANK", "SLURM_PROCID"];

/// This process's rank, if a launcher started it.
pub(crate) fn launched_rank() -> Option<usize> {
    RANK_VARIABLES.iter().find_map(|name| std::env::var(name).ok()?.parse().ok())
}

/// Whether standard output ends on a terminal. Open MPI gives each rank a terminal of its own, wherever its output
/// goes, so under a launcher the answer is that for the first process above which writes elsewhere.
pub(crate) fn output_is_terminal() -> bool {
    // Not `PMIX_RANK`, which Open MPI also sets for itself when it starts alone.
    if ["OMPI_COMM_WORLD_RANK", "PMI_RANK"].iter().all(|name| std::env::var_os(name).is_none()) {
        return std::io::stdout().is_terminal();
    }
    let output_of = |process: &str| std::fs::read_link(format!("/proc/{process}/fd/1")).ok();
    let parent_of = |process: &String| super::machine::entry(&format!("/proc/{process}/status"), "PPid:");
    let mut outputs = std::iter::successors(Some("self".into()), parent_of).map(|process| output_of(&process));
    let own = outputs.next().flatten();
    let launchers = outputs.find(|output| *output != own).flatten();
    launchers.is_some_and(|path| path.starts_with("/dev/pts") || path.to_string_lossy().starts_with("/dev/tty"))
}

/// HDF5 uses no shared file pointers, yet Open MPI sets them up for each file, with lock files beside it or with a
/// semaphore named after it. A killed job may leave that semaphore taken, and the next would wait on it for ever.
///
/// # Safety
/// No other thread may be running.
pub(crate) unsafe fn avoid_shared_file_pointers() {
    const SETTING: &str = "OMPI_MCA_sharedfp";
    if std::env::var_os(SETTING).is_none() {
        // SAFETY: by the caller's promise, nothing reads the environment meanwhile.
        unsafe { std::env::set_var(SETTING, "^sm,lockedfile") };
    }
}
