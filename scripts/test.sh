#!/usr/bin/env bash
# Installs what is missing and runs every test: Rust, Python, and the quick validation rows.
# shellcheck source=scripts/common.sh
source "$(dirname -- "$0")/common.sh"

(($# == 0)) || fail "scripts/test.sh takes no arguments. For one test, call cargo test --release or .venv/bin/pytest"
"$ROOT/scripts/setup.sh" test
cd "$ROOT"
project_cargo test --release --locked --workspace
build_solver
scripts/setup.sh extension
"$PYTHON" -m pytest
scripts/validate.sh --quick
