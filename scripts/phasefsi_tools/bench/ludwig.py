"""Times Ludwig, a lattice Boltzmann code, on the squirmers of one of our runs.

The input is for Ludwig 0.23. Its units are the cell and the step.
"""

import contextlib
import re
from pathlib import Path

import numpy as np

from ..errors import RunError
from ..motion import positions
from ..reader import Array, Run
from ..runner import execute

FIRST_MODE = 0.05
"""B₁ in Ludwig's own squirmer test."""
STRIDE = 2 / 3 * FIRST_MODE
"""The cells that a free swimmer moves in a step."""

# The viscosity is that of the same test. Pushers need this much repulsion: with that of Ludwig's
# own tests, the run breaks down within 400 steps.
_SETTINGS = {
    "viscosity": 0.1,
    "free_energy": "none",
    "periodicity": "1_1_1",
    "colloid_init": "from_file",
    "lubrication_on": 1,
    "lubrication_normal_cutoff": 0.5,
    "lubrication_tangential_cutoff": 0.5,
    "soft_sphere_on": 1,
    "soft_sphere_epsilon": 0.1,
    "soft_sphere_sigma": 1.0,
    "soft_sphere_nu": 1.0,
    "soft_sphere_cutoff": 1.2,
    "config_at_end": "no",
}


def _colloid(number: int, radius: float, center: Array, heading: Array, beta: float) -> str:
    """Ludwig's record of a colloid: 32 integers and 48 reals, each at a fixed place."""
    integers, reals = np.zeros(32, int), np.zeros(48)
    # The index, the seed, the version of the record, then bounce-back, sphere and active.
    integers[[0, 11, 19, 20, 21, 22]] = number + 1, number + 1, 0o210, 1, 2, 1
    reals[0:2] = radius
    # Ludwig's box begins at ½.
    reals[2:5] = center + 0.5
    reals[11:14] = reals[14:17] = heading
    reals[17:19] = FIRST_MODE, beta * FIRST_MODE
    return "\n".join(map(str, [*integers, *reals]))


def write_input(start: Run, folder: Path, steps: int) -> None:
    """The box and the swimmers of a run's first row. Ludwig's swimmers do not tumble."""
    case, table = start.case(), start.particles()
    cells, population = case["domain"]["cells"], case["population"][0]
    spacing = case["domain"]["size"][0] / cells[0]
    centers = positions(table)[0] / spacing % cells
    headings = np.stack([table[name][0] for name in ("px", "py", "pz")], axis=-1)
    records = [
        _colloid(number, population["radius"] / spacing, center, heading, population["beta"])
        for number, (center, heading) in enumerate(
            zip(centers, headings / population["speed"], strict=True)
        )
    ]
    (folder / "config.cds.init.001-001").write_text("\n".join([str(len(records)), *records, ""]))
    settings = _SETTINGS | {"size": "_".join(map(str, cells)), "N_cycles": steps}
    (folder / "input").write_text("".join(f"{key} {value}\n" for key, value in settings.items()))


def quickest_step(program: Path, folder: Path) -> float:
    """In seconds, by Ludwig's own timer, on one thread."""
    with contextlib.chdir(folder):
        log = execute([program], environment={"OMP_NUM_THREADS": "1"}, timeout=1800)
    timer = re.search(r"Time step loop:\s+([\d.]+)", log)
    if not timer or "finished normally" not in log:
        ending = "\n".join(log.splitlines()[-20:])
        raise RunError(f"{program} did not finish as Ludwig 0.23 does. It printed:\n{ending}")
    return float(timer[1])
