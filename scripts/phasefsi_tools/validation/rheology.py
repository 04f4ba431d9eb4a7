"""Stresslets, and the viscosity of suspensions between sliding walls."""

from collections.abc import Sequence
from functools import partial
from math import pi

import numpy as np

from ..cases import Case
from ..reader import Array, Run
from .boxes import middle, stokes, vector
from .rows import Figure, Row, Solver, near, worst

LEAST_GAP = 0.02
SWEEPS = 400
"""In which each sphere diffuses over several diameters."""


def sheared(size: Sequence[float], steps: int, *particles: Case) -> Case:
    """At the rate 1, between walls across y."""
    case = stokes(size, steps, *particles, walls="y", speed=size[1] / 2)
    walls = {"y_low": vector(len(size), -size[1] / 2), "y_high": vector(len(size), size[1] / 2)}
    case["domain"]["wall_velocity"] = walls
    return case


def suspended(size: Sequence[float], steps: int, count: int) -> Case:
    return sheared(size, steps) | {"seed": 1, "population": [{"count": count, "radius": 1.0}]}


def wall_stress(run: Run) -> Array:
    """The mean of the shear stress on the two walls, from the first step on."""
    rows = run.diagnostics()
    return np.asarray((rows["y_low_stress_x"] - rows["y_high_stress_x"])[1:] / 2)


def stresslet(size: Sequence[float], exact: float, solver: Solver) -> list[Figure]:
    """The strain is ½."""
    run = solver.run(sheared(size, 10, {"center": [x + 0.03 for x in middle(size)], "radius": 1.0}))
    return [worst("stresslet over the strain", 2 * run.particle(0)["sxy"][1:], exact, 0.03)]


def two_viscosities(size: Sequence[float], count: int, solver: Solver) -> list[Figure]:
    """The stresslets come from the particles' table, not from the column of the bulk stress."""
    run = solver.run(suspended(size, 300, count))
    from_stresslets = 1 + run.particles()["sxy"][1:].sum(axis=1) / np.prod(size)
    return [
        near(
            "viscosity from the stresslets, against that from the walls",
            from_stresslets.mean(),
            wall_stress(run).mean(),
            0.01,
        ),
        worst("the same in the worst step", from_stresslets, wall_stress(run), 0.01),
        worst(
            "the column bulk_stress_xy",
            run.diagnostics()["bulk_stress_xy"][1:],
            from_stresslets,
            1e-9,
        ),
    ]


def ladd_viscosity(fraction: float) -> float:
    """Ladd's fit, which gives 1.139, 1.529 and 2.172 at 0.05, 0.15 and 0.25."""
    crowding = fraction * (1 + fraction + fraction**2 - 2.3 * fraction**3)
    return (1 + 1.5 * crowding) / (1 - crowding)


def hard_spheres(size: Array, count: int, seed: int) -> Array:
    """The centres of a hard-sphere liquid between walls across y, by Metropolis' method.

    Ladd's figures are for that. A population's random placement has fewer close pairs.
    """
    random, reach = np.random.default_rng(seed), 1 + LEAST_GAP
    sites = np.indices([int(side / (2 * reach)) for side in size]).reshape(3, -1).T
    centers = random.permutation((sites + 0.5) * size / (sites.max(axis=0) + 1))[:count]
    for index in np.tile(np.arange(count), SWEEPS):
        tried = (centers[index] + random.uniform(-0.6, 0.6, 3)) % size
        apart = np.delete(centers, index, axis=0) - tried
        apart -= size * np.round(apart / size)
        is_inside = reach < tried[1] < size[1] - reach
        if is_inside and np.linalg.norm(apart, axis=1).min() > 1 + reach:
            centers[index] = tried
    return np.asarray(centers)


def random_spheres(fraction: float, solver: Solver) -> list[Figure]:
    """The walls' stress over the shear rate in a slab that is two diameters away from them."""
    size, edge, found = [12.0, 20.0, 12.0], 4.0, []
    count = round(fraction * size[0] * (size[1] - 1.5) * size[2] / (4 * pi / 3))
    for seed in range(1, 5):
        centers = hard_spheres(np.array(size), count, seed).tolist()
        case = sheared(size, 1, *({"center": center, "radius": 1.0} for center in centers))
        case["time"] = {"step": 1e-6, "end": 1e-6}
        case["output"]["fields_every"] = 1
        run = solver.run(case, f"seed-{seed}")
        snapshot, planes = run.snapshot(), np.array([edge, size[1] - edge])
        profile = snapshot.field("velocity")[..., 0].mean(axis=(0, 2))
        rate = np.diff(np.interp(planes, snapshot.centers(1), profile))[0] / np.diff(planes)[0]
        heights = np.clip(planes[:, None] - run.particles()["y"][0], -1, 1)
        below = pi * (heights - heights**3 / 3).sum(axis=1)
        solid = np.diff(below)[0] / (size[0] * size[2] * np.diff(planes)[0])
        found.append([solid, wall_stress(run)[0] / rate, ladd_viscosity(solid)])
    solid, viscosity, reference = np.mean(found, axis=0)
    return [near(f"relative viscosity at c = {solid:.3f}", viscosity, reference, 0.05)]


ROWS = (
    Row("stresslet-2d", partial(stresslet, [40.0] * 2, 4 * pi), quick=True),
    Row("stresslet-3d", partial(stresslet, [12.0] * 3, 20 * pi / 3)),
    Row("wall-stress-2d", partial(two_viscosities, [20.0, 16.0], 40)),
    Row("wall-stress-3d", partial(two_viscosities, [8.0, 8.0, 6.0], 20)),
    *(
        Row(f"ladd-{fraction}", partial(random_spheres, fraction))
        for fraction in (0.05, 0.15, 0.25)
    ),
)
