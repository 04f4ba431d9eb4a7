#!/usr/bin/env bash
# Runs the physical validation and prints its table. See --help and docs/validation.md.

# shellcheck source=scripts/common.sh
source "$(dirname -- "$0")/common.sh"
solver_tool validation "$@"
