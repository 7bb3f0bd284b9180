# shellcheck shell=bash
# What the scripts that submit jobs share.
set -euo pipefail

SCRIPTS=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
SAWSIM_SITE=$(realpath "${SAWSIM_SITE:-$SCRIPTS/site.sh}")
# shellcheck source=jobscripts/site.sh
source "$SAWSIM_SITE"

usage() {
    echo "usage: ${0##*/} $1" >&2
    exit 2
}

# submit_run RANKS CASE OUT [OPTION...]: prints the job's number.
submit_run() {
    local job
    job=$(sbatch --parsable --ntasks="$1" --signal="B:USR1@$WARNING_SECONDS" "${JOB_OPTIONS[@]}" \
        "$SCRIPTS/job.sbatch" "$SAWSIM_SITE" "${@:2}") || return
    echo "${job%%;*}"
}

# submit_new_study RANKS CASE OUT [OPTION...]
submit_new_study() {
    load_modules
    "$SAWSIM" scaling jobs --quiet --ranks="$1" --out="$3" "${@:4}" -- "$2"
    SAWSIM_SITE=$SAWSIM_SITE bash "$SCRIPTS/submit-study.sh" "$3"
}
