"""Swimmers of radius 1 and speed 1: their statistics, their endurance and their collisions."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from ..cases import Case, with_settings
from ..reader import Array, Run
from .boxes import COARSE, COURANT, RESOLUTION, STRIDE, box, middle, vector
from .measures import cell_size, filling, positions
from .rows import Figure, Row, Solver, below, between

DRAG = 6.0
"""Enough to stir the fluid: it takes about a fifth off a swimmer's speed."""
LEAST_GAP = 0.02
"""The default, in radii."""
SOFT = {"material": "elastic", "shear_modulus": 20.0}


def pool(
    size: Sequence[float],
    resolution: int,
    end: float,
    *particles: Case,
    walls: str = "",
    repulsion: bool = False,
) -> Case:
    """Soft particles and the repulsion are explicit, and need a shorter step than rigid contact."""
    explicit = repulsion or any("shear_modulus" in particle for particle in particles)
    step = (COURANT if explicit else STRIDE) / resolution
    case = box(size, resolution, step, round(end / step), walls) | {"particle": list(particles)}
    return case | ({"repulsion": {"gap": 3 / resolution}} if repulsion else {})


def swimmer(center: Sequence[float], *swim: float, **more: object) -> Case:
    return {"center": list(center), "radius": 1.0, "swim": vector(len(center), *swim), **more}


def sampled(quantity: str, samples: Array, expected: float) -> Figure:
    """The mean of independent samples, which must be within three standard errors."""
    errors = float((samples.mean() - expected) / (samples.std(ddof=1) / np.sqrt(len(samples))))
    figures = f"{samples.mean():.4g}", f"{expected:.4g}", f"{errors:+.1f} s.e."
    return Figure(f"{quantity}, {len(samples)} samples", *figures, "3 s.e.", abs(errors) <= 3)


def persistent_walk(path: Array) -> list[Figure]:
    """The path has a row for each run time T, in units of vT. Stretches 3T apart are samples."""

    def compare(lag: int) -> Figure:
        squares = np.sum((path[lag:] - path[:-lag])[:: lag + 3] ** 2, axis=1)
        return sampled(f"MSD/v²T² at t = {lag}T", squares, 2 * (lag - 1 + np.exp(-lag)))

    return [compare(lag) for lag in (1, 3, 10)]


def run_and_tumble(dimensions: int, runs: int, solver: Solver) -> list[Figure]:
    """One swimmer is as dilute as can be."""
    size, steps_per_run = [4.0] * dimensions, 20
    run_time = steps_per_run * STRIDE / COARSE
    case = pool(size, COARSE, runs * run_time, swimmer(middle(size), 1, tumble_rate=1 / run_time))
    case["output"]["diagnostics_every"] = steps_per_run
    return persistent_walk(positions(solver.run(case).particle(0)) / run_time)


def endurance(dimensions: int, material: Case, solver: Solver) -> list[Figure]:
    """A swimmer goes 100 diameters, askew to the grid."""
    size = [32 / COARSE] * dimensions
    heading = (0.8, 0.6) if dimensions == 2 else (0.8, 0.48, 0.36)
    case = pool(size, COARSE, 280.0, swimmer(middle(size), *heading, drag=DRAG, **material))
    case["output"] |= {
        "diagnostics_every": 10,
        "fields_every": case["output"]["fields_every"] // 20,
    }
    run = solver.run(case)
    path, diagnostics = run.particle(0), run.diagnostics()
    inside = np.array([filling(snapshot).sum() for snapshot in run.snapshots()])
    travel = np.linalg.norm(positions(path)[-1] - positions(path)[0]) / 2

    def change(values: Array) -> float:
        return float(np.abs(np.divide(values, values[0]) - 1).max())

    def trend(column: str, limit: float) -> Figure:
        quarters = [part.mean() for part in np.array_split(diagnostics[column], 4)]
        name = f"{column.replace('_', ' ')}, last quarter / second"
        return between(name, quarters[3] / quarters[1], 1 - limit, 1 + limit)

    figures = [
        between("diameters travelled", float(travel), 110, 125),
        below("change of the volume inside φ = ½", change(inside), 0.01 if material else 0.005),
        below("change of the volume column", change(path["volume"]), 0.005 if material else 1e-4),
        below("change of mass", change(path["mass"]), 1e-12),
        trend("dissipation", 0.01),
    ]
    if material:
        # A rigid body stores no energy, and gives s₂ nothing to follow.
        drift = np.abs(diagnostics["s2_drift"]).max()
        figures += [below("drift of s₂ in a step", drift, 1e-6), trend("elastic_energy", 0.1)]
    return figures


def units(solver: Solver) -> list[Figure]:
    """Swimmers, an obstacle and walls: in radii, and in SI at a micrometre and 20 µm/s in water."""

    def scaled_results(name: str, length: float, time: float, viscosity: float) -> list[Array]:
        speed = length / time
        body = {"radius": length, "drag": DRAG * viscosity, "tumble_rate": 0.3 / time}
        soft = SOFT | {"shear_modulus": 20 * viscosity / time}
        particles = [
            swimmer([2 * length, 2 * length], speed, **body),
            swimmer([6 * length, 2.5 * length], -speed, **body, **soft),
            {"center": [4 * length, 5.5 * length], "radius": length, "fixed": True},
        ]
        case = box([8 * length] * 2, RESOLUTION / length, time / 150, 600, walls="y")
        case["fluid"] = {"density": 2e-5 * viscosity * time / length**2, "viscosity": viscosity}
        run = solver.run(case | {"particle": particles}, name)
        energy = run.diagnostics()["energy"] / (viscosity * speed * length)
        return [
            positions(run.particles()) / length,
            run.snapshot().field("velocity") / speed,
            energy,
        ]

    plain, metric = scaled_results("box", 1, 1, 1), scaled_results("si", 1e-6, 0.05, 1e-3)
    return [
        below(f"difference in {name}", np.abs(a - b).max() / np.abs(a).max(), 1e-11)
        for name, a, b in zip(("paths", "velocity", "energy"), plain, metric, strict=True)
    ]


def kept_apart(name: str, gap: float) -> Figure:
    """No gap is under the default least gap, but for round-off. The upper bound shows contact."""
    return between(f"least gap / a, {name}", round(gap, 9), LEAST_GAP, 0.1)


def met_without_overlap(name: str, run: Run, gaps: Array, least: float = 1.5) -> Figure:
    """Gliders stall about 2 cells apart, so the upper bound shows that they did meet."""
    return between(f"least gap in cells, {name}", gaps.min() / cell_size(run), least, 2.5)


def collisions(dimensions: int, resolution: int, kind: str, solver: Solver) -> list[Figure]:
    """Each swimmer pushes on for three radii after it has arrived.

    `kind` is gliders, repulsion for gliders with that table, or squirmers, which are pullers.
    """
    more: Case = {"propulsion": "squirmer", "beta": 3.0} if kind == "squirmers" else {}
    size = [8.0, 5.0, 4.0][:dimensions]
    left, right = vector(dimensions, 2.5, 2.5, 2), vector(dimensions, 5.5, 2.5, 2)
    partners: dict[str, list[Case]] = {
        "head-on": [swimmer(right, -1, **more)],
        "obstacle": [{"center": right, "radius": 1.0, "fixed": True}],
        "wall": [],
    }
    figures = []
    for name, partner in partners.items():
        first = swimmer(left, 1 if partner else -1, **more)
        case = pool(
            size, resolution, 4.5, first, *partner, walls="x", repulsion=kind == "repulsion"
        )
        run = solver.run(case, name)
        path = positions(run.particles())
        gaps = np.linalg.norm(path[:, 1] - path[:, 0], axis=1) - 2 if partner else path[..., 0] - 1
        figures.append(
            kept_apart(name, gaps.min()) if more else met_without_overlap(name, run, gaps)
        )
    return figures


def crossed_rods(solver: Solver) -> list[Figure]:
    rod = {"shape": "capsule", "length": 6.0}
    lower = swimmer([4.0, 4.0, 2.5], 0, 0, 1, **rod)
    upper = swimmer([4.2, 4.1, 5.5], 0, 0, -1, angle=70.0, **rod)
    run = solver.run(pool([8.0] * 3, COARSE, 4.0, lower, upper))
    return [met_without_overlap("rods", run, run.diagnostics()["least_gap"])]


def windows(material: Case, solver: Solver) -> list[Figure]:
    """Two swimmers meet off centre, slide past each other and go on."""
    pair = (
        swimmer([2.0, 3.0], 1, drag=DRAG, **material),
        swimmer([7.0, 3.8], -0.96, 0.28, drag=DRAG, **material),
    )
    case = pool([32 / 3, 8.0], RESOLUTION, 32.0, *pair)
    case["output"]["diagnostics_every"] = 10
    if material:
        case["model"] = {"elastic_form": "phase"}
    runs = [solver.run(with_settings(case, {"model.support": s}), s) for s in ("domain", "window")]
    whole, window = (positions(run.particles()) for run in runs)
    travel = np.linalg.norm(np.diff(whole, axis=0), axis=2).sum(axis=0).min() / 2
    return [
        between("diameters travelled", travel, 10.5, 12),
        met_without_overlap("pair", runs[0], runs[0].diagnostics()["least_gap"]),
        below(
            "distance between the paths / a",
            np.linalg.norm(window - whole, axis=2).max(),
            0.01 if material else 1e-10,
        ),
    ]


def crowd(count: int, end: float, least: float, repulsion: bool, solver: Solver) -> list[Figure]:
    """Tumbling gliders that cover 31% of the plane."""
    case = pool([3.2 * count**0.5] * 2, COARSE, end, repulsion=repulsion)
    case["population"] = [{"count": count, "radius": 1.0, "speed": 1.0, "tumble_rate": 0.2}]
    case["output"] |= {"diagnostics_every": 5 if repulsion else 2, "fields_every": 0}
    run = solver.run(case)
    return [met_without_overlap("any pair", run, run.diagnostics()["least_gap"], least)]


ROWS = (
    Row("tumbling-2d", partial(run_and_tumble, 2, 3000), quick=True),
    Row("tumbling-3d", partial(run_and_tumble, 3, 800)),
    Row("endurance-2d", partial(endurance, 2, {}), quick=True),
    Row("endurance-2d-elastic", partial(endurance, 2, SOFT)),
    Row("endurance-3d", partial(endurance, 3, {})),
    Row("units", units, quick=True),
    Row("collisions-2d", partial(collisions, 2, RESOLUTION, "gliders"), quick=True),
    Row("collisions-3d", partial(collisions, 3, COARSE, "gliders")),
    Row("collisions-repulsion", partial(collisions, 2, RESOLUTION, "repulsion"), quick=True),
    Row("collisions-squirmers", partial(collisions, 3, COARSE, "squirmers")),
    Row("crossed-rods", crossed_rods),
    Row("windows", partial(windows, {})),
    Row("windows-elastic", partial(windows, SOFT)),
    Row("crowd-100", partial(crowd, 100, 12.0, 0.8, False), quick=True, needs_step=True),
    Row("crowd-repulsion", partial(crowd, 100, 12.0, 0.8, True), needs_step=True),
    Row("crowd-10000", partial(crowd, 10_000, 3.0, 0.2, False), needs_step=True),
)
