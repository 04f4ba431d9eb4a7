#!/usr/bin/env bash
# Runs the paper's examples and draws their figures. See --help.
# shellcheck source=scripts/common.sh
source "$(dirname -- "$0")/common.sh"

solver_tool paper "$@"
