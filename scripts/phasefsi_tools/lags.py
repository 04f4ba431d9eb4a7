"""The lags at which a table's rows can be compared, however they are spaced in time.

Only rows that are a lag apart count for it, since a path is not straight between its rows. Each
start is weighted by the time until the next row, so that close rows do not outvote the rest.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .reader import Array

Indices = NDArray[np.intp]

_TOLERANCE = 1e-3
"""Times that differ by this share of an interval count as equal. Round-off is far below it."""

_SLACK = 0.04
"""Where rows follow no interval, those within this share of a lag count for it. The error is of
second order, since the lag is then reported as their mean."""

_MOST_SPACINGS = 8

_LEAST_SAMPLES = 20
"""A lag that only a part of the run has is left out with fewer separate displacements than this."""

_ROWS_AT_ONCE = 1 << 18


@dataclass(frozen=True)
class Lag:
    aim: float
    tolerance: float
    time: float
    """The mean distance of the rows that count."""
    covered: float
    """The sum of their weights."""
    starts: range
    """From the first row that has a partner to the last."""

    @classmethod
    def among(cls, times: Array, aim: float, tolerance: float) -> "Lag":
        covered, excess, first, last = 0.0, 0.0, len(times), -1
        for starts, ends, weights in _pairs(times, aim, tolerance, range(len(times) - 1)):
            covered += float(weights.sum())
            excess += float(weights @ (times[ends] - times[starts] - aim))
            first, last = min(first, int(starts[0])), int(starts[-1])
        shift = excess / covered if abs(excess) > 1e-9 * aim * covered else 0.0
        return cls(aim, tolerance, aim + shift, covered, range(first, last + 1))

    def pairs(
        self, times: Array, at_once: int = _ROWS_AT_ONCE
    ) -> Iterator[tuple[Indices, Indices, Array]]:
        """Batches of the earlier rows, the later rows and their weights."""
        return _pairs(times, self.aim, self.tolerance, self.starts, at_once)


def _nearest(times: Array, wanted: Array) -> Indices:
    after = np.searchsorted(times, wanted).clip(1, len(times) - 1)
    return np.where(wanted - times[after - 1] < times[after] - wanted, after - 1, after)


def _pairs(
    times: Array, aim: float, tolerance: float, rows: range, at_once: int = _ROWS_AT_ONCE
) -> Iterator[tuple[Indices, Indices, Array]]:
    for first in rows[::at_once]:
        starts = np.arange(first, min(first + at_once, rows.stop))
        ends = _nearest(times, times[starts] + aim)
        fits = np.abs(times[ends] - times[starts] - aim) <= tolerance
        if fits.any():
            starts = starts[fits]
            yield starts, ends[fits], times[starts + 1] - times[starts]


def choose_lags(times: Array, particles: int, count: int = 40) -> list[Lag]:
    """Up to `count` lags, shortest first and about evenly spaced in their logarithm."""
    span = float(times[-1] - times[0])
    spacings = _spacings(times)
    found = _even_lags(times, spacings, count) if spacings else _uneven_lags(times, count)
    chosen: list[Lag] = []
    for lag in sorted(found, key=lambda lag: lag.time):
        is_partial = lag.covered < (span - lag.time) / 2
        is_scant = is_partial and particles * lag.covered < _LEAST_SAMPLES * lag.time
        is_new = not chosen or lag.time - chosen[-1].time > lag.tolerance
        if lag.covered and is_new and not is_scant:
            chosen.append(lag)
    return chosen


def _spacings(times: Array) -> list[float]:
    """The intervals at which rows were written, shortest first, or none if they follow none.

    One that comes once is a break, which a restart or the last row has left.
    """
    gaps = np.diff(times)
    gaps.sort()
    edges = np.r_[0, 1 + np.flatnonzero(gaps[1:] > (1 + _TOLERANCE) * gaps[:-1]), len(gaps)]
    sizes = np.diff(edges)
    is_narrow = gaps[edges[1:] - 1] <= (1 + _TOLERANCE) * gaps[edges[:-1]]
    usable = np.flatnonzero(is_narrow & (sizes >= min(2, sizes.max())))
    usable = usable[np.argsort(-sizes[usable], kind="stable")[:_MOST_SPACINGS]]
    if len(gaps) - sizes[usable].sum() > max(2, len(gaps) / 10):
        return []
    return sorted(float(gaps[edges[group] : edges[group + 1]].mean()) for group in usable)


def _even_lags(times: Array, spacings: list[float], count: int) -> Iterator[Lag]:
    longest = spacings[0] * int((times[-1] - times[0]) / spacings[0] + _TOLERANCE)
    for aim in np.geomspace(spacings[0], longest, count):
        aims = [spacing * round(aim / spacing) for spacing in spacings if aim > spacing / 2]
        lags = [Lag.among(times, each, _TOLERANCE * spacings[0]) for each in aims]
        # The nearest lag, unless another has far more of the run to average over.
        enough = max(lag.covered for lag in lags) / 4
        yield min((lag for lag in lags if lag.covered >= enough), key=lambda it: abs(it.aim - aim))


def _uneven_lags(times: Array, count: int) -> Iterator[Lag]:
    some = np.arange(0, len(times) - 1, 1 + len(times) // _ROWS_AT_ONCE)
    shortest = np.quantile(times[some + 1] - times[some], 0.05)
    # A distance that a few rows have by chance would give neither a mean nor its error.
    least = min(_LEAST_SAMPLES, len(times) / _LEAST_SAMPLES)
    for aim in np.geomspace(shortest, times[-1] - times[0], count):
        # Move to a distance that rows have, in case some of them do follow an interval.
        apart = times[_nearest(times, times[some] + aim)] - times[some]
        if len(near := apart[np.abs(apart - aim) <= aim / 4]):
            middle = float(np.quantile(near, 0.5, method="lower"))
            lag = Lag.among(times, middle, _SLACK * middle)
            if sum(len(starts) for starts, _, _ in lag.pairs(times)) >= least:
                yield lag
