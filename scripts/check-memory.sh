#!/usr/bin/env bash
# Compares the memory estimate of `phasefsi check` with measured peaks. See --help.
# shellcheck source=scripts/common.sh
source "$(dirname -- "$0")/common.sh"

solver_tool memory "$@"
