"""Many squirmers: the campaign's accuracy, dense crowds and polar order."""

from functools import partial

import numpy as np

from ..cases import JOBS, Case, load_case, with_settings
from ..reader import Run
from .boxes import COARSE, STRIDE, stokes
from .measures import lengths, positions
from .rows import Figure, Row, Solver, between, near
from .squirmers import box_filled
from .swimmers import kept_apart


def population(count: int, beta: float, **more: object) -> Case:
    kind = {"radius": 1.0, "speed": 1.0, "propulsion": "squirmer", "beta": beta}
    return {"population": [{"count": count, **kind, **more}]}


def steps_for(radii: float) -> int:
    """In which a free swimmer goes so far."""
    return round(radii * COARSE / STRIDE)


def campaign(solver: Solver) -> list[Figure]:
    """The campaign in a small box, against a quarter of its step and a tenth of its tolerance."""
    full = load_case(JOBS / "suspension.toml")
    share, step = 60 / full["domain"]["cells"][0], full["time"]["step"]
    settings = {
        "domain.cells": [60] * 3,
        "domain.size": [share * side for side in full["domain"]["size"]],
        "population.0.count": round(share**3 * full["population"][0]["count"]),
        "time.end": 288 * step,
        "output": {"diagnostics_every": 2, "fields_every": 0, "checkpoint_every": 0},
    }
    case = with_settings(full, settings)
    default = solver.run(case, "default")
    finer = {
        "time.step": step / 4,
        "time.constraint_tolerance": default.case()["time"]["constraint_tolerance"] / 10,
        "output.diagnostics_every": 8,
    }
    runs = default, solver.run(with_settings(case, finer), "fine")

    def swimming(run: Run) -> float:
        return float(lengths(np.diff(positions(run.particles()), axis=0)).mean() / (2 * step))

    def stirring(run: Run) -> float:
        return float(np.sqrt(np.mean(run.diagnostics()["rms_speed"][1:] ** 2)))

    return [
        near("mean swimming speed", swimming(runs[0]), swimming(runs[1]), 0.03),
        near("rms speed of the fluid", stirring(runs[0]), stirring(runs[1]), 0.03),
    ]


def least_gap(run: Run, walls: str) -> float:
    """From the centres of the particles, over all steps."""
    size = np.array(run.case()["domain"]["size"])
    centers = positions(run.particles())[..., : len(size)]
    first, second = np.triu_indices(centers.shape[1], 1)
    offsets = centers[:, first] - centers[:, second]
    periodic = np.array([axis not in walls for axis in "xyz"[: len(size)]])
    offsets -= periodic * size * np.round(offsets / size)
    to_walls = np.minimum(centers, size - centers)[..., ~periodic] - 1
    return float(min(lengths(offsets).min() - 2, to_walls.min(initial=np.inf)))


def dense(dimensions: int, walls: str, solver: Solver) -> list[Figure]:
    """They start on a lattice, and go on until they have travelled over 20 diameters."""
    count, fraction, cells, radii = (36, 0.6, 84, 50) if dimensions == 2 else (27, 0.4, 40, 70)
    size, figures = box_filled(dimensions, fraction, count), []
    for name, beta in (("pushers", -3.0), ("pullers", 3.0)):
        case = stokes(size, steps_for(radii), walls=walls)
        case["domain"]["cells"] = [cells] * dimensions
        run = solver.run(case | population(count, beta, placement="lattice"), name)
        travel = lengths(np.diff(positions(run.particles()), axis=0)).sum(axis=0).mean() / 2
        solves = run.diagnostics()["flow_solves"][1:].mean()
        figures += [
            kept_apart(name, least_gap(run, walls)),
            between(f"diameters travelled, {name}", travel, 20, 40),
            Figure(f"flow solves per step, {name}", f"{solves:.1f}"),
        ]
    return figures


def polar_order(solver: Solver) -> list[Figure]:
    """Only reported: the published results give no figures to hold it to."""
    count, size, figures = 24, [10.0] * 3, []
    for beta in (0.0, -3.0):
        case = stokes(size, steps_for(100)) | population(count, beta)
        case["output"]["diagnostics_every"] = 24
        order = solver.run(case, f"beta-{beta}").diagnostics()["polar_order"]
        figures.append(
            Figure(f"polar order, β = {beta:g}", f"{order[len(order) // 2 :].mean():.2f}")
        )
    return [*figures, Figure("that of random headings, 1/√N", f"{count**-0.5:.2f}")]


ROWS = (
    Row("campaign", campaign, needs_step=True),
    Row("dense-2d", partial(dense, 2, ""), needs_step=True),
    Row("dense-2d-walls", partial(dense, 2, "y"), needs_step=True),
    Row("dense-3d", partial(dense, 3, ""), needs_step=True),
    Row("dense-3d-walls", partial(dense, 3, "z"), needs_step=True),
    Row("polar-order", polar_order, needs_step=True),
)
