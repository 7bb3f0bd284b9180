# shellcheck shell=bash disable=SC2034
# All that differs from one cluster to the next. Edit this file, or name a copy of it in SAWSIM_SITE.

# The program: a name on the PATH, or an absolute path.
SAWSIM=sawsim-mpi

# What starts the ranks: (srun --mpi=pmix), (srun --mpi=pmi2), (srun) or (mpirun).
LAUNCHER=(srun --mpi=pmix)

# Options of sbatch for every job, such as --account=NAME and --partition=NAME.
JOB_OPTIONS=(--time=12:00:00)

# More options for the runs of a scaling study, whose times must not depend on other people's jobs.
STUDY_OPTIONS=(--exclusive)

# How long before its time limit a run is told to write a checkpoint and stop.
WARNING_SECONDS=300

# A run that has been requeued this often is not requeued again.
MOST_RESTARTS=100

# The MPI and HDF5 that the program was built with.
load_modules() {
    : # module load openmpi hdf5-parallel
}
