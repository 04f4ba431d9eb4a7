"""Compares the memory that `phasefsi check` predicts for a rank with the measured peak.

Each kind of case takes two steps on thin and thick pencils, and writes a checkpoint. The status is
1 if an estimate is off by more than 10%. `Counts` in src/case/memory.rs holds the fields.
"""

import re
import tempfile
from pathlib import Path

from . import markdown
from .arguments import add_selection, new_parser
from .cases import Case, with_settings
from .errors import RunError, exit_with
from .runner import binary, execute, run_case

TOLERANCE = 0.1

# The cells, and the process grid.
SPLITS = [
    ([96, 96, 96], [1, 1]),
    ([128, 128, 128], [1, 2]),
    ([128, 128, 128], [2, 2]),
    ([384, 384, 16], [1, 8]),
    ([2048, 24, 24], [3, 2]),
    ([1536, 1536], [2, 2]),
]

_PAPER = {
    "model.formulation": "paper",
    "model.interface_width": 1.5,
    "model.gradient_energy": 1.5,
    "model.well_height": 0.2,
    "model.mobility": 1e-3,
    "model.compliance": 1e-2,
    "time.stabilizer": 0.1,
}
_WALLS = {"domain.boundary.1": "wall"}
_SOFT = {"material": "elastic", "shear_modulus": 1.0}
_PHASE: dict[str, object] = {"model.elastic_form": "phase"}

# The settings, what the particles are, and how many. Few are listed, and many are a population.
KINDS: dict[str, tuple[dict[str, object], dict[str, object], int]] = {
    "fluid": ({"fluid.inertia": True}, {}, 0),
    "snapshots": (_WALLS | {"output.fields_every": 1}, {}, 0),
    "paper": (_PAPER, {"drag": 1.0}, 1),
    "paper-obstacle": (_PAPER | _WALLS, {"fixed": True}, 1),
    "soft": (_PHASE | {"model.support": "domain"}, _SOFT, 1),
    "windows": (_PHASE | {"model.support": "window"}, _SOFT, 24),
    "solids": ({}, _SOFT, 24),
    "drops": ({}, {"material": "viscous", "viscosity": 2.0, "tension": 1.0}, 24),
    "rigid": (_WALLS | {"fluid.inertia": True}, {}, 2),
    "suspension": ({"fluid.density": 0.0}, {}, 100),
    "crowd": ({"fluid.density": 0.0}, {"radius": 3.0}, 2000),
    "coupled": ({"time.scheme": "coupled"}, {}, 2),
}


def make_case(kind: str, cells: list[int], grid: list[int]) -> Case:
    """Lengths are in cells."""
    settings, particle, count = KINDS[kind]
    size = [float(n) for n in cells]
    case: Case = {
        "domain": {"size": size, "cells": cells, "boundary": ["periodic"] * len(cells)},
        "fluid": {"density": 1.0, "viscosity": 1.0},
        "time": {"step": 1e-2, "end": 2e-2},
        "output": {"fields_every": 0, "checkpoint_every": 0},
    }
    # Where nothing moves, a solve ends before it has used its memory.
    push = {} if "fixed" in particle else {"force": [1.0, 0.0, 0.0][: len(cells)]}
    particle = {"radius": 6.0} | push | particle
    if count > 2:
        case["population"] = [particle | {"count": count}]
    elif count:
        centers = [[(n + 0.5) * size[0] / count, *(s / 2 for s in size[1:])] for n in range(count)]
        case["particle"] = [particle | {"center": center} for center in centers]
    return with_settings(case, settings | {"domain.ranks": grid})


def estimate(path: Path, ranks: int) -> float:
    """What `phasefsi check` says that one of some ranks needs, in MB."""
    report = execute([binary(), "check", path, "--ranks", str(ranks)], timeout=300)
    number, unit = re.findall(r"memory per rank: about ([\d.]+) (MB|GB)", report)[0]
    return float(number) * (1 if unit == "MB" else 1e3)


def measure(case: Case, folder: Path) -> tuple[float, float]:
    """The estimate and the peak, in MB."""
    rows, columns = case["domain"]["ranks"]
    run = run_case(case, folder / "run", rows * columns, timeout=900)
    return estimate(folder / "run.toml", rows * columns), run.summary()["peak_memory_bytes"] / 1e6


def main() -> None:
    parser = new_parser("check-memory", __doc__)
    add_selection(parser, "kinds", list(KINDS))
    rows, worst = [], 0.0
    for kind in parser.parse_args().kinds or KINDS:
        row = [kind]
        for cells, grid in SPLITS:
            with tempfile.TemporaryDirectory() as folder:
                expected, peak = measure(make_case(kind, cells, grid), Path(folder))
            worst = max(worst, abs(expected / peak - 1))
            row.append(f"{peak:.0f} MB, {expected / peak - 1:+.0%}")
        rows.append(row)
    splits = [" on ".join("×".join(map(str, counts)) for counts in split) for split in SPLITS]
    print(markdown.table(["Peak, and the estimate's error", *splits], rows))
    if worst > TOLERANCE:
        raise RunError(f"an estimate is off by {worst:.1%}")


if __name__ == "__main__":
    exit_with(main)
