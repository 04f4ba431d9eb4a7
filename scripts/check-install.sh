#!/usr/bin/env bash
# Installs the last commit outside the checkout in both ways, and runs a case on two ranks with each:
# by `cargo install --locked --git`, and from the packages that `cargo package --workspace` makes.
# shellcheck source=scripts/common.sh
source "$(dirname -- "$0")/common.sh"

(($# == 0)) || fail "scripts/check-install.sh takes no arguments"
"$ROOT/scripts/setup.sh" build
find_hdf5
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
# One build folder for both ways, so that the dependencies compile once.
export CARGO_TARGET_DIR=$scratch/target

run_installed() (
    local binary=$scratch/$1/bin/phasefsi launcher
    read -ra launcher <<<"${MPIEXEC:-mpirun}"
    mkdir "$scratch/$1/work"
    cd "$scratch/$1/work"
    "$binary" --version
    "$binary" new tumbling case.toml
    allow_more_ranks_than_cores
    timeout 300 "${launcher[@]}" -n 2 "$binary" run case.toml \
        --output result --set time.end=0.1
    grep -q '"finished": true' result/summary.json || fail "$1: the run did not finish"
    grep -q '"ranks": 2' result/summary.json || fail "$1: the run was not on two ranks"
    say "$1: ran on two ranks"
)

git clone --quiet "$ROOT" source
cargo install --locked --git "file://$scratch/source" --root from-git phasefsi

# The packages are built below, so cargo need not build them as well.
(cd source && cargo package --locked --workspace --no-verify)
mkdir unpacked
for package in target/package/*.crate; do tar -xf "$package" -C unpacked; done
rm -rf source
library=$(echo "$scratch"/unpacked/phasefsi-decomposition-*)
cargo install --path unpacked/phasefsi-[0-9]* --root from-packages \
    --config "patch.crates-io.phasefsi-decomposition.path='$library'"
rm -rf unpacked target

run_installed from-git
run_installed from-packages
