"""Statistics of the particles' paths."""

import numpy as np

from .reader import Array, Run, Table


def positions(particles: Table) -> Array:
    """The unwrapped centres, as [time, id, axis]."""
    return np.stack([particles[axis] for axis in "xyz"], axis=-1)


def free_paths(run: Run) -> tuple[Array, Array]:
    """The times, and the centres [time, particle, axis] of all but the obstacles."""
    particles = run.particles()
    centers = positions(particles)
    free = np.any(centers != centers[:1], axis=(0, 2))
    for number, entry in enumerate(run.case().get("particle", [])[: len(free)]):
        free[number] = not entry.get("fixed", False)
    return particles["time"][:, :1].ravel(), centers[:, free]


def mean_squared_displacement(times: Array, paths: Array, count: int = 40) -> tuple[Array, Array]:
    """Lags and ⟨|R(t + lag) − R(t)|²⟩, over particles and starting times, at up to `count` lags.

    The last row of a table, and a restart, may break the even spacing of the times. The paths are
    therefore read at the commonest interval, between rows where need be.
    """
    interval = float(np.sort(np.diff(times))[(len(times) - 1) // 2])
    even = times[0] + interval * np.arange(int((times[-1] - times[0]) / interval + 1e-6) + 1)
    columns = paths.reshape(len(times), -1).T
    samples = np.stack([np.interp(even, times, column) for column in columns], axis=-1)
    shifts = np.unique(np.geomspace(1, len(even) - 1, count).round().astype(int))
    squares = [((samples[shift:] - samples[:-shift]) ** 2).sum(axis=1).mean() for shift in shifts]
    return interval * shifts.astype(np.float64), np.array(squares) / paths.shape[1]
