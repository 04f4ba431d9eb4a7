"""Bodies with a mass of their own: how they start, fall and right themselves."""

from functools import partial
from math import pi

import numpy as np

from ..cases import JOBS, load_case, with_settings
from .boxes import COARSE, box, middle, stokes, vector
from .measures import angle, slope
from .rows import Figure, Row, Solver, near

STARTS = {
    (3, 0.5): (0.04086, 0.11907),
    (2, 0.5): (0.03819, 0.16398),
    (3, 8.0): (0.01018, 0.06794),
    (2, 8.0): (0.00994, 0.07617),
}
"""By dimensions and ratio of densities, the speed at t = 0.1 and 1 in unsteady Stokes flow."""


def start_from_rest(dimensions: int, solver: Solver) -> list[Figure]:
    """The fluid's density is 1, and so is the excess weight of a unit of volume."""
    size, figures = [32.0] * 2 if dimensions == 2 else [12.0] * 3, []
    for ratio in (0.5, 8.0):
        case = box(size, COARSE, 0.01, 100)
        case["fluid"] |= {"density": 1.0, "gravity": vector(dimensions, 1 / (ratio - 1))}
        case["output"]["fields_every"] = 0
        case["particle"] = [{"center": middle(size), "radius": 1.0, "density": ratio}]
        speeds = solver.run(case, f"ratio-{ratio}").particle(0)["vx"]
        for step, exact in zip((10, 100), STARTS[dimensions, ratio], strict=True):
            what = f"speed at t = {step / 100:g}, density ratio {ratio:g}"
            figures.append(near(what, speeds[step], exact, 0.03))
    return figures


def ten_cate(
    density: float, viscosity: float, peak: float, end: float, solver: Solver
) -> list[Figure]:
    """It runs until the floor has begun to slow the sphere."""
    settings = {
        "fluid.density": density,
        "fluid.viscosity": viscosity,
        "time.step": 0.25 * 0.00125 / peak,
        "time.end": end,
        "output": {"diagnostics_every": 1, "fields_every": 0, "checkpoint_every": 0},
    }
    speeds = -solver.run(with_settings(load_case(JOBS / "settling.toml"), settings)).particle(0)[
        "vz"
    ]
    if speeds[-1] == speeds.max():
        return [Figure("the sphere", "still gains speed", target="slows down", met=False)]
    return [near("peak speed in m/s", speeds.max(), peak, 0.05)]


def bottom_heavy(solver: Solver) -> list[Figure]:
    """Alone, tan(θ/2) would decay at the rate 1. θ is 135° at first."""
    size, offset, fluid, figures = [6.0] * 3, 0.2, 1e-3, []
    volume = 4 * pi / 3
    for ratio in (1.0, 1.2):
        body = {"center": middle(size), "radius": 1.0, "angle": 135.0, "density": ratio * fluid}
        case = stokes(size, 48, body | {"mass_offset": [0.0, -offset, 0.0]})
        gravity = 8 * pi / (ratio * fluid * volume * offset)
        case["fluid"] |= {"density": fluid, "gravity": [0.0, -gravity, 0.0]}
        path = solver.run(case, f"ratio-{ratio}").particle(0)
        rate = -slope(path["time"], np.log(np.tan(angle(path) / 2)))
        figures.append(
            near(f"rate, density ratio {ratio:g}", rate, 1 - volume / np.prod(size), 0.03)
        )
    return figures


ROWS = (
    Row("start-2d", partial(start_from_rest, 2)),
    Row("start-3d", partial(start_from_rest, 3)),
    Row("ten-cate-1.5", partial(ten_cate, 970.0, 0.373, 0.0360, 2.2)),
    Row("ten-cate-32", partial(ten_cate, 960.0, 0.058, 0.1222, 1.1)),
    Row("bottom-heavy", bottom_heavy),
)
