//! What `mpirun` and `srun` tell a process before MPI starts.

/// Open MPI, any PMIx launcher, MPICH and its kin, and Slurm.
const RANK_VARIABLES: [&str; 4] = ["OMPI_COMM_WORLD_RANK", "PMIX_RANK", "PMI_RANK", "SLURM_PROCID"];

/// This process's rank, if a launcher started it.
pub(crate) fn launched_rank() -> Option<usize> {
    RANK_VARIABLES.iter().find_map(|name| std::env::var(name).ok()?.parse().ok())
}
