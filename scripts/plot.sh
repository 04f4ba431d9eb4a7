#!/usr/bin/env bash
# Draws figures from an output folder. See --help.
# shellcheck source=scripts/common.sh
source "$(dirname -- "$0")/common.sh"

python_tool plots "$@"
