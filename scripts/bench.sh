#!/usr/bin/env bash
# Times the solver beside FFTW. See --help.
# shellcheck source=scripts/common.sh
source "$(dirname -- "$0")/common.sh"

if ! asks_for_help "$@"; then
    "$ROOT/scripts/setup.sh" build bench
    if [[ $# == 0 || " $* " == *" poisson "* || $1 == -* ]]; then
        project_cargo build --release --locked --workspace --example poisson
    fi
    if [[ $# == 0 || " $* " == *" python "* || $1 == -* ]]; then "$ROOT/scripts/setup.sh" extension; fi
fi
solver_tool bench "$@"
