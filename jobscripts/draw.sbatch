#!/usr/bin/env bash
# Draws the study in the working folder. submit-study.sh submits it. Argument: SITE
#SBATCH --job-name=sawsim-mpi-draw

# shellcheck source=jobscripts/site.sh
source "$1"
load_modules
"$SAWSIM" scaling draw .
