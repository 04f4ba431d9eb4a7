#!/usr/bin/env bash
# Times the solver beside FFTW. See --help.
# shellcheck source=scripts/common.sh
source "$(dirname -- "$0")/common.sh"

if ! asks_for_help "$@"; then
    "$ROOT/scripts/setup.sh" build bench
    for example in poisson share; do
        if [[ $# == 0 || " $* " == *" $example "* || $1 == -* ]]; then
            project_cargo build --release --locked --workspace --example "$example"
        fi
    done
    if [[ $# == 0 || " $* " == *" python "* || $1 == -* ]]; then "$ROOT/scripts/setup.sh" extension; fi
fi
solver_tool bench "$@"
