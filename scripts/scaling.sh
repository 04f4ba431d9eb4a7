#!/usr/bin/env bash
# Strong and weak scaling studies. See --help.
# shellcheck source=scripts/common.sh
source "$(dirname -- "$0")/common.sh"

solver_tool scaling "$@"
