#!/usr/bin/env bash
# Expands parameters or seeds into cases and a job array. See --help.
# shellcheck source=scripts/common.sh
source "$(dirname -- "$0")/common.sh"

solver_tool sweep "$@"
