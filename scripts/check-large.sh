#!/usr/bin/env bash
# Runs and restarts the largest suspensions that fit on one node. See --help.
# shellcheck source=scripts/common.sh
source "$(dirname -- "$0")/common.sh"

solver_tool large "$@"
