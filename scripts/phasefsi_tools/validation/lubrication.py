"""Surfaces that come closer than the grid resolves. Gaps are in radii."""

from collections.abc import Callable, Sequence
from functools import partial
from math import log, pi, sqrt

import numpy as np

from ..cases import Case, with_settings
from ..reader import Array, Table
from . import exact
from .boxes import TIGHT, stokes, vector
from .measures import positions, vectors
from .rows import Figure, Row, Solver, near, worst

HALF_SPACE = {2: [96.0, 96.0], 3: [20.0, 12.0, 20.0]}
"""Boxes with walls along y that stand for the fluid over one wall."""
SLIDING = {1.0: 1.3828, 0.5: 1.5957, 0.1: 2.2643, 0.01: 3.4225}
"""F/6πηaU of a sphere that moves along a wall without turning, by its gap."""
SHEARED = {
    1.0: (0.9641, 0.9645),
    0.5: (0.9147, 0.9169),
    0.1: (0.7389, 0.7534),
    0.01: (0.5242, 0.5523),
}
"""U/γ̇H and 2Ω/γ̇ of a free sphere in the shear flow over a wall, by its gap."""


def tolerance(gap: float) -> float:
    return 0.05 if gap >= 0.2 else 0.1


def close_up(
    size: Sequence[float], steps: int, *particles: Case, walls: str, speed: float = 1
) -> Case:
    """A case that allows gaps below the default least gap."""
    case = stokes(size, steps, *particles, walls=walls, speed=speed)
    return case | {"contact": {"least_gap": 0.001}}


def driven(
    center: Sequence[float], *velocity: float, spin: float = 0.0, radius: float = 1.0
) -> Case:
    """A disk or sphere whose motion is prescribed. It turns about z."""
    turning = spin if len(center) == 2 else [0.0, 0.0, spin]
    motion = {"velocity": vector(len(center), *velocity), "spin": turning}
    return {"center": list(center), "radius": radius, **motion}


def over_wall(dimensions: int, gap: float) -> list[float]:
    return vector(dimensions, 3.013, 1 + gap, 3.129)


def last_cell(path: Table, column: str) -> float:
    """The mean over the last four steps, in which a body crosses one cell."""
    return float(path[column][-4:].mean())


def along_approach(
    quantity: str, gaps: Array, drags: Array, reference: Callable[[Array], Array]
) -> list[Figure]:
    """The worst of all steps with a gap in each of the two ranges."""
    figures = []
    for low, high in ((0.2, 1.0), (0.02, 0.2)):
        chosen = (gaps > low - 1e-9) & (gaps < high)
        name = f"{quantity}, gaps {low:g} to {high:g}"
        figures.append(worst(name, drags[chosen], reference(gaps[chosen]), tolerance(low)))
    return figures


def toward_wall(dimensions: int, solver: Solver) -> list[Figure]:
    """The gap shrinks by 0.04, or 0.24 cells, in each step, down to 0.02."""
    steps = 30
    body = driven(over_wall(dimensions, 0.02 + 0.04 * steps), 0.0, -1.0)
    case = close_up(HALF_SPACE[dimensions], steps, body, walls="y", speed=25 / 24)
    path = solver.run(case).particle(0)
    if dimensions == 2:
        return along_approach("F/ηU", path["y"] - 1, path["fy"], exact.disk_toward_wall)
    return along_approach("F/6πηaU", path["y"] - 1, path["fy"] / (6 * pi), exact.sphere_toward_wall)


def approaching(solver: Solver) -> list[Figure]:
    """The line of centres is askew to the grid."""
    steps, line = 17, np.array([0.8, 0.48, 0.36])
    reach = 1.01 + 0.04 * steps
    pair = (
        driven((10.02 - side * reach * line).tolist(), *(side * line).tolist()) for side in (1, -1)
    )
    table = solver.run(close_up([20.0] * 3, steps, *pair, walls="", speed=25 / 24)).particles()
    gaps = np.linalg.norm(np.diff(positions(table), axis=1)[:, 0], axis=1) - 2
    drags = -vectors(table, "f")[:, 0] @ line / (6 * pi)
    return along_approach("F/6πηaU", gaps, drags, exact.spheres_approaching)


def along_wall(dimensions: int, solver: Solver) -> list[Figure]:
    quantity, unit, references = "F/6πηaU", 6 * pi, SLIDING
    if dimensions == 2:
        gaps = [1.0, 0.5, 0.2, 0.1, 0.02]
        drags = exact.disk_along_wall(np.array(gaps))
        quantity, unit, references = "F/ηU", 1, dict(zip(gaps, drags, strict=True))
    figures = []
    for gap, reference in references.items():
        body = driven(over_wall(dimensions, gap), 1.0)
        run = solver.run(close_up(HALF_SPACE[dimensions], 10, body, walls="y"), f"gap-{gap}")
        drag = -last_cell(run.particle(0), "fx") / unit
        figures.append(near(f"{quantity}, gap {gap:g}", drag, reference, tolerance(gap)))
    return figures


def in_wall_shear(solver: Solver) -> list[Figure]:
    size, figures = [12.0, 10.0, 12.0], []
    for gap, (speed, spin) in SHEARED.items():
        body = {"center": over_wall(3, gap), "radius": 1.0}
        case = close_up(size, 12, body, walls="y", speed=speed * (1 + gap))
        case["domain"]["wall_velocity"] = {"y_high": [size[1], 0.0, 0.0]}
        path = solver.run(case, f"gap-{gap}").particle(0)
        figures += [
            near(f"U/γ̇H, gap {gap:g}", last_cell(path, "vx") / (1 + gap), speed, tolerance(gap)),
            near(f"2Ω/γ̇, gap {gap:g}", -2 * last_cell(path, "wz"), spin, tolerance(gap)),
        ]
    return figures


def unequal(solver: Solver) -> list[Figure]:
    """A body of radius 1 moves beside a still one of radius 2, which lies along y.

    What a load gains from a gap of 0.02 to one of 0.002 is the gain of its leading term.
    """
    wide, narrow, b = 0.02, 0.002, 2.0

    def gain(name: str, dimensions: int, *velocity: float, spin: float = 0.0) -> dict[str, float]:
        loads = []
        for gap in (wide, narrow):
            mover = driven(vector(dimensions, 4.01, 2.0, 4.03), *velocity, spin=spin)
            partner = driven(vector(dimensions, 4.01, 3 + b + gap, 4.03), radius=b)
            case = close_up([8.0, 10.0, 8.0][:dimensions], 1, mover, partner, walls="", speed=1e6)
            loads.append(solver.run(with_settings(case, TIGHT), f"{name}-{gap}").particle(0))
        return {key: float(loads[0][key][-1] - loads[1][key][-1]) for key in ("fx", "fy", "tz")}

    reduced, logarithm = b / (1 + b), log(wide / narrow)
    slide = gain("sliding", 3, 1.0)
    found_and_leading = {
        "force, disks squeezing": (
            gain("disks", 2, 0.0, 1.0)["fy"],
            3 * sqrt(2) * pi * ((reduced / narrow) ** 1.5 - (reduced / wide) ** 1.5),
        ),
        "force, spheres squeezing": (
            gain("squeezing", 3, 0.0, 1.0)["fy"],
            6 * pi * reduced**2 * (1 / narrow - 1 / wide),
        ),
        "force, spheres sliding": (
            slide["fx"],
            6 * pi * 4 * b * (2 + b + 2 * b**2) / (15 * (1 + b) ** 3) * logarithm,
        ),
        "torque, spheres sliding": (
            -slide["tz"],
            8 * pi * b * (4 + b) / (10 * (1 + b) ** 2) * logarithm,
        ),
        "torque, a sphere turning": (
            gain("turning", 3, spin=1.0)["tz"],
            8 * pi * 2 * b / (5 * (1 + b)) * logarithm,
        ),
    }
    return [near(f"gain in {name}", *pair, 0.1) for name, pair in found_and_leading.items()]


ROWS = (
    Row("disk-toward-wall", partial(toward_wall, 2), quick=True),
    Row("disk-along-wall", partial(along_wall, 2)),
    Row("sphere-toward-wall", partial(toward_wall, 3)),
    Row("sphere-along-wall", partial(along_wall, 3)),
    Row("sphere-wall-shear", in_wall_shear),
    Row("spheres-approaching", approaching),
    Row("unequal-pair", unequal),
)
