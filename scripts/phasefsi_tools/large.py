"""Runs the largest suspensions of one node for a few steps, and repeats the last from a checkpoint.

  2d   100,000 of the campaign's swimmers, which cover 30% of a square
  3d   the campaign in the largest cube that fits, by the estimate of `phasefsi check`

The restart has another number of ranks. The status is 1 unless it agrees with the unbroken run.
"""

import math
import shutil
import tempfile
from pathlib import Path

import numpy as np

from . import markdown
from .arguments import add_output, add_selection, new_parser, positive
from .cases import JOBS, Case, case_text, for_steps, load_case, with_settings
from .errors import RunError, ToolError, exit_with
from .memory import estimate
from .runner import run_case

STEPS = 4
RANKS = (2, 3)
TOLERANCE = 1e-9
"""Of a column's largest magnitude, or of 1. The order of the sums differs between the runs."""

# Cells along a side, with small prime factors.
_SIDES = sorted(8 * 2**a * 3**b * 5**c for a in range(8) for b in range(4) for c in range(3))


def campaign(dimensions: int, side: int, count: int) -> Case:
    case = load_case(JOBS / "suspension.toml")
    length = side * case["domain"]["size"][0] / case["domain"]["cells"][0]
    box = {"domain.cells": [side] * dimensions, "domain.size": [length] * dimensions}
    settings = {"population.0.count": count, "output.checkpoint_every": STEPS // 2}
    return with_settings(for_steps(case, STEPS), box | settings)


def square(count: int) -> Case:
    least = 6 * math.sqrt(count * math.pi / 0.3)
    return campaign(2, next(side for side in _SIDES if side >= least), count)


def needs(case: Case, ranks: int, folder: Path) -> float:
    """The estimate for all ranks together, in GB."""
    path = folder / "case.toml"
    path.write_text(case_text(case), encoding="utf-8")
    return ranks * estimate(path, ranks) / 1e3


def largest_cube(memory: float, folder: Path) -> Case:
    found = None
    for side in (side for side in _SIDES if side >= 32):
        case = campaign(3, side, round(1000 * (side / 192) ** 3))
        if max(needs(case, ranks, folder) for ranks in RANKS) > memory:
            break
        found = case
    if found is None:
        raise ToolError(f"no cube fits into {memory} GB. Raise --memory")
    return found


def trial(case: Case, folder: Path) -> tuple[list[str], float]:
    """A row of the table, and the difference between the restart and the unbroken run."""
    unbroken = run_case(case, folder / "unbroken", RANKS[0], timeout=3600)
    checkpoint = folder / "unbroken" / "checkpoints" / f"step_{STEPS // 2:010}.h5"
    restart = run_case(case, folder / "restart", RANKS[1], checkpoint=checkpoint, timeout=3600)
    expected, found = unbroken.particles(), restart.particles()
    differences = [
        np.abs(found[name][-1] - column[-1]).max() / max(np.abs(column[-1]).max(), 1)
        for name, column in expected.items()
    ]
    peaks = (
        f"{ranks * run.summary()['peak_memory_bytes'] / 1e9:.1f} ({needs(case, ranks, folder):.1f})"
        for ranks, run in zip(RANKS, (unbroken, restart), strict=True)
    )
    row = [
        f"{expected['id'].shape[1]:,}",
        "×".join(map(str, case["domain"]["cells"])),
        *peaks,
        f"{checkpoint.stat().st_size / 1e9:.1f}",
        f"{np.max(differences):.0e}",
    ]
    for run in (unbroken, restart):
        shutil.rmtree(run.folder)
    return row, float(np.max(differences))


def main() -> None:
    parser = new_parser("check-large", __doc__)
    add_selection(parser, "cases", ["2d", "3d"])
    add_output(parser, "output/large")
    parser.add_argument("--count", type=positive, default=100_000, help="in 2D; default: 100000")
    parser.add_argument("--memory", type=float, default=14, metavar="GB", help="in 3D; default: 14")
    options = parser.parse_intermixed_args()
    options.output.mkdir(parents=True, exist_ok=True)
    trials = []
    with tempfile.TemporaryDirectory(dir=options.output) as scratch:
        folder = Path(scratch)
        for name in options.cases or ["2d", "3d"]:
            case = square(options.count) if name == "2d" else largest_cube(options.memory, folder)
            trials.append(trial(case, folder))
    peaks = [f"GB on {ranks} ranks (estimate)" for ranks in RANKS]
    header = ["Swimmers", "Cells", *peaks, "Checkpoint, GB", "Difference"]
    print(markdown.table(header, [row for row, _ in trials]))
    if not all(difference <= TOLERANCE for _, difference in trials):
        raise RunError(f"a restart differs from the unbroken run by more than {TOLERANCE}")


if __name__ == "__main__":
    exit_with(main)
