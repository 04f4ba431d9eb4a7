"""Thermal noise: equipartition, diffusion, and Boltzmann's law over a wall."""

from dataclasses import replace
from functools import partial
from math import pi

import numpy as np

from ..cases import Case
from ..reader import Array, Table
from .boxes import COARSE, box, middle, stokes, vector
from .measures import positions, vectors
from .rows import Figure, Row, Solver, below, near

BLOCKS = 40
SPREAD = 0.18 / COARSE
"""The standard deviation of a free sphere's move in a step, as an adaptive step would have it."""


def standard_error(samples: Array) -> float:
    """Of their mean, from blocks along the first axis."""
    means = [block.mean() for block in np.array_split(samples, BLOCKS)]
    return float(np.std(means, ddof=1) / np.sqrt(BLOCKS))


def sampled(quantity: str, samples: Array, reference: float) -> Figure:
    """A mean that must be within three standard errors."""
    error = standard_error(samples) / reference
    return replace(near(quantity, samples.mean(), reference, 3 * error), target=f"3 × {error:.1%}")


def equipartition(solver: Solver) -> list[Figure]:
    """Steps of 0.1 and 10 times the time in which momentum diffuses across a cell."""
    figures = []
    for cells, step in (([24, 20], 0.1), ([24, 20], 10.0), ([10, 8, 9], 1.0)):
        case = box(cells, 1, step, 6000)
        case["fluid"] |= {"density": 1.0, "thermal_energy": 1.0}
        case["output"]["fields_every"] = 0
        energy = solver.run(case, f"{len(cells)}d-{step}").diagnostics()["kinetic_energy"][1000:]
        exact = (len(cells) - 1) * (np.prod(cells) - 1) / 2
        figures.append(
            near(f"kinetic energy, {len(cells)}D, ντ/h² = {step:g}", energy.mean(), exact, 0.02)
        )
    return figures


def warm(size: list[float], steps: int, walls: str = "", **body: object) -> Case:
    """One body of radius 1, with steps of 1."""
    case = stokes(size, steps, {"center": middle(size), "radius": 1.0, **body}, walls=walls)
    case["time"] = {"step": 1.0, "end": float(steps)}
    case["fluid"]["thermal_energy"] = (3 if len(size) == 3 else 2) * pi * SPREAD**2
    return case


def turns(path: Table) -> Array:
    """The small rotations from row to row."""
    real, imaginary = path["qw"][:, None], vectors(path, "q")
    across = np.cross(imaginary[1:], imaginary[:-1])
    return np.asarray(2 * (real[:-1] * imaginary[1:] - real[1:] * imaginary[:-1] - across))


def diffusion(density: float, steps: int, lag: int, solver: Solver) -> list[Figure]:
    """Beyond `lag` steps the velocity is forgotten, and the mean square rises by 2D in each.

    The last lag counts half, since Crank–Nicolson leaves a correlation whose sign alternates.
    """
    side = 5.0
    case = warm([side] * 3, steps)
    case["fluid"]["density"] = density
    path, energy, x = solver.run(case).particle(0), case["fluid"]["thermal_energy"], 1 / side
    translation = energy / (6 * pi) * (1 - 2.8373 * x + 4.19 * x**3 - 27.4 * x**6)
    rotation = energy / (8 * pi) * (1 - 4 * pi / 3 * x**3)
    figures = []
    for name, moves, exact in (
        ("D", np.diff(positions(path), axis=0), translation),
        ("Dᵣ", turns(path), rotation),
    ):
        neighbours = sum(
            np.roll(moves, by, axis=0) * (0.5 if 0 < abs(by) == lag else 1.0)
            for by in range(-lag, lag + 1)
        )
        samples = moves * neighbours / (2 * exact)
        figures.append(sampled(f"{name}, over the exact one", samples, 1.0))
        figures.append(below("its standard error", standard_error(samples), 0.03))
    return figures


def boltzmann(dimensions: int, steps: int, inertia: float, solver: Solver) -> list[Figure]:
    """The gap over the least one is exponential. `inertia` is the excess mass over 6πηaτ.

    Without the thermal drift the body would stay near the wall, where it is slow.
    """
    height, least = 1 / 6, 0.02
    size = [4.0, 4.0, 4.0][:dimensions]
    case = warm(size, steps, "y", center=vector(dimensions, 2.0, 1 + least + height, 2.0))
    mass = inertia * 6 * pi
    case["particle"][0]["density"] = mass / (pi if dimensions == 2 else 4 * pi / 3)
    case["fluid"]["gravity"] = vector(
        dimensions, 0.0, -case["fluid"]["thermal_energy"] / (height * mass)
    )
    case["output"]["diagnostics_every"] = 10
    gaps = solver.run(case).particle(0)["y"] - 1
    return [sampled("mean gap", gaps, least + height)]


ROWS = (
    Row("equipartition", equipartition),
    Row("diffusion", partial(diffusion, 0.0, 2000, 0), needs_step=True),
    Row("diffusion-inertia", partial(diffusion, 0.1, 6000, 2), needs_step=True),
    Row("boltzmann-2d", partial(boltzmann, 2, 300_000, 0.01), needs_step=True),
    Row("boltzmann-2d-inertia", partial(boltzmann, 2, 300_000, 5.0), needs_step=True),
    Row("boltzmann-3d", partial(boltzmann, 3, 60_000, 0.01), needs_step=True),
)
