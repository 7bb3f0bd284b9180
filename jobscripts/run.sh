#!/usr/bin/env bash
# Submits one run, which outlives any time limit, and prints the job's number.
#     jobscripts/run.sh 256 gate.toml results/gate --set mesh.size=25nm
# shellcheck source=jobscripts/common.sh
source "$(dirname "$0")/common.sh"

[[ $# -ge 3 && $1 =~ ^[1-9][0-9]*$ ]] || usage "RANKS CASE.toml OUT [options of sawsim-mpi run]"
if [[ ! -f $2 ]]; then
    echo "error: there is no case file $2" >&2
    exit 2
fi
submit_run "$@"
