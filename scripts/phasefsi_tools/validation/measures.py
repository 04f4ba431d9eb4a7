"""Quantities taken from paths and fields, so that they do not rest on the solver's own columns."""

import numpy as np

from ..reader import Array, Run, Snapshot, Table


def slope(time: Array, values: Array) -> float:
    return float(np.polyfit(time, values, 1)[0])


def late(table: Table) -> Table:
    """The second half of a table, when the start has died away."""
    return {name: column[len(column) // 2 :] for name, column in table.items()}


def vectors(table: Table, prefix: str) -> Array:
    """Three columns, such as vx, vy and vz, along the last axis."""
    return np.stack([table[prefix + axis] for axis in "xyz"], axis=-1)


def positions(table: Table) -> Array:
    return vectors(table, "")


def lengths(values: Array) -> Array:
    """Of vectors that lie along the last axis."""
    return np.asarray(np.linalg.norm(values, axis=-1))


def angle(particle: Table) -> Array:
    """How far a particle has turned about z, counting whole turns."""
    return np.unwrap(2 * np.arctan2(particle["qz"], particle["qw"]))


def cell_size(run: Run) -> float:
    domain = run.case()["domain"]
    return float(np.max(np.divide(domain["size"], domain["cells"])))


def filling(snapshot: Snapshot) -> Array:
    """The share of each cell that lies inside φ = ½, from the distance to that level."""
    phase = snapshot.field("phi")
    steps = [(np.roll(phase, -1, axis) - np.roll(phase, 1, axis)) / 2 for axis in range(3)]
    steepness = np.maximum(np.linalg.norm(steps, axis=0), 1e-12)
    return np.asarray(np.clip(0.5 + (phase - 0.5) / steepness, 0, 1))


def aspect_ratio(snapshot: Snapshot) -> float:
    """Of the ellipse with the moments in x and y of a particle that is clear of the seams."""
    weights = filling(snapshot).sum(axis=0)
    x, y = np.meshgrid(snapshot.centers(0), snapshot.centers(1))
    least, most = np.linalg.eigvalsh(np.cov(x.ravel(), y.ravel(), aweights=weights.ravel()))
    return float(np.sqrt(most / least))


def peak(samples: Array) -> float:
    """The top of the parabola through the greatest sample and its neighbours."""
    top = 1 + int(np.argmax(samples[1:-1]))
    left, centre, right = samples[top - 1 : top + 2]
    return float(centre - (right - left) ** 2 / (8 * (left - 2 * centre + right)))
