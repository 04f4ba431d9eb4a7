"""Statistics of the particles' paths."""

import numpy as np
from numpy.typing import NDArray

from .reader import Array, Run, Table

Indices = NDArray[np.intp]

_TOLERANCE = 1e-3
"""Times that differ by this share of an interval count as equal. Round-off is far below it."""

_LEAST_SAMPLES = 20
"""A lag that only a part of the run has is left out with fewer separate displacements than this."""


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

    The last row of a table, and a restart, may break the even spacing of the times. Only rows that
    are a lag apart count for it, since a path is not straight between its rows. Each start is
    weighted by the time until the next row, so that close rows do not outvote the rest.
    """
    gaps = np.diff(times)
    spacings = _spacings(gaps)
    span = float(times[-1] - times[0])
    longest = spacings[0] * int(span / spacings[0] + _TOLERANCE)
    squares: dict[float, float] = {}
    for aim in np.geomspace(spacings[0], longest, count):
        lags = [spacing * round(aim / spacing) for spacing in spacings if aim > spacing / 2]
        pairs = {lag: _rows_apart(times, lag, _TOLERANCE * spacings[0]) for lag in lags}
        covered = {lag: gaps[starts].sum() for lag, (starts, _) in pairs.items()}
        # The nearest lag, unless another has far more of the run to average over.
        usable = np.array([lag for lag in lags if covered[lag] >= max(covered.values()) / 4])
        lag = float(usable[np.abs(usable - aim).argmin()])
        starts, ends = pairs[lag]
        is_partial = covered[lag] < (span - lag) / 2
        if is_partial and paths.shape[1] * covered[lag] < _LEAST_SAMPLES * lag:
            continue
        if len(starts) and not np.isclose(list(squares), lag, rtol=1e-9, atol=0).any():
            each = ((paths[ends] - paths[starts]) ** 2).sum(axis=2).mean(axis=1)
            squares[lag] = float(np.average(each, weights=gaps[starts]))
    return np.array(sorted(squares)), np.array([squares[lag] for lag in sorted(squares)])


def _spacings(gaps: Array) -> list[float]:
    """The intervals at which rows were written, shortest first. One that comes once is a break."""
    ordered = np.sort(gaps)
    groups = np.split(ordered, 1 + np.flatnonzero(np.diff(ordered) > _TOLERANCE * ordered[:-1]))
    repeated = [group for group in groups if len(group) > 1]
    return [float(group.mean()) for group in repeated or groups]


def _rows_apart(times: Array, lag: float, tolerance: float) -> tuple[Indices, Indices]:
    ends = np.searchsorted(times, times + lag - tolerance).clip(max=len(times) - 1)
    starts = np.flatnonzero(np.abs(times[ends] - times - lag) <= tolerance)
    return starts, ends[starts]
