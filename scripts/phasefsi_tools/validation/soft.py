"""Soft solids and drops, mostly midway between sliding walls at a shear rate of 1."""

from collections.abc import Sequence
from functools import partial
from math import atanh

import numpy as np

from ..cases import Case
from ..reader import Snapshot
from .boxes import RESOLUTION, box, middle, stokes, vector
from .drag import DISKS, SPHERES, Lattice, path_speed
from .measures import angle, aspect_ratio, late
from .rows import Figure, Row, Solver, below, between, near, within

DISK = {0.1: (0.0981, 39.4), 0.3: (0.2616, 30.3), 0.5: (0.3761, 24.4)}
SPHERE = {0.1: (0.1216, 38.1), 0.3: (0.3131, 27.6), 0.5: (0.4384, 21.3)}
"""The steady (L − B)/(L + B) and tilt in degrees, by ηγ̇/G."""
ELLIPSE = {"shape": "ellipsoid", "semi_axes": [1.6, 1.0]}


def solid(capillary: float, material: str = "neo-hookean") -> Case:
    return {"material": material, "shear_modulus": 1 / capillary}


def sheared(
    size: Sequence[float],
    particle: Case,
    end: float,
    step: float = 0.02,
    resolution: float = RESOLUTION,
    drift: float = 0.0,
) -> Case:
    """Steady Stokes flow, in which the middle of the box moves at `drift`."""
    dimensions, half = len(size), size[1] / 2
    case = box(size, resolution, step, round(end / step), walls="y")
    low, high = vector(dimensions, drift - half), vector(dimensions, drift + half)
    case["domain"]["wall_velocity"] = {"y_low": low, "y_high": high}
    case["fluid"]["density"] = 0.0
    return case | {"particle": [{"center": middle(size), **particle}]}


def tilt(snapshot: Snapshot) -> float:
    """Of the long axis from the flow, in degrees."""
    x, y = np.meshgrid(snapshot.centers(0), snapshot.centers(1))
    weights = snapshot.field("phi").sum(axis=0).ravel()
    (xx, xy), (_, yy) = np.cov(x.ravel(), y.ravel(), aweights=np.maximum(weights, 0))
    return float(np.degrees(np.arctan2(2 * xy, xx - yy)) / 2)


def steady(size: Sequence[float], capillary: float, solver: Solver) -> list[Figure]:
    deformation, degrees = (DISK if len(size) == 2 else SPHERE)[capillary]
    run = solver.run(sheared(size, {"radius": 1.0, **solid(capillary)}, 2 + 28 * capillary, 0.04))
    shapes, ratio = late(run.particle(0))["deformation"], aspect_ratio(run.snapshot())
    return [
        near("D", shapes.mean(), deformation, 0.04),
        near("D of the last snapshot", (ratio - 1) / (ratio + 1), deformation, 0.04),
        between("tilt, degrees", tilt(run.snapshot()), degrees - 2, degrees + 2),
        within("swing / D", np.ptp(shapes) / deformation, 0.02),
    ]


def refined(capillary: float, solver: Solver) -> list[Figure]:
    """The walls add about 0.6% at any resolution."""

    def error(resolution: int) -> float:
        disk = {"radius": 1.0, **solid(capillary)}
        case = sheared([24.0, 24.0], disk, 2 + 28 * capillary, 0.04, resolution)
        shapes = solver.run(case, str(resolution)).particle(0)["deformation"]
        return float(shapes[-1] / DISK[capillary][0] - 1)

    coarse, medium, fine = map(error, (8, 12, 24))
    return [
        within("error of D, 8 cells per radius", coarse, 0.04),
        below("the error at 12 cells / that at 8", medium / coarse, 1),
        below("the error at 24 cells / that at 12", fine / medium, 1),
    ]


def disk_at(deformation: float, material: str, solver: Solver) -> list[Figure]:
    """An ellipse stays one in a linear flow, so the Ca at which it rests has a closed form."""
    is_hencky = material == "elastic"
    strain = atanh(deformation) if is_hencky else deformation / (1 - deformation**2)
    capillary = (1 + deformation**2) * strain
    disk = {"radius": 1.0, **solid(capillary, material)}
    run = solver.run(sheared([24.0, 24.0], disk, 2 + 28 * capillary, 0.04))
    shapes = late(run.particle(0))["deformation"]
    return [
        near(f"D at Ca = {capillary:.3f}", shapes.mean(), deformation, 0.04),
        within("swing / D", np.ptp(shapes) / deformation, 0.02),
    ]


def true_size(lattice: Lattice, solver: Solver) -> list[Figure]:
    """A stiff elastic particle is pulled, and should have the drag of a rigid one."""

    def drag(resolution: int) -> Figure:
        keys = {"force": vector(lattice.dimensions, lattice.force), **solid(1e-4, "elastic")}
        path = solver.run(lattice.case(resolution, 300, **keys), str(resolution)).particle(0)
        return lattice.compare(path_speed(path), 0.03, f", {resolution} cells per radius")

    return [drag(6), drag(12)]


def stiff(solver: Solver) -> list[Figure]:
    """An ellipse turns once, at the step of a rigid one."""

    def turn(name: str, keys: Case) -> float:
        case = sheared([16.0, 16.0], ELLIPSE | keys, 14.0, 0.02)
        return float(angle(solver.run(case, name).particle(0))[-1])

    return [near("mean spin", -turn("soft", solid(0.001)) / 14, -turn("rigid", {}) / 14, 0.02)]


def swimmer(material: str, solver: Solver) -> list[Figure]:
    """Its drag stirs the fluid, so that it is under a load all the way."""
    keys = {"center": [4.0, 4.0], "swim": [0.8, 0.6], "drag": 1.0, **ELLIPSE}
    keys |= solid(0.02, material)
    path = solver.run(stokes([8.0, 8.0], 9000, keys)).particle(0)
    travel = np.hypot(path["x"][-1] - path["x"][0], path["y"][-1] - path["y"][0])
    return [
        between("diameters travelled", travel / 3.2, 100, 120),
        near("D", path["deformation"][-1], 0.6 / 2.6, 0.03),
        within("change of the volume", path["volume"] / path["volume"][0] - 1, 0.005),
    ]


def let_go(material: str, solver: Solver) -> list[Figure]:
    """Two walls shear it for a strain of 20, and stop."""
    case = sheared([16.0, 8.0], ELLIPSE | solid(0.3, material), 20.0)
    run = solver.run(case, "sheared")
    held, last = run.particle(0)["deformation"], max(run.folder.glob("checkpoints/*.h5"))
    case["domain"].pop("wall_velocity")
    case["time"]["end"] = 30.0
    shapes = solver.run(case, "still", last).particle(0)["deformation"]
    return [
        between("greatest D in shear", held.max(), 0.35, 0.6),
        near("D at rest", shapes[-1], 0.6 / 2.6, 0.03),
    ]


def frames(keys: Case, model: Case, solver: Solver) -> list[Figure]:
    """The slower wall moves backwards, rests, or moves forwards."""

    def deformation(drift: float) -> float:
        case = sheared([10.0, 5.0], {"radius": 1.0, **keys}, 2.1, 7e-4, drift=drift)
        return float(solver.run(case | {"model": model}, str(drift)).particle(0)["deformation"][-1])

    still, *moving = map(deformation, (0.0, 2.5, 7.5))
    return [within("change of D with the frame", np.divide(moving, still) - 1, 0.015)]


def drop(
    size: Sequence[float], capillary: float, ratio: float, is_turned: bool, solver: Solver
) -> list[Figure]:
    """It runs for at least five of the times in which its shape relaxes."""
    keys = {"radius": 1.0, "material": "viscous", "viscosity": ratio, "tension": 1 / capillary}
    case = sheared(size, keys, 6 * capillary * (1 + ratio), 0.02 * capillary)
    taylor = capillary * (1.0 if len(size) == 2 else (19 * ratio + 16) / (16 * ratio + 16))
    relaxation = taylor * (1 + ratio if len(size) == 2 else 0.4 * (2 * ratio + 3))
    found = solver.run(case).particle(0)["deformation"][-1]
    return [near("D", found, taylor / np.hypot(1, relaxation * is_turned), 0.05)]


def drop_refined(solver: Solver) -> list[Figure]:
    """The interface is equally many cells wide, so its width changes threefold."""
    keys = {"radius": 1.0, "material": "viscous", "viscosity": 1.0, "tension": 10.0}

    def figure(resolution: int) -> Figure:
        case = sheared([16.0, 16.0], keys, 1.2, 0.024 / resolution, resolution)
        found = solver.run(case, str(resolution)).particle(0)["deformation"][-1]
        return near(f"D, {resolution} cells per radius", found, 0.1, 0.05)

    return [figure(resolution) for resolution in (8, 12, 24)]


_LAWS = ("neo-hookean", "elastic")
_DROP_BOXES = ([16.0, 16.0], [8.0, 8.0, 8.0])
_SOFT: dict[str, Case] = {
    "neo-hookean": solid(0.2),
    "elastic": {"material": "elastic", "shear_modulus": 5.0},
    "drop": {"material": "viscous", "viscosity": 2.0, "tension": 5.0},
}

ROWS = (
    *(Row(f"solid-disk-{ca}", partial(steady, [24.0] * 2, ca), quick=ca == 0.1) for ca in DISK),
    *(Row(f"solid-sphere-{ca}", partial(steady, [8.0, 12.0, 8.0], ca)) for ca in SPHERE),
    *(Row(f"solid-refined-{ca}", partial(refined, ca)) for ca in DISK),
    Row("solid-stiff", stiff),
    *(Row(f"{law}-at-{d}", partial(disk_at, d, law)) for law in _LAWS for d in (0.2, 0.5)),
    *(Row(f"{law}-swimmer", partial(swimmer, law)) for law in _LAWS),
    *(Row(f"{law}-let-go", partial(let_go, law), needs_step=True) for law in _LAWS),
    Row("solid-drag-disks", partial(true_size, DISKS[0.1])),
    Row("solid-drag-spheres", partial(true_size, SPHERES[0.5])),
    *(Row(f"frames-{name}", partial(frames, keys, {})) for name, keys in _SOFT.items()),
    Row("frames-elastic-phase", partial(frames, _SOFT["elastic"], {"elastic_form": "phase"})),
    *(
        Row(f"drop-{len(size)}d-{ratio}", partial(drop, size, 0.05, ratio, False))
        for size in _DROP_BOXES
        for ratio in (0.1, 1.0, 5.0)
    ),
    *(
        Row(f"drop-{name}-{len(size)}d", partial(drop, size, capillary, 5.0, True))
        for name, capillary in (("stiff", 0.02), ("turned", 0.1))
        for size in _DROP_BOXES
    ),
    Row("drop-refined", drop_refined),
)
