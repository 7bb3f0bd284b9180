#!/usr/bin/env bash
# Installs the last commit outside the checkout, from its git URL and from its packages, and runs every example with
# no other file. `make test-install` calls it. Any arguments go to `cargo install`, such as --debug.
set -euo pipefail

repository=$(cd "$(dirname "$0")/.." && pwd)
CARGO_TARGET_DIR=$(realpath --canonicalize-missing "${CARGO_TARGET_DIR:-$repository/target}")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
set -a
# shellcheck source=tests/launch.env
source "$repository/tests/launch.env"
set +a
export CARGO_TARGET_DIR

git clone --quiet "$repository" "$work/clone"
cd "$work"
cargo install --locked --root from-git --git "file://$work/clone" "$@"

cargo package --workspace --locked --no-verify --manifest-path clone/Cargo.toml --target-dir packaged
for name in sawsim-mpi sawsim-partition; do
    mkdir -p "sources/$name"
    tar --extract --strip-components=1 --directory "sources/$name" --file packaged/package/"$name"-*.crate
done
# The registry does not have this version of the partition crate, so its package stands in.
patch="patch.crates-io.sawsim-partition.path='$work/sources/sawsim-partition'"
cargo install --locked --root from-package --path sources/sawsim-mpi --config "$patch" "$@"
rm -rf clone packaged sources

for source in from-git from-package; do
    sawsim=$work/$source/bin/sawsim-mpi
    mkdir "$source/empty"
    for example in $("$sawsim" example | cut -d ' ' -f 1); do
        "$sawsim" example "$example" >"$source/empty/$example.toml"
        # A long example stops early, with status 75.
        (cd "$source/empty" && "$sawsim" run "$example.toml" --quiet --max-time 3s) || (($? == 75))
        echo "$source: $example runs"
    done
done
