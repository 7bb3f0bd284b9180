#!/usr/bin/env bash
# Submits a strong scaling study: one mesh on more and more ranks.
#     jobscripts/strong.sh 32,64,128,256 gate.toml studies/strong --set mesh.size=25nm
# shellcheck source=jobscripts/common.sh
source "$(dirname "$0")/common.sh"

(($# >= 3)) || usage "RANKS,RANKS,... CASE.toml OUT [options of sawsim-mpi scaling jobs]"
submit_new_study "$@"
