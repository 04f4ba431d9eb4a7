"""What compares a particle with itself at a later time."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from phasefsi_tools.errors import InputError, NoDataError
from phasefsi_tools.lags import Lag, choose_lags
from phasefsi_tools.reader import Array

from .blocks import Blocks, Mean, Result, estimate, ratio, with_errors
from .sample import Quantity, Sample

Comparison = Callable[[Array, Array], Array]
"""Of vectors [row, particle, axis] and the later ones, axis by axis."""

_DIFFUSIVE = 0.2
"""How far the exponent of the MSD may be from 1. For run-and-tumble motion that takes a lag of 4.4
runs, from which on the slope is within 0.3% of its limit."""


def _lags(sample: Sample) -> list[Lag]:
    sample.read_particles()
    if len(sample.times) < 2:
        raise NoDataError("it needs rows at two times")
    return choose_lags(sample.times, sample.count, sample.options.get("lags", 40))


def _filled(times: Array, lag: Lag, ends: Array, count: int) -> int:
    """How many equally weighted blocks would do as well as `count` with the rows that they have."""
    blocks = Blocks(ends, count, ())
    for starts, _, weights in lag.pairs(times):
        blocks.add(times[starts], weights, weights)
    shares = blocks.totals()[1]
    return round(float(shares.sum() ** 2 / (shares @ shares)))


def _cells(
    sample: Sample, name: Quantity, compare: Comparison, lag: Lag, layout: Lag | None = None
) -> tuple[Array, Array]:
    """Sums and weights [cell, axis], in cells that are about independent at the lag `layout`.

    A cell is a block of starting times, at least two lags long. Where too few of those fit or have
    rows, the particles are dealt into groups as well.
    """
    layout = layout or lag
    ends = sample.times[[layout.starts[0], layout.starts[-1]]]
    fitting = int(np.ptp(ends) / (2 * layout.time)) if layout.time else sample.blocks
    count = min(max(fitting, 1), sample.blocks)
    groups = min(sample.count, -(-sample.blocks // _filled(sample.times, layout, ends, count)))
    blocks = Blocks(ends, count, (groups, sample.dimensions))
    for starts, later, weights in lag.pairs(sample.times, sample.rows_at_once):
        values = compare(sample.read(name, starts), sample.read(name, later))
        is_known = ~np.isnan(values[..., :1])
        if not is_known.all():
            values = np.where(is_known, values, 0.0)
        sums, counts = (
            np.stack([np.einsum("rpa->ra", it[:, g::groups]) for g in range(groups)], axis=1)
            for it in (values, is_known.astype(float))
        )
        blocks.add(sample.times[starts], ratio(sums, counts), weights[:, None, None] * counts)
    sums, weights = blocks.totals()
    return sums.reshape(-1, sample.dimensions), weights.reshape(-1, sample.dimensions)


def _summed(cells: tuple[Array, Array], axes: Array) -> tuple[Array, Array]:
    """Mean and error of each sum over axes that a row of `axes` describes."""
    sums, weights = cells
    return estimate(sums @ axes.T, np.repeat(weights[:, :1], len(axes), axis=1))


def _squares(earlier: Array, later: Array) -> Array:
    later -= earlier
    return np.square(later, out=later)


def msd(sample: Sample) -> Result:
    lags, axes = _lags(sample), "xyz"[: sample.dimensions]
    is_open = ~sample.box.walled | sample.box.walled.all()
    sums = np.vstack([np.ones(len(axes)), np.eye(len(axes)), is_open])
    found = [_summed(_cells(sample, "center", _squares, lag), sums) for lag in lags]
    values, errors = np.reshape(found, (len(lags), 2, len(sums))).transpose(1, 2, 0)
    times = np.array([lag.time for lag in lags])
    names = ["msd", *(f"msd_{axis}" for axis in axes)]
    table = {"lag": times, **with_errors(names, values[:-1], errors[:-1])}

    if "fit" in sample.options:
        fit = [int(np.abs(np.log(times / lag)).argmin()) for lag in sample.options["fit"]]
        if fit[0] == fit[1]:
            raise InputError(f"fit needs two lags well apart, from {times[0]:g} to {times[-1]:g}")
    else:
        fit = _diffusive_lags(times, values[-1], errors[-1], float(np.ptp(sample.times)))
    names = ["diffusivity", *(f"diffusivity_{axis}" for axis in axes)]
    if not fit:
        return Result(table, dict.fromkeys([*names, "fit_from", "fit_to"], Mean(np.nan, np.nan)))
    short, long = (lags[index] for index in fit)
    slopes = _slopes(sample, short, long)
    values, errors = _summed(slopes, np.vstack([is_open / is_open.sum(), np.eye(len(axes))]) / 2)
    means = dict(zip(names, map(Mean, values.tolist(), errors.tolist()), strict=True))
    return Result(table, means | {"fit_from": Mean(short.time, 0), "fit_to": Mean(long.time, 0)})


def _diffusive_lags(lags: Array, values: Array, errors: Array, span: float) -> list[int]:
    """The first lag and its double from which on the MSD grows as the lag, if it comes to that."""
    later = np.searchsorted(lags, 1.99 * lags)
    earlier = np.flatnonzero(later < np.searchsorted(lags, span / 2, side="right"))
    later = later[earlier]
    steps = np.log(lags[later] / lags[earlier])
    with np.errstate(divide="ignore", invalid="ignore"):
        misses = np.abs(np.log(values[later] / values[earlier]) / steps - 1)
        doubts = errors[later] / values[later] / steps
    # Motion may be diffusive at short lags too, before it turns ballistic.
    settled = np.flatnonzero(misses > _DIFFUSIVE + 3 * doubts).max(initial=-1) + 1
    fitting = settled + np.flatnonzero(((misses <= _DIFFUSIVE) & ~np.isnan(doubts))[settled:])
    return [int(earlier[fitting[0]]), int(later[fitting[0]])] if len(fitting) else []


def _slopes(sample: Sample, short: Lag, long: Lag) -> tuple[Array, Array]:
    """Cells of the MSD's slope. Both lags have the same starts, so that their noise cancels."""
    shared = range(
        max(short.starts.start, long.starts.start), min(short.starts.stop, long.starts.stop)
    )
    low, high = (
        _cells(sample, "center", _squares, replace(lag, starts=shared), long)
        for lag in (short, long)
    )
    slopes = (ratio(*high) - ratio(*low)) / (long.time - short.time)
    weights = np.where(np.isnan(slopes), 0.0, high[1])
    return np.nan_to_num(slopes) * weights, weights


def correlations(sample: Sample) -> Result:
    lags = _lags(sample)
    lags = [Lag.among(sample.times, 0.0, 0.0), *lags]
    table = {"lag": np.array([lag.time for lag in lags])}
    names: list[Quantity] = ["heading", "velocity"] if sample.has_headings else ["velocity"]
    whole = np.ones((1, sample.dimensions))
    for name in names:
        found = [_summed(_cells(sample, name, np.multiply, lag), whole) for lag in lags]
        table |= with_errors([name], *np.transpose(found, (1, 2, 0)))
    return Result(table)
