"""The drag on disks and spheres, in periodic arrays and in a channel."""

from dataclasses import dataclass
from functools import partial
from math import pi, sqrt

import numpy as np

from ..cases import Case
from ..reader import Table
from .boxes import COURANT, RESOLUTION, box, middle, vector
from .measures import late, slope
from .rows import Figure, Row, Solver, below, near

SETTLING_STEPS = 150


@dataclass(frozen=True)
class Lattice:
    """A square or cubic array of particles of radius 1, with the drag of Sangani and Acrivos."""

    dimensions: int
    side: float
    drag: float
    """F/ηU for disks, and F/6πηaU for spheres."""

    @property
    def force(self) -> float:
        """The force at which the speed should be 1."""
        return self.drag * (1 if self.dimensions == 2 else 6 * pi)

    def compare(self, speed: float, tolerance: float, note: str = "") -> Figure:
        quantity = "F/ηU" if self.dimensions == 2 else "F/6πηaU"
        return near(quantity + note, self.drag / speed, self.drag, tolerance)

    def case(self, resolution: int, steps: int, **particle: object) -> Case:
        case = box([self.side] * self.dimensions, resolution, COURANT / resolution, steps)
        # The centre is at no special place in its cell.
        center = vector(self.dimensions, 1.513, 1.771, 1.629)
        return case | {"particle": [{"center": center, "radius": 1.0, **particle}]}

    def pull(self, solver: Solver, resolution: int, steps: int) -> Table:
        case = self.case(resolution, steps, force=vector(self.dimensions, self.force))
        return solver.run(case, f"{resolution}-cells").particle(0)


DISKS = {
    fraction: Lattice(2, sqrt(pi / fraction), drag)
    for fraction, drag in ((0.05, 15.56), (0.1, 24.83), (0.3, 102.90))
}
"""By solid fraction."""
SPHERES = {width: Lattice(3, 2 / width, drag) for width, drag in ((0.3, 1.6999), (0.5, 2.8420))}
"""By diameter over spacing."""


def path_speed(path: Table) -> float:
    half = late(path)
    return slope(half["time"], half["x"])


def pulled(lattice: Lattice, crossings: int, solver: Solver) -> list[Figure]:
    """With `crossings`, the particle also crosses the box that often, to show any drift."""
    # A tenth more, for a particle that is slower than it should be.
    travel = round(1.1 * crossings * lattice.side * RESOLUTION / COURANT)
    path = lattice.pull(solver, RESOLUTION, 2 * SETTLING_STEPS + travel)
    speed = path_speed(path)
    figures = [
        lattice.compare(speed, 0.03),
        below("velocity column / path speed − 1", late(path)["vx"].mean() / speed - 1, 0.002),
    ]
    if crossings:
        marks = path["x"][SETTLING_STEPS] + lattice.side * np.arange(crossings + 1)
        laps = np.diff(np.interp(marks, path["x"], path["time"], right=np.nan))
        figures.append(below(f"drift in {crossings} crossings", np.ptp(laps) / laps[0], 0.002))
    return figures


def held(lattice: Lattice, steps: int, solver: Solver) -> list[Figure]:
    case = lattice.case(RESOLUTION, steps, fixed=True)
    gradient = -lattice.force / lattice.side**lattice.dimensions
    case["fluid"]["pressure_gradient"] = vector(lattice.dimensions, gradient)
    return [lattice.compare(solver.run(case).diagnostics()["mean_vx"][-1], 0.05)]


def refined(lattice: Lattice, resolutions: tuple[int, ...], solver: Solver) -> list[Figure]:
    speeds = [path_speed(lattice.pull(solver, cells, 2 * SETTLING_STEPS)) for cells in resolutions]
    # On the coarsest grids, errors of both signs can cancel, so the trend is taken above them.
    errors = {cells: 1 / speed - 1 for cells, speed in zip(resolutions, speeds, strict=True)}
    return [
        *(
            lattice.compare(speed, 0.03, f", {cells} cells per radius")
            for cells, speed in zip(resolutions, speeds, strict=True)
        ),
        below("error at 24 cells / error at 12", errors[24] / errors[12], 1),
    ]


def channel(width: float, drag: float, solver: Solver) -> list[Figure]:
    """Faxén's disk, of diameter `width` × gap. Its wake dies out within a gap or so."""
    size = [6 / width, 2 / width]
    case = box(size, RESOLUTION, COURANT / RESOLUTION, 4 * SETTLING_STEPS, walls="y")
    case["domain"]["mean_flow"] = "zero"
    case["particle"] = [{"center": middle(size), "radius": 1.0, "force": [drag, 0.0]}]
    return [near("F/ηU", drag / path_speed(solver.run(case).particle(0)), drag, 0.03)]


ROWS = (
    *(Row(f"disks-{c}", partial(pulled, each, 5), quick=c > 0.05) for c, each in DISKS.items()),
    *(Row(f"spheres-{w}", partial(pulled, each, 0), quick=w == 0.5) for w, each in SPHERES.items()),
    *(Row(f"fixed-disks-{c}", partial(held, each, 2000), quick=True) for c, each in DISKS.items()),
    *(Row(f"fixed-spheres-{w}", partial(held, each, 400)) for w, each in SPHERES.items()),
    Row("disks-refined", partial(refined, DISKS[0.1], (6, 8, 12, 16, 24)), quick=True),
    Row("spheres-refined", partial(refined, SPHERES[0.5], (6, 8, 12, 24))),
    Row("channel-0.2", partial(channel, 0.2, 16.533)),
    Row("channel-0.4", partial(channel, 0.4, 52.39), quick=True),
)
