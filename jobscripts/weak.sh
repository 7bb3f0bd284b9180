#!/usr/bin/env bash
# Submits a weak scaling study: the mesh grows with the ranks.
#     jobscripts/weak.sh 32,64,128,256 gate.toml studies/weak
# shellcheck source=jobscripts/common.sh
source "$(dirname "$0")/common.sh"

(($# >= 3)) || usage "RANKS,RANKS,... CASE.toml OUT [options of sawsim-mpi scaling jobs]"
submit_new_study "$@" --weak
