"""Rigid bodies must not bend: slender ones, two that pass closely, and a cylinder in a stream."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from ..cases import Case, with_settings
from ..reader import Array
from .boxes import COARSE, STRIDE, TIGHT, box, middle, stokes, vector
from .measures import lengths, positions, vectors
from .rows import Figure, Row, Solver, between, near, within, worst

SETTLED = 20
"""The step from which a slender body must have its steady speed."""


def rod(aspect: float, angle: float) -> Case:
    return {"shape": "capsule", "radius": 1.0, "length": 2 * aspect, "angle": angle}


def plate(aspect: float, angle: float, *depth: float) -> Case:
    return {"shape": "box", "sides": [2 * aspect, 2.0, *depth], "angle": angle}


def slender(size: Sequence[float], shapes: dict[str, Case], solver: Solver) -> list[Figure]:
    """A body that is pulled moves as fast as the same force drives the fluid past it when fixed."""
    figures = []
    push = np.array(vector(len(size), 1.0))
    for index, (name, shape) in enumerate(shapes.items()):
        body = shape | {"center": [side + 0.03 for side in middle(size)]}
        fixed = stokes(size, 2 * SETTLED, body | {"fixed": True})
        fixed["fluid"]["body_force"] = (push / np.prod(size)).tolist()
        tight = with_settings(fixed, TIGHT | {"time.end": 2 * fixed["time"]["step"]})
        expected = vectors(solver.run(tight, f"{index}-tight").diagnostics(), "mean_v")[-1]
        speed = float(lengths(expected))
        flow = vectors(solver.run(fixed, f"{index}-fixed").diagnostics(), "mean_v")
        # At these angles the body's own images would turn it.
        body |= {"force": push.tolist(), "material": "nonrotating"}
        path = solver.run(stokes(size, 3 * SETTLED, body, speed=speed), f"{index}-pulled").particle(
            0
        )
        motion = np.diff(positions(path), axis=0) / path["time"][1]
        for how, found in (("fixed", flow), ("pulled", motion)):
            errors = lengths(found[SETTLED:] - expected) / speed
            figures.append(within(f"velocity, {name}, {how}", errors, 0.02))
    return figures


def unit_square(step: float, walls: str, **body: object) -> Case:
    case = box([1.0, 1.0], 128, step, 300, walls)
    case["fluid"]["density"] = 0.01
    return case | {"particle": [{"center": [0.5, 0.5], **body}]}


def broadside_rod(solver: Solver) -> list[Figure]:
    shape = {"shape": "capsule", "radius": 0.047, "length": 0.625, "angle": 90.0}
    figures = []
    for stride in (0.025, STRIDE):
        case = unit_square(stride / 128 / 0.0133, "", force=[1.0, 0.0], **shape)
        speeds = solver.run(case, f"{stride}-cells").particle(0)["vx"][SETTLED:]
        figures.append(worst(f"ηU/F, {stride} cells per step", speeds, 0.0133, 0.02))
    return figures


def plate_in_a_channel(solver: Solver) -> list[Figure]:
    case = unit_square(0.01, "y", fixed=True, shape="box", sides=[0.09375, 0.625])
    case["fluid"]["body_force"] = [1.0, 0.0]
    flux = solver.run(case).diagnostics()["mean_vx"][SETTLED:]
    return [worst("η × mean velocity / GH²", flux, 0.00352, 0.02)]


def passing_paths(solver: Solver, halvings: int, settings: dict[str, float]) -> Array:
    """Two disks are pulled past each other at a speed of about 1. The centres, at common times."""
    disks = (
        {"center": [2.0, 3.425], "radius": 1.0, "force": [12.0, 0.0]},
        {"center": [8.03, 4.575], "radius": 1.0, "force": [-12.0, 0.0]},
    )
    case = with_settings(stokes([12.0, 8.0], 216, *disks), settings)
    case["time"]["step"] /= 2**halvings
    case["output"]["diagnostics_every"] = 2**halvings
    name = f"{'tight' if settings else 'default'}-{halvings}"
    return positions(solver.run(case, name).particles())


def passing(solver: Solver) -> list[Figure]:
    default = passing_paths(solver, 0, {})
    # The usual tight tolerance leaves a fifth of the change between the two shortest steps.
    exact = {"time.constraint_tolerance": 1e-6}
    tight = [passing_paths(solver, halvings, exact) for halvings in range(4)]
    strides = lengths(np.diff(tight[3], axis=0))
    changes = [lengths(tight[n + 1] - tight[n]).max() for n in range(3)]
    gap = lengths(tight[3][:, 1] - tight[3][:, 0]).min() - 2
    error = lengths(default - tight[3]).max(axis=0) / strides.sum(axis=0)
    return [
        between("least gap in cells", COARSE * gap, 2.5, 3.5),
        between("most cells per step", COARSE * strides.max(), 0.24, 0.3),
        within("path, over its length", error, 0.015),
        between("order of the path, steps τ to τ/4", np.log2(changes[0] / changes[1]), 1.8, 2.3),
        between("order of the path, τ/2 to τ/8", np.log2(changes[1] / changes[2]), 1.8, 2.3),
    ]


def cylinder(peak: float, resolution: int, length: float, step: float, end: float) -> Case:
    """Schäfer and Turek's channel. A sideways gust behind the cylinder hastens the shedding."""
    case = box([length, 0.41], resolution / 0.05, step, round(end / step))
    profile = f"{4 * peak / 0.41**2} * y * (0.41 - y)"
    gust = f"{peak} * exp(-((x - 0.35)^2 + (y - 0.2)^2) / 0.005)" if peak > 1 else 0.0
    case["domain"] |= {"boundary": ["open", "wall"], "inflow": profile}
    case["fluid"] = {
        "density": 1.0,
        "viscosity": 1e-3,
        "inertia": True,
        "start_velocity": [profile, gust],
    }
    return case | {"particle": [{"center": [0.2, 0.2], "radius": 0.05, "fixed": True}]}


def steady_wake(solver: Solver) -> list[Figure]:
    """The mean inflow is 0.2, so Cd = 2F/ρU²D = 500 F."""
    run = solver.run(cylinder(0.3, 10, 2.2, 4e-3, 5.0))
    return [worst("Cd, from t = 4 on", 500 * run.particle(0)["fx"][1000:], 5.5795, 0.02)]


def shedding(resolution: int, length: float, step: float, solver: Solver) -> list[Figure]:
    """The mean inflow is 1. The figures are for the last two periods."""
    run = solver.run(cylinder(1.5, resolution, length, step, 3.2))
    body, snapshot = run.particle(0), run.snapshot()
    time, drag, lift = body["time"], 20 * body["fx"], 20 * body["fy"]
    # A period begins where the lift has risen from −½ to ½. Jitter can make it cross 0 twice.
    strong = np.flatnonzero(np.abs(lift) > 0.5)
    rising = strong[1:][np.diff(np.sign(lift[strong])) > 0][-3:]
    if len(rising) < 3:
        return [Figure("the wake", "steady", target="sheds", met=False)]
    periods = slice(rising[0], rising[2])
    x, y = np.meshgrid(snapshot.centers(0) - 0.2, snapshot.centers(1) - 0.2)
    inside = lengths(snapshot.field("velocity")[0])[np.hypot(x, y) < 0.035]
    return [
        near("peak Cd", drag[periods].max(), 3.23, 0.03),
        near("peak Cl", lift[periods].max(), 1.0, 0.1),
        near("St", 2 * 0.1 / (time[rising[2]] - time[rising[0]]), 0.30, 0.03),
        within("speed inside, over the mean inflow", inside, 0.02),
    ]


RODS = {f"aspect {a:g} at {angle}°": rod(a, angle) for a, angle in ((3, 20), (6.6, 45), (10, 75))}
PLATES = {f"aspect {a} at {angle}°": plate(a, angle) for a, angle in ((4, 60), (10, 90), (10, 10))}
SOLIDS = {"rod of aspect 6.6 at 70°": rod(6.6, 70), "plate 5 × 1 × 3 at 80°": plate(5, 80, 6.0)}

ROWS = (
    Row("rod-broadside", broadside_rod, quick=True),
    Row("plate-channel", plate_in_a_channel, quick=True),
    Row("rods-2d", partial(slender, [32.0, 32.0], RODS)),
    Row("plates-2d", partial(slender, [32.0, 32.0], PLATES)),
    Row("slender-3d", partial(slender, [10.0, 16.0, 10.0], SOLIDS)),
    Row("passing-disks", passing, needs_step=True),
    Row("cylinder-20", steady_wake),
    Row("cylinder-100", partial(shedding, 20, 2.2, 4e-4)),
    Row("cylinder-100-coarse", partial(shedding, 10, 1.0, 1e-3)),
)
