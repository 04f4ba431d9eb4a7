"""What has one value at each time: order, the bulk stress, and the solver's diagnostics."""

from collections.abc import Iterator

import numpy as np

from phasefsi_tools.errors import NoDataError
from phasefsi_tools.reader import Array, Table
from phasefsi_tools.tables import csv_batches, header, sliced

from .blocks import Result, ratio, series
from .options import in_window
from .sample import STRESSES, Sample, vectors


def _order(headings: Array) -> Array:
    dimensions = headings.shape[-1]
    counts = np.count_nonzero(~np.isnan(headings[..., 0]), axis=1)
    headings = np.nan_to_num(headings)
    polar = ratio(np.linalg.norm(headings.sum(axis=1), axis=-1), counts)
    greatest = ratio(np.linalg.eigvalsh(headings.mT @ headings)[:, -1], counts)
    return np.column_stack([polar, (dimensions * greatest - 1) / (dimensions - 1)])


def order(sample: Sample) -> Result:
    sample.read_particles()
    if not sample.has_headings:
        raise NoDataError(
            "no particle swims. For the order of bodies, take their x axis as heading"
        )
    batches = (_order(sample.read("heading", rows)) for rows in sample.batches())
    return series(sample.times, sample.blocks, ["polar_order", "nematic_order"], batches)


def stress(sample: Sample) -> Result:
    sample.read_particles(0)
    kept = [n for n, pair in enumerate(STRESSES) if sample.dimensions == 3 or "z" not in pair]
    batches = (sample.read("stress", rows)[:, kept] for rows in sample.batches())
    result = series(sample.times, sample.blocks, [f"stress_{STRESSES[n]}" for n in kept], batches)
    if np.isnan(result.means["stress_xy"].value):
        raise NoDataError("there are no stresslets after step 0 in these times")
    return result


def diagnostics(sample: Sample) -> Result:
    path = sample.run.folder / "diagnostics.csv"
    names = [name for name in header(path) if name not in ("step", "time")]

    def rows(columns: list[str] | None, end: float) -> Iterator[Table]:
        for batch in csv_batches(path, columns):
            counts = in_window(sample.options, batch["time"]) & (batch["step"] > 0)
            if (counts := counts & (batch["time"] <= end)).any():
                yield sliced(batch, counts)

    times = np.concatenate([np.empty(0), *(it["time"] for it in rows(["step", "time"], np.inf))])
    if not len(times):
        raise NoDataError(f"{path} has no row after step 0 in these times")
    # A live run may have added rows since.
    batches = (vectors(batch, *names) for batch in rows(None, times[-1]))
    return series(times, sample.blocks, names, batches)
