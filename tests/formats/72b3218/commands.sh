#!/usr/bin/env bash
# A user's script, written for the release: commands.sh PROGRAM OUT
# It runs in a copy of this folder. `written/` holds what it gave with the release.
set -euxo pipefail
sawsim=$1
mkdir "$2"
cd "$2"
inputs=../inputs
read -ra launcher <<<"${SAWSIM_TEST_LAUNCHER:-mpirun}"
small=(--set mesh.order=1 --set output.snapshots=0 --set "time.end=0.2 ns" --set line=
    --set plane.cut.frequency= --set plane.cut.settle=)

"$sawsim" run $inputs/loads.toml --out loads --quiet
"$sawsim" $inputs/materials.toml --out materials -q --max-time 1-12:00:00
SAWSIM_SIMD=portable "$sawsim" $inputs/metal.toml --out metal --resume --max-time 1h30m
"$sawsim" --out gate --force --set mesh.size=2um --set time.end=0 --set output.snapshots=0

"$sawsim" $inputs/automatic-step.toml "${small[@]}" --out sweep --sweep electrode.back.voltage=0,1
"$sawsim" $inputs/network.toml --set time.end=0.2ns --set output.snapshots=0 --out network-sweep --sweep network.impedance=50

"$sawsim" partition $inputs/tetrahedra.toml --ranks 3 --json >partition.json
"$sawsim" partition $inputs/automatic-step.toml --ranks 2 --out blocks.vtkhdf --force --set mesh.order=1
"$sawsim" partition $inputs/metal.toml --ranks 4 --dry-run

"$sawsim" check $inputs/automatic-step.toml --ranks 4 --latency 5 --bandwidth 10 --json >check.json
for case in ../cases/*.toml; do
    # The paper's gate has half a million nodes.
    case $case in
    */example-gate.toml | */example-gate-one-way.toml | */test-gate.toml) coarse=(--set mesh.size=400nm) ;;
    *) coarse=() ;;
    esac
    "$sawsim" check "$case" "${coarse[@]}" --json >"check-$(basename "$case" .toml).json"
done

"$sawsim" material --json >materials.json
"$sawsim" material LiTaO3 --cut 42YX --json >material-cut.json
"$sawsim" material stiff --case $inputs/materials.toml --euler 10,20,30 --json >material-own.json
"$sawsim" roofline --json --plot roofline.svg >roofline.json

"$sawsim" scaling run $inputs/automatic-step.toml "${small[@]}" --ranks 1,2 --out strong --launcher "${launcher[*]}" \
    --latency 5 --bandwidth 10 --quiet
"$sawsim" scaling jobs $inputs/automatic-step.toml "${small[@]}" --ranks 1,8 --out weak --weak \
    --preconditioners schwarz,jacobi -q

for shell in bash elvish fish powershell zsh; do
    "$sawsim" completions $shell >/dev/null
done
