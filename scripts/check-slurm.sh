#!/usr/bin/env bash
# Submits chains, a sweep and a scaling study to a real Slurm on two nodes, with mpirun and with
# srun. It needs root: see scripts/two-nodes.sh. Arguments go to pytest.
# shellcheck source=scripts/common.sh
source "$(dirname -- "$0")/common.sh"

[[ $(id -u) == 0 ]] || fail "this needs root, to make two nodes in network namespaces"
"$ROOT/scripts/setup.sh" test
build_solver
allow_more_ranks_than_cores
cd "$ROOT"
scripts/two-nodes.sh "$PYTHON" -m pytest tests/slurm "$@"
