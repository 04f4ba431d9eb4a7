"""The particles' paths, for those that fit into the memory."""

import numpy as np

from .kinds import free_ids
from .lags import choose_lags
from .reader import Array, Run, Table


def positions(particles: Table) -> Array:
    """The unwrapped centres, as [time, id, axis]."""
    return np.stack([particles[axis] for axis in "xyz"], axis=-1)


def free_paths(run: Run) -> tuple[Array, Array]:
    """The times, and the centres [time, particle, axis] of all but the obstacles."""
    particles = run.particles(["x", "y", "z"])
    centers = positions(particles)
    return particles["time"][:, :1].ravel(), centers[:, free_ids(run, centers.shape[1])]


def mean_squared_displacement(times: Array, paths: Array, count: int = 40) -> tuple[Array, Array]:
    """Lags and ⟨|R(t + lag) − R(t)|²⟩, over particles and starting times, at up to `count` lags."""
    lags = choose_lags(times, paths.shape[1], count)
    squares = [
        sum(
            weights @ ((paths[ends] - paths[starts]) ** 2).sum(axis=2).mean(axis=1)
            for starts, ends, weights in lag.pairs(times)
        )
        / lag.covered
        for lag in lags
    ]
    return np.array([lag.time for lag in lags]), np.array(squares)
