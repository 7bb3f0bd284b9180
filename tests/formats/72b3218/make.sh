#!/usr/bin/env bash
# How this folder was made, from `inputs/`, `commands.sh` and the release: make.sh PROGRAM
# PROGRAM is a build of commit 72b3218. It needs git, gmsh and jq.
set -euo pipefail
sawsim=$(realpath "$1")
here=$(cd "$(dirname "$0")" && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
set -a
# shellcheck source=tests/launch.env
source "$here/../../launch.env"
set +a

cd "$work"
mkdir source cases help programs stopped unbroken
git -C "$here/../../.." archive 72b3218 | tar --extract --directory source
cp -r "$here/inputs" .
gmsh -3 -v 0 inputs/tetrahedra.geo

# The library's examples as they were, but that a test may call `main`. Each of the docs' snippets becomes a test.
cp -r source/examples/{*.rs,quantum} programs
sed -i 's/^fn main/pub fn main/' programs/*.rs
for file in docs/library.md src/case/mod.rs src/simulation/{control,sampler}.rs partition/src/lib.rs; do
    sed -E 's|^ *//[/!] ?||' "source/$file" | awk -v name="${file//[\/.]/_}" '
        /^```/ && inside { print "}\n"; inside = 0; next }
        /^```/ { printf "#[test]\nfn %s_%d() -> Result<(), impl std::fmt::Debug> {\n", name, ++count; inside = 1; next }
        inside { sub(/^# /, ""); print }'
done >programs/snippets.rs

for command in "" run check example schema verify material partition scaling "scaling "{run,jobs,draw} roofline report completions; do
    # shellcheck disable=SC2086 # A command may be two words.
    "$sawsim" $command --help >"help/sawsim-mpi${command:+_}${command// /_}.txt"
done
"$sawsim" schema | jq --compact-output 'del(.. | .description? | strings)' >schema.json

for example in $("$sawsim" example | cut -d ' ' -f 1); do
    "$sawsim" example "$example" >"cases/example-$example.toml"
done
for case in source/tests/cases/*.toml; do
    cp "$case" "cases/test-${case##*/}"
done
cp source/tests/cases/round-gate.msh cases

"$here/commands.sh" "$sawsim" written

# stop NAME CHECKPOINT: signals the run once it has such a checkpoint. One at each step makes it slow enough to catch.
stop() {
    "$sawsim" "inputs/$1.toml" --quiet --out "stopped/$1" --set checkpoint.steps=1 &
    until compgen -G "stopped/$1/$2" >/dev/null; do kill -0 $!; done
    kill -USR1 $!
    wait $! || (($? == 75))
    [[ ! -e stopped/$1/summary.json ]]
}
stop automatic-step 'checkpoint-0000002?.h5'
stop tetrahedra 'checkpoint-0000005?.h5'
stop network 'port-second/checkpoint-0000010?.h5'
mpirun -n 2 "$sawsim" inputs/mass-scaling.toml --quiet --out stopped/mass-scaling --set time.end=1.5ns
for name in automatic-step mass-scaling tetrahedra network; do
    "$sawsim" "inputs/$name.toml" --quiet --out "unbroken/$name"
done
rm -r unbroken/network/port-first

# Of pages, pictures and job scripts only the names are kept. The tests put their own folder in place of @FOLDER@.
find written stopped unbroken \( -name '*.html' -o -name '*.svg' -o -name '*.sh' -o -name '*.sbatch' \) \
    -exec truncate --size 0 {} + -exec chmod -x {} +
find written stopped unbroken -name '*.toml' -exec sed -i "s|$work|@FOLDER@|g" {} +
# That mesh is large, and the same as today's.
cmp cases/round-gate.msh "$here/../../cases/round-gate.msh"
ln --symbolic --force ../../../cases/round-gate.msh cases
rm -r source
for made in *; do
    rm -rf "${here:?}/$made"
    mv "$made" "$here"
done
