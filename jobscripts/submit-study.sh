#!/usr/bin/env bash
# Submits the runs that `sawsim-mpi scaling jobs` wrote into a folder, by default this script's own, and a last job
# that draws them. Runs that have finished are left out, so a second call fills in those that failed.
# shellcheck source=jobscripts/common.sh
source "$(dirname "$0")/common.sh"

cd -- "${1:-$SCRIPTS}"
[[ -f study.json ]] || usage "[FOLDER], where the folder holds a study.json"

draw_options=("${JOB_OPTIONS[@]}" --ntasks=1 --time=10)
JOB_OPTIONS+=("${STUDY_OPTIONS[@]}")
jobs=
for case in *-[0-9]*.toml; do
    name=${case%.toml}
    [[ ! -f $name/summary.json ]] || continue
    job=$(submit_run "${name##*-}" "$case" "$name")
    echo "Job $job runs $name"
    jobs+=:$job
done

job=$(sbatch --parsable "${draw_options[@]}" ${jobs:+"--dependency=afterany$jobs"} "$SCRIPTS/draw.sbatch" "$SAWSIM_SITE")
echo "Job ${job%%;*} draws the study in $PWD"
