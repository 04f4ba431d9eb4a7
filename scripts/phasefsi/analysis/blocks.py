"""Means over time, with errors from the scatter of blocks."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

from phasefsi_tools.reader import Array, Table
from phasefsi_tools.tables import joined, sliced

_PARTS = 4
"""Of each block. They show whether it is longer than the memory of the signal."""
_MOST_CORRELATION = 0.6
"""Between neighbouring parts. With exponential memory, the error is then about 15% too small."""
_LONGEST_SERIES = 10_000


@dataclass(frozen=True)
class Mean:
    value: float
    error: float
    """One standard error; NaN with fewer than two blocks."""
    is_correlated: bool = False
    """Whether the signal drifts or the blocks are too short, so that the true error is larger."""


@dataclass(frozen=True)
class Result:
    """Of one statistic. `result[name]` is a column of its table."""

    table: Table
    means: dict[str, Mean] = field(default_factory=dict)

    def __getitem__(self, name: str) -> Array:
        return self.table[name]


def ratio(above: ArrayLike, below: ArrayLike) -> Array:
    """NaN where both are 0."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray(np.divide(above, below))


def estimate(sums: Array, weights: Array) -> tuple[Array, Array]:
    """The weighted mean and its error, from independent blocks along the first axis."""
    total, count = weights.sum(axis=0), np.count_nonzero(weights, axis=0)
    mean = ratio(sums.sum(axis=0), total)
    scatter = ((sums - mean * weights) ** 2).sum(axis=0)
    return mean, np.where(
        count > 1, ratio(np.sqrt(ratio(scatter * count, count - 1)), total), np.nan
    )


def durations(times: Array) -> Array:
    """The time that each row stands for. Evenly spaced rows all get the same."""
    spans = np.ones(len(times))
    if len(times) > 1:
        spans[1:-1] = (times[2:] - times[:-2]) / 2
        spans[[0, -1]] = times[1] - times[0], times[-1] - times[-2]
    return spans


class Blocks:
    """Weighted sums of values of some shape, over equal stretches of time."""

    def __init__(self, times: Array, count: int, shape: tuple[int, ...]) -> None:
        self._first, self._span = times[0], (times[-1] - times[0]) or 1.0
        self.sums = np.zeros((count * _PARTS, *shape))
        self.weights = np.zeros_like(self.sums)

    def part_of(self, times: Array) -> NDArray[np.intp]:
        """The index into `sums` and `weights`."""
        parts = len(self.sums)
        return np.asarray((times - self._first) / self._span * parts, np.intp).clip(0, parts - 1)

    def add(self, times: Array, values: Array, weights: Array) -> None:
        """Adds rows, in the order of their times. A NaN does not count."""
        is_known = ~np.isnan(values)
        parts, firsts = np.unique(self.part_of(times), return_index=True)
        self.sums[parts] += np.add.reduceat(np.where(is_known, values * weights, 0), firsts)
        self.weights[parts] += np.add.reduceat(is_known * weights, firsts)

    def totals(self) -> tuple[Array, Array]:
        """The sums and the weights of each block."""
        shape = (-1, _PARTS, *self.sums.shape[1:])
        return self.sums.reshape(shape).sum(axis=1), self.weights.reshape(shape).sum(axis=1)

    def columns(self, names: Iterable[str]) -> Table:
        """Means and errors, of values whose first axis has these names."""
        return with_errors(names, *estimate(*self.totals()))

    def means(self, names: Iterable[str]) -> dict[str, Mean]:
        """The same for single numbers."""
        values, errors = estimate(*self.totals())
        parts = ratio(self.sums, self.weights).T
        return {
            name: Mean(float(value), float(error), _is_correlated(part[~np.isnan(part)]))
            for name, value, error, part in zip(names, values, errors, parts, strict=True)
        }


def _is_correlated(parts: Array) -> bool:
    if len(parts) < 2 * _PARTS or np.ptp(parts) <= 1e-12 * np.abs(parts).max():
        return False
    offsets = parts - parts.mean()
    found = offsets[1:] @ offsets[:-1] / (offsets @ offsets)
    # A short series underestimates its own correlation by this much.
    return bool(found + (1 + 3 * found) / len(parts) > _MOST_CORRELATION)


def with_errors(names: Iterable[str], values: Array, errors: Array) -> Table:
    table: Table = {}
    for name, value, error in zip(names, values, errors, strict=True):
        table |= {name: value, f"{name}_error": error}
    return table


def series(times: Array, blocks: int, names: list[str], batches: Iterable[Array]) -> Result:
    """The means of columns that come as batches [time, name], and the columns, thinned if long."""
    sums, weights = Blocks(times, blocks, (len(names),)), durations(times)
    stride, first, kept = -(-len(times) // _LONGEST_SERIES), 0, []
    for values in batches:
        rows = slice(first, first + len(values))
        # An infinite gap, say, has no mean.
        sums.add(times[rows], np.where(np.isfinite(values), values, np.nan), weights[rows, None])
        table = {"time": times[rows], **dict(zip(names, values.T, strict=True))}
        kept.append(sliced(table, np.arange(-first % stride, len(values), stride)))
        first = rows.stop
    return Result(joined(kept), sums.means(names))
