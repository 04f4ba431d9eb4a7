"""Stokes flow in the outsides of shapes, 24 cells across: a pipe and a Taylor–Couette cell."""

from functools import partial
from math import pi

import numpy as np

from ..cases import Case
from .boxes import box, middle
from .rows import Figure, Row, Solver, near, within

ACROSS = 24
TOLERANCE = 0.02


def steady(size: list[float], resolution: float, *particles: Case, walls: str = "") -> Case:
    case = box(size, resolution, 0.005, 12, walls)
    case["fluid"]["density"] = 0.0
    return case | {"particle": list(particles)}


def pipe(solver: Solver) -> list[Figure]:
    """A unit pressure gradient drives the fluid along a pipe of radius 1."""
    size = [0.5, 2.5, 2.5]
    wall = {"shape": "cylinder", "radius": 1.0, "length": size[0], "outside": True}
    case = steady(size, ACROSS / 2, wall | {"center": middle(size)})
    case["fluid"]["pressure_gradient"] = [-1.0, 0.0, 0.0]
    run = solver.run(case)
    snapshot = run.snapshot()
    speed = snapshot.field("velocity")[:, :, 0, 0]
    radius = np.hypot(*np.meshgrid(snapshot.centers(1) - 1.25, snapshot.centers(2) - 1.25))
    exact = np.maximum(1 - radius**2, 0) / 4
    error = speed - exact
    return [
        near("flux", speed.mean() * size[1] * size[2], pi / 8, TOLERANCE),
        near("force on the wall", run.particle(0)["fx"][-1], pi * size[0], TOLERANCE),
        within("velocity, L₂ norm", np.linalg.norm(error) / np.linalg.norm(exact), TOLERANCE),
        within("velocity / its peak, worst cell", 4 * error, TOLERANCE),
    ]


def taylor_couette(inner: float, outer: float, solver: Solver) -> list[Figure]:
    """Circles of radii 1 and 2, which spin at the given rates."""
    size = [5.0, 5.0]

    def circle(radius: float, spin: float) -> Case:
        motion = {"velocity": [0.0, 0.0], "spin": spin} if spin else {"fixed": True}
        return {"center": middle(size), "radius": radius, **motion}

    circles = circle(1.0, inner), circle(2.0, outer) | {"outside": True}
    run = solver.run(steady(size, ACROSS, *circles, walls="xy"))
    snapshot = run.snapshot()
    x, y = np.meshgrid(snapshot.centers(0) - 2.5, snapshot.centers(1) - 2.5)
    velocity, radius = snapshot.field("velocity")[0], np.hypot(x, y)
    around = (x * velocity[..., 1] - y * velocity[..., 0]) / radius
    rigid, vortex = (4 * outer - inner) / 3, 4 * (inner - outer) / 3
    errors = (around - rigid * radius - vortex / radius)[(radius > 1) & (radius < 2)]
    return [
        near("torque on the inner circle", run.particle(0)["tz"][-1], -4 * pi * vortex, TOLERANCE),
        near("torque on the outer circle", run.particle(1)["tz"][-1], 4 * pi * vortex, TOLERANCE),
        within("velocity / the wall's, worst cell", errors / max(inner, 2 * outer), TOLERANCE),
    ]


ROWS = (
    Row("pipe", pipe, quick=True),
    Row("taylor-couette-inner", partial(taylor_couette, 1.0, 0.0), quick=True),
    Row("taylor-couette-outer", partial(taylor_couette, 0.0, 1.0), quick=True),
)
