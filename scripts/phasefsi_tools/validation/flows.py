"""Driven flows in a box of side 1: exact solutions, cavities, inflow and inertial migration."""

from collections.abc import Callable
from functools import partial
from math import pi

import numpy as np

from ..cases import Case, with_settings
from ..reader import Array
from .boxes import RESOLUTION, box
from .measures import peak
from .rows import Figure, Row, Solver, below, between, near

Exact = Callable[[Array, Array], Array]
"""The x velocity at the end, as a function of x and y."""


def order(solver: Solver, case: Callable[[int], Case], exact: Exact, limit: float) -> list[Figure]:
    """The order of the error between 32 and 64 cells, with the step in proportion."""

    def error(cells: int) -> float:
        snapshot = solver.run(case(cells), f"{cells}-cells").snapshot()
        expected = exact(*np.meshgrid(snapshot.centers(0), snapshot.centers(1)))
        difference = snapshot.field("velocity")[0, :, :, 0] - expected
        return float(np.linalg.norm(difference) / np.linalg.norm(expected))

    coarse, fine = error(32), error(64)
    return [
        between("order", np.log2(coarse / fine), 1.98, 2.02),
        below("relative error on 64²", fine, limit),
    ]


def unit_box(cells: int, steps: int, end: float, walls: str, settings: dict[str, object]) -> Case:
    case = box([1.0, 1.0], cells, end / steps, steps, walls)
    every = max(1, steps // 200)
    return with_settings(case, {"fluid.density": 1.0, "output.diagnostics_every": every} | settings)


def poiseuille(solver: Solver) -> list[Figure]:
    def case(cells: int) -> Case:
        return unit_box(cells, 4 * cells, 3.0, "y", {"fluid.pressure_gradient": [-8.0, 0.0]})

    return order(solver, case, lambda _, y: 4 * y * (1 - y), 4e-4)


def couette(solver: Solver) -> list[Figure]:
    """Soon after the wall starts: the steady flow is linear, and has no error to measure."""
    end = 0.05

    def case(cells: int) -> Case:
        return unit_box(cells, 2 * cells, end, "y", {"domain.wall_velocity.y_high": [1.0, 0.0]})

    def exact(_: Array, y: Array) -> Array:
        waves = pi * np.arange(1, 30)
        terms = 2 / waves * np.cos(waves) * np.exp(-(waves**2) * end) * np.sin(y[..., None] * waves)
        return np.asarray(y + terms.sum(axis=-1))

    return order(solver, case, exact, 3e-4)


def taylor_green(solver: Solver) -> list[Figure]:
    """Carried along by a uniform flow, without which advection would only change the pressure."""
    end, viscosity, wave = 0.3, 0.02, 2 * pi
    settings = {
        "domain.mean_flow": "free",
        "fluid.inertia": True,
        "fluid.viscosity": viscosity,
        "fluid.start_velocity": [
            f"1 + sin({wave} * x) * cos({wave} * y)",
            f"-cos({wave} * x) * sin({wave} * y)",
        ],
    }
    decay = np.exp(-2 * viscosity * wave**2 * end)
    return order(
        solver,
        lambda cells: unit_box(cells, 2 * cells, end, "", settings),
        lambda x, y: 1 + decay * np.sin(wave * (x - end)) * np.cos(wave * y),
        1e-3,
    )


def cavity(
    solver: Solver, case: Case, references: tuple[float, ...], tolerance: float
) -> list[Figure]:
    case["domain"]["wall_velocity"] = {"y_high": [1.0, 0.0]}
    velocity = solver.run(case).snapshot().field("velocity")[0]
    around_middle = slice(len(velocity) // 2 - 1, len(velocity) // 2 + 1)
    u, v = velocity[:, around_middle, 0].mean(axis=1), velocity[around_middle, :, 1].mean(axis=0)
    extremes = {"min u on x = ½": -peak(-u), "max v on y = ½": peak(v), "min v on y = ½": -peak(-v)}
    pairs = zip(extremes.items(), references, strict=False)
    return [near(name, value, reference, tolerance) for (name, value), reference in pairs]


def stokes_cavity(solver: Solver) -> list[Figure]:
    return cavity(solver, unit_box(128, 400, 1.0, "xy", {}), (-0.20775, 0.18444), 0.005)


def inertial_cavity(solver: Solver) -> list[Figure]:
    """The lid moves half a cell in a step."""
    end, settings = 90, {"fluid.viscosity": 1e-3, "fluid.inertia": True}
    case = unit_box(256, 512 * end, end, "xy", dict(settings))
    return cavity(solver, case, (-0.3885698, 0.3769447, -0.5270773), 0.01)


def inflow(density: float, solver: Solver) -> list[Figure]:
    """A uniform stream enters a channel of 4 gaps, at a Reynolds number of `density`."""
    case = box([4.0, 1.0], 32, 0.01, 600)
    case["domain"] |= {"boundary": ["open", "wall"], "inflow": 1.0}
    case["fluid"] |= {"density": density, "inertia": density > 1}
    snapshot = solver.run(case).snapshot()
    u, y = snapshot.field("velocity")[0, :, :, 0], snapshot.centers(1)[:, None]
    error = np.abs(u - 6 * y * (1 - y)).max(axis=0) / 1.5
    return [
        below("departure from the parabola / its peak, last 2 gaps", error[64:].max(), 0.002),
        below("flux / inflow − 1, worst section", np.abs(u.mean(axis=0) - 1).max(), 1e-12),
    ]


def migration(solver: Solver) -> list[Figure]:
    """The neutrally buoyant disk of Pan and Glowinski."""
    settings = {
        "fluid.viscosity": 1 / 2334,
        "fluid.inertia": True,
        "fluid.pressure_gradient": [-2.337e-4, 0.0],
        "particle": [{"center": [0.5, 0.4], "radius": 0.125}],
    }
    path = solver.run(unit_box(8 * RESOLUTION, 50_000, 750.0, "y", settings)).particle(0)
    return [near("distance from the wall at t = 750", path["y"][-1], 0.272, 0.03)]


ROWS = (
    Row("poiseuille", poiseuille, quick=True),
    Row("couette", couette, quick=True),
    Row("taylor-green", taylor_green, quick=True),
    Row("cavity-stokes", stokes_cavity, quick=True),
    Row("cavity-1000", inertial_cavity),
    Row("inflow-stokes", partial(inflow, 0.1), quick=True),
    Row("inflow-20", partial(inflow, 20.0), quick=True),
    Row("migration", migration),
)
