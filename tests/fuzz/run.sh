#!/usr/bin/env bash
# Fuzzes each parser for some seconds: run.sh SECONDS [TARGET...]. A crash leaves its input in artifacts/.
set -euo pipefail
cd "$(dirname "$0")"
seconds=$1
shift
[[ $# -gt 0 ]] || set -- case table layout mesh checkpoint partition

seed_case() {
    cp ../cases/*.toml "$1"
    cp ../../examples/*.toml ../formats/*.toml "$1"
    for options in '--set=block[0].z=[0,"1um"] --set=initial.ux=sin(x)^2 --max-time 1h30m --sweep a.b=1,[2,3]' \
        'material quartz --euler 0,38,0 --cut 128YX'; do
        { echo "#a.toml $options" && cat ../../examples/beam.toml; } >"$1/options-${#options}"
        echo "#$options" >"$1/command-${#options}"
    done
}

seed_table() {
    printf 'Shot 7\n\nTime (ns);U [mV]\n0;0\n1,5;-2,5e2\n' >"$1/spreadsheet"
    printf 'Vertical Units,mV\nt/us,"CH 1"\n# note\n0,0\n1 ns,.25\n' >"$1/oscilloscope"
    printf '! two ports\n# Hz S RI R 50\n1e9 1 0 0 0\n0 0 1 0\n' >"$1/touchstone"
    head -4 ../expected/bare/probes.csv >"$1/results"
}

seed_layout() {
    cp ../../examples/*.gds ./*.gds "$1"
}

seed_mesh() {
    local kind order format binary
    for kind in 0 1 2; do for order in 1 2; do for format in msh22 msh41; do for binary in 0 1; do
        gmsh seed.geo -v 0 -3 -order $order -format $format -setnumber kind $kind -setnumber binary $binary \
            -o "$1/$kind-$order-$format-$binary.msh"
    done; done; done; done
}

seed_checkpoint() {
    cp ../formats/results-2/checkpoint-*.h5 "$1"
}

seed_partition() {
    cp ../formats/partition-1.vtkhdf "$1"
}

# Were it committed under this name, `cargo install --git` would find two packages with binaries, and ask which.
cp manifest.toml Cargo.toml
# The same versions as the product's.
cp ../../Cargo.lock .
for target; do
    mkdir -p "corpus/$target" target
    "seed_$target" "corpus/$target"
    # An HDF5 file that is cut short is refused at once, so its seed must fit.
    [[ $target == partition ]] && length=65536 || length=8192
    # The parsers are safe Rust, so overflow checks find what a sanitiser would, and stable Rust is enough. The HDF5
    # library is not instrumented, so in it only a crash or a hang shows.
    cargo fuzz run --fuzz-dir . --dev --sanitizer none "$target" -- \
        -max_total_time="$seconds" -max_len="$length" -timeout=60 -print_final_stats=1
done
