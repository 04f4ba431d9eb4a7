"""Squirmers whose speed is 1 when alone in unbounded fluid: alone, in pairs and beside a wall."""

from collections.abc import Sequence
from functools import partial
from math import cos, pi, radians, sin

import numpy as np

from ..cases import Case
from ..reader import Array, Table
from . import exact
from .boxes import COARSE, STRIDE, middle, stokes, vector
from .measures import late, lengths, positions, vectors
from .rows import Figure, Row, Solver, near, within, worst
from .swimmers import persistent_walk, sampled, swimmer

LATTICE_SPEED = {(2, 0.01): 0.9900, (2, 0.1): 0.8987, (3, 0.01): 0.9900, (3, 0.1): 0.8959}
"""In a periodic box with no mean flow, by dimensions and solid fraction."""
HEAD_ON = {1.0: (0.6322, 0.1042, 0.03), 0.2: (0.4756, 0.1797, 0.1)}
"""V₁, V₂ and their tolerance, by the gap in radii. Each sphere advances at V₁B₁ + V₂B₂."""
ASKEW = {2: (0.8, 0.6), 3: (0.8, 0.48, 0.36)}


def squirmer(
    center: Sequence[float], heading: Sequence[float], beta: float, **more: object
) -> Case:
    return swimmer(center, *heading, propulsion="squirmer", beta=beta, **more)


def ball_volume(dimensions: int) -> float:
    return pi if dimensions == 2 else 4 * pi / 3


def box_filled(dimensions: int, fraction: float, count: int = 1) -> list[float]:
    """The square or cube of which so many particles fill a fraction."""
    return [(count * ball_volume(dimensions) / fraction) ** (1 / dimensions)] * dimensions


def path_speed(path: Table) -> float:
    half = late(path)
    return float(lengths(np.diff(positions(half), axis=0)).sum() / np.ptp(half["time"]))


def motion(path: Table) -> Array:
    """The velocity of the centre."""
    return vectors(path, "v") + vectors(path, "p")


def alone(dimensions: int, solver: Solver) -> list[Figure]:
    diagonal = [dimensions**-0.5] * dimensions
    kinds = ((0.0, ASKEW[dimensions]), (-3.0, (1.0,)), (5.0, diagonal), (-5.0, ASKEW[dimensions]))
    figures = []
    for fraction in (0.01, 0.1):
        size = box_filled(dimensions, fraction)
        for cells, tolerance in ((COARSE, 0.01), (4, 0.03)):
            speeds = []
            for beta, heading in kinds:
                case = stokes(size, 40, squirmer(middle(size), heading, beta), resolution=cells)
                speeds.append(
                    path_speed(solver.run(case, f"{fraction}-{cells}-{beta}").particle(0))
                )
            quantity = f"U/U₀, c = {fraction}, {cells} cells per radius"
            figures.append(worst(quantity, speeds, LATTICE_SPEED[dimensions, fraction], tolerance))
    return figures


def flow(dimensions: int, side: float, solver: Solver) -> list[Figure]:
    size, steps, figures = [side] * dimensions, 16, []
    for beta in (0.0, -3.0):
        case = stokes(size, steps, squirmer(middle(size), ASKEW[dimensions], beta))
        case["output"]["fields_every"] = steps
        run = solver.run(case, f"beta-{beta}")
        path, snapshot = run.particle(0), run.snapshot()
        heading = vectors(path, "p")[-1, :dimensions]
        centers = np.meshgrid(*(snapshot.centers(axis) for axis in (2, 1, 0)), indexing="ij")
        offsets = (np.stack(centers[::-1], axis=-1) - positions(path)[-1])[..., :dimensions]
        shell = (lengths(offsets) >= 1.5) & (lengths(offsets) <= 3)
        # A snapshot holds the mean of a cell's two faces.
        expected = np.zeros_like(offsets[shell])
        for axis, half in enumerate(np.eye(dimensions) / (2 * COARSE)):
            for face in (offsets[shell] - half, offsets[shell] + half):
                expected[:, axis] += exact.squirmer_flow(face, heading, beta)[:, axis] / 2
        # With no mean flow, the distant fluid moves back as the swimmer advances.
        backflow = -ball_volume(dimensions) / side**dimensions * heading
        found = snapshot.field("velocity")[shell][:, :dimensions] - backflow
        error = np.linalg.norm(found - expected) / np.linalg.norm(expected)
        figures.append(within(f"flow from r = 1.5a to 3a, rms, β = {beta:g}", error, 0.03))
        if beta:
            axes = "xyz"[:dimensions]
            found = np.array([[path["s" + min(i + j, j + i)][-1] for j in axes] for i in axes])
            expected = exact.squirmer_stresslet(heading, beta)
            error = np.linalg.norm(found - expected) / np.linalg.norm(expected)
            figures.append(within(f"stresslet, β = {beta:g}", error, 0.03))
    return figures


def head_on(solver: Solver) -> list[Figure]:
    """Neutral swimmers give V₁, and pullers then V₂. Both meet at about 0.25 cells per step."""
    size, line = [24.0] * 3, np.array([1.0, 0.0, 0.0])

    def speeds(beta: float, speed: float) -> Array:
        starts = (
            (np.array([12.01, 12.03, 12.07]) - 1.7 * side * line, side * line) for side in (1, -1)
        )
        pair = (squirmer(center.tolist(), heading.tolist(), beta) for center, heading in starts)
        path = solver.run(stokes(size, 19, *pair, speed=speed), f"beta-{beta}").particles()
        gaps = np.diff(path["x"], axis=1)[:, 0] - 2
        advance = -np.diff(motion(path)[..., 0], axis=1)[:, 0] / 2
        # The last steps may stand still at the least gap.
        closing = np.flatnonzero(gaps > 0.05)[:0:-1]
        return np.asarray(np.interp(list(HEAD_ON), gaps[closing], advance[closing], left=np.nan))

    b1, b2 = exact.squirming_modes(3, 5.0)
    neutral, puller = speeds(0.0, 1.0), speeds(5.0, 2.0)
    figures = []
    for index, (gap, (first, second, tolerance)) in enumerate(HEAD_ON.items()):
        figures += [
            near(f"V₁, gap {gap:g}", neutral[index] / b1, first, tolerance),
            near(f"V₂, gap {gap:g}", (puller[index] - neutral[index]) / b2, second, tolerance),
        ]
    return figures


def beside_wall(solver: Solver) -> list[Figure]:
    """Disks swim toward a wall, or leave it. Each step with a gap from 0.3 to 2 counts."""
    figures = []
    for beta in (0.0, -3.0, 3.0):
        errors = []
        for gap, degrees in ((2.1, -55), (0.3, 165)):
            heading = cos(radians(degrees)), sin(radians(degrees))
            body = squirmer([32.01, 1 + gap], heading, beta)
            case = stokes([64.0, 48.0], 60 if gap > 1 else 30, body, walls="y")
            path = solver.run(case, f"{beta}-{gap}").particle(0)
            counted = (path["step"] > 0) & (path["y"] >= 1.3) & (path["y"] <= 3)
            found = np.column_stack([motion(path)[:, :2], path["wz"]])
            tilt = np.arctan2(path["py"], path["px"])
            errors.append((found - exact.squirmer_beside_wall(path["y"], tilt, beta))[counted])
        figures.append(within(f"Ux, Uy and aΩ over U₀, β = {beta:g}", np.vstack(errors), 0.03))
    return figures


def elongated(dimensions: int, sides: dict[int, float], solver: Solver) -> list[Figure]:
    """`sides` has a box for each aspect ratio, of which the swimmer fills 0.5% or less."""
    figures = []
    for aspect, side in sides.items():
        speeds = []
        for beta, degrees in ((0.0, 30.0), (-3.0, 10.0)):
            size, heading = [side] * dimensions, (cos(radians(degrees)), sin(radians(degrees)))
            shape = {"shape": "ellipsoid", "semi_axes": vector(dimensions, aspect, 1.0, 1.0)}
            body = squirmer(middle(size), heading, beta, angle=degrees, **shape)
            del body["radius"]
            speeds.append(
                path_speed(solver.run(stokes(size, 24, body), f"{aspect}-{beta}").particle(0))
            )
        figures.append(worst(f"U/U₀, aspect {aspect}", speeds, 1, 0.03))
    return figures


def wandering(dimensions: int, runs: int, solver: Solver) -> list[Figure]:
    """Tumbles and rotational diffusion each give half the rate 1/T at which a heading fades."""
    size, steps_per_run = box_filled(dimensions, 0.1), 20
    run_time = steps_per_run * STRIDE / COARSE
    rates = {
        "tumble_rate": 0.5 / run_time,
        "rotational_diffusion": 0.5 / run_time / (dimensions - 1),
    }
    case = stokes(size, runs * steps_per_run, squirmer(middle(size), (1.0,), 0.0, **rates))
    case["output"]["diagnostics_every"] = steps_per_run
    path = solver.run(case).particle(0)
    headings = vectors(path, "p")
    overlaps = np.sum(headings[1:] * headings[:-1], axis=1)
    return [
        sampled("heading correlation at t = 1T", overlaps, np.exp(-1)),
        *persistent_walk(positions(path) / (run_time * LATTICE_SPEED[dimensions, 0.1])),
    ]


ROWS = (
    Row("squirmer-2d", partial(alone, 2), quick=True),
    Row("squirmer-3d", partial(alone, 3)),
    Row("squirmer-flow-2d", partial(flow, 2, 64.0), quick=True),
    Row("squirmer-flow-3d", partial(flow, 3, 20.0)),
    Row("squirmers-head-on", head_on),
    Row("squirmer-wall", beside_wall),
    Row("squirmer-ellipse", partial(elongated, 2, {2: 40.0, 3: 48.0, 4: 160 / 3})),
    Row("squirmer-spheroid", partial(elongated, 3, {2: 12.0, 4: 16.0})),
    Row("squirmer-walk-2d", partial(wandering, 2, 1500)),
    Row("squirmer-walk-3d", partial(wandering, 3, 500)),
)
