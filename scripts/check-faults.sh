#!/usr/bin/env bash
# Kills 1,000 jobs at random moments, and makes each call to the file system fail in turn. Every
# run must end as the unbroken one. An argument picks tests by name, such as `kills` or `call`.
# shellcheck source=scripts/common.sh
source "$(dirname -- "$0")/common.sh"

"$ROOT/scripts/setup.sh" build
project_cargo test --release --locked --no-fail-fast --test file_system --test restart_chain -- \
    --ignored --nocapture "$@"
