"""Particles of each material midway between counter-moving walls, at a shear rate of 1."""

from collections.abc import Sequence
from functools import partial
from math import pi

import numpy as np

from ..cases import Case
from .boxes import RESOLUTION, box, middle, vector
from .measures import angle, aspect_ratio, late, slope
from .rows import Figure, Row, Solver, below, near

FREE_SPIN = {0.2: 0.4887, 0.4: 0.4511}
"""Ω/γ̇ of a free disk, by its diameter over the gap."""
JEFFERY_PERIOD = 2 * pi * (2 + 1 / 2)


def sheared(size: Sequence[float], end: float, step: float = 0.01, **particle: object) -> Case:
    dimensions, half = len(size), size[1] / 2
    case = box(size, RESOLUTION, step, round(end / step), walls="y")
    walls = {"y_low": vector(dimensions, -half), "y_high": vector(dimensions, half)}
    case["domain"]["wall_velocity"] = walls
    case["fluid"]["start_velocity"] = [f"y - {half}", *vector(dimensions - 1)]
    return case | {"particle": [{"center": middle(size), **particle}]}


def spin(solver: Solver, width: float, material: str) -> tuple[float, float]:
    """The clockwise rate of a disk, from its orientation and from the fluid in its core."""
    size = [6 / width, 2 / width]
    run = solver.run(sheared(size, 4.0, radius=1.0, material=material))
    path, snapshot = late(run.particle(0)), run.snapshot()
    x, y = np.meshgrid(snapshot.centers(0) - size[0] / 2, snapshot.centers(1) - size[1] / 2)
    vorticity = snapshot.field("vorticity")[0, :, :, 2][np.hypot(x, y) < 0.7]
    return -slope(path["time"], angle(path)), -float(vorticity.mean()) / 2


def turning(width: float, solver: Solver) -> list[Figure]:
    body, core = spin(solver, width, "rigid")
    return [
        near("Ω/γ̇", body, FREE_SPIN[width], 0.02),
        near("Ω/γ̇ of the fluid inside", core, FREE_SPIN[width], 0.02),
    ]


def nonrotating(solver: Solver) -> list[Figure]:
    fastest = np.abs(spin(solver, 0.4, "nonrotating")).max()
    return [below("Ω inside / Ω of a free disk", fastest / FREE_SPIN[0.4], 0.01)]


def jeffery(size: Sequence[float], turns: int, step: float, solver: Solver) -> list[Figure]:
    """An ellipse or a spheroid of aspect ratio 2. The period is that of its last half turn."""
    semi_axes = vector(len(size), 2.0, 1.0, 1.0)
    end = (turns + 0.05) * JEFFERY_PERIOD
    run = solver.run(sheared(size, end, step, shape="ellipsoid", semi_axes=semi_axes))
    path = run.particle(0)
    turned = -angle(path)
    half_turn = path["time"][-1] - np.interp(turned[-1] - pi, turned, path["time"], left=np.nan)
    return [
        near("γ̇T", 2 * half_turn, JEFFERY_PERIOD, 0.05),
        near(f"aspect ratio after turn {turns}", aspect_ratio(run.snapshot()), 2, 0.02),
    ]


def elastic(size: Sequence[float], capillary: float, end: float, solver: Solver) -> list[Figure]:
    """The shape should be steady from a strain of 1 on, while the material turns through it."""
    case = sheared(size, end, radius=1.0, material="elastic", shear_modulus=1 / capillary)
    case["output"]["fields_every"] = 100
    ratios = np.array([aspect_ratio(each) for each in solver.run(case).snapshots()[1:]])
    deformations = (ratios - 1) / (ratios + 1)
    expected = capillary * (1 if len(size) == 2 else 1.25)
    worst = deformations[np.argmax(np.abs(deformations - expected))]
    return [
        near("(L − B)/(L + B), mean", deformations.mean(), expected, 0.1),
        near("(L − B)/(L + B), worst", worst, expected, 0.1),
    ]


def neutral_drop(solver: Solver) -> list[Figure]:
    """A drop of the fluid itself, with the weak default tension and with none."""
    case = sheared([10.0, 5.0], 1.0, 0.004, radius=1.0, material="viscous", viscosity=1.0)
    slack = case | {"model": {"gradient_energy": 0.0, "well_height": 0.0}}

    def disturbance(case: Case, name: str) -> float:
        snapshot = solver.run(case, name).snapshot()
        velocity = snapshot.field("velocity")[0]
        velocity[..., 0] -= snapshot.centers(1)[:, None] - 2.5
        return float(np.abs(velocity).max())

    return [
        below("disturbance / γ̇a, no tension", disturbance(slack, "slack"), 1e-12),
        below("disturbance / γ̇a, default tension", disturbance(case, "default"), 0.001),
    ]


ROWS = (
    *(Row(f"turning-{w}", partial(turning, w), quick=w == 0.4) for w in FREE_SPIN),
    Row("nonrotating", nonrotating, quick=True),
    Row("jeffery-ellipse", partial(jeffery, [24.0, 24.0], 3, 0.01)),
    Row("jeffery-spheroid", partial(jeffery, [12.0, 12.0, 8.0], 1, 0.02)),
    *(
        Row(f"elastic-disk-{ca}", partial(elastic, [16.0, 16.0], ca, 15.0), quick=ca == 0.05)
        for ca in (0.02, 0.05, 0.1)
    ),
    *(
        Row(f"elastic-box-{side}", partial(elastic, [float(side)] * 2, 0.1, 15.0), quick=side == 12)
        for side in (12, 32)
    ),
    Row("elastic-sphere-0.05", partial(elastic, [8.0, 8.0, 8.0], 0.05, 7.0)),
    Row("neutral-drop", neutral_drop, quick=True),
)
