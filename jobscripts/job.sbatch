#!/usr/bin/env bash
# One run, which requeues itself from its checkpoint until it has finished. run.sh submits it.
# Arguments: SITE CASE OUT [OPTION...]
#SBATCH --job-name=sawsim-mpi
#SBATCH --requeue
#SBATCH --open-mode=append

# A signal that comes before the ranks have started is passed on when they have.
signalled=
trap 'signalled=yes' USR1
# Slurm sends SIGTERM to the ranks itself. Leaving now would cut their checkpoint short.
trap : TERM

# shellcheck source=jobscripts/site.sh
source "$1"
load_modules

"${LAUNCHER[@]}" -n "$SLURM_NTASKS" "$SAWSIM" run --out="$3" --resume "${@:4}" -- "$2" &
launcher=$!
trap 'signalled=yes; kill -USR1 "$launcher"' USR1
[[ -z $signalled ]] || kill -USR1 "$launcher"

# A signal ends `wait` early. Once the launcher has gone, one more `wait` gives its status.
while kill -0 "$launcher" 2>/dev/null; do
    wait "$launcher"
done
wait "$launcher"
status=$?

# 75 is a stop with a checkpoint. Above 128, the signal came before the program could catch it.
if [[ $status == 75 || ($signalled && $status -gt 128) ]]; then
    if ((${SLURM_RESTART_COUNT:-0} >= MOST_RESTARTS)); then
        echo "Not requeued: this job has been restarted $MOST_RESTARTS times" >&2
    elif [[ $(squeue --noheader --jobs="$SLURM_JOB_ID" --format=%T) == RUNNING ]]; then
        # A job that was cancelled is no longer RUNNING, and stays cancelled.
        echo "Requeueing job $SLURM_JOB_ID"
        scontrol requeue "$SLURM_JOB_ID"
    fi
fi
exit "$status"
