"""What has one value at each time: order, stress, viscosity, and the solver's diagnostics."""

from collections.abc import Callable, Iterator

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


def _diagnostics(sample: Sample, names: list[str], derive: Callable[[Table], Array]) -> Result:
    """The series of some quantities that follow from the rows of the solver's diagnostics."""
    path = sample.run.folder / "diagnostics.csv"

    def rows(columns: list[str] | None, end: float) -> Iterator[Table]:
        for batch in csv_batches(path, columns):
            counts = in_window(sample.options, batch["time"]) & (batch["step"] > 0)
            if (counts := counts & (batch["time"] <= end)).any():
                yield sliced(batch, counts)

    times = np.concatenate([np.empty(0), *(it["time"] for it in rows(["step", "time"], np.inf))])
    if not len(times):
        raise NoDataError(f"{path} has no row after step 0 in these times")
    # A live run may have added rows since.
    return series(times, sample.blocks, names, map(derive, rows(None, times[-1])))


def diagnostics(sample: Sample) -> Result:
    names = header(sample.run.folder / "diagnostics.csv")
    names = [name for name in names if name not in ("step", "time")]
    return _diagnostics(sample, names, lambda batch: vectors(batch, *names))


def viscosity(sample: Sample) -> Result:
    axes, walls = "xyz"[: sample.dimensions], sample.case["domain"].get("wall_velocity", {})
    rest = [0.0] * len(axes)
    rates = {
        axis: np.subtract(walls.get(f"{axis}_high", rest), walls.get(f"{axis}_low", rest)) / side
        for axis, side in zip(axes, sample.box.size, strict=True)
    }
    sheared = [(axis, rate) for axis, rate in rates.items() if rate.any()]
    if len(sheared) != 1:
        raise NoDataError("it needs one pair of walls that slide past each other")
    if "bulk_stress_xy" not in header(sample.run.folder / "diagnostics.csv"):
        raise NoDataError("an older release wrote this run, without the stress on its walls")
    across, rate = sheared[0]
    weights = rate / (sample.case["fluid"]["viscosity"] * rate @ rate)

    def derive(batch: Table) -> Array:
        bulk = vectors(batch, *("bulk_stress_" + "".join(sorted(it + across)) for it in axes))
        low, high = (
            vectors(batch, *(f"{across}_{end}_stress_{it}" for it in axes))
            for end in ("low", "high")
        )
        return np.column_stack([bulk @ weights, (low - high) / 2 @ weights])

    return _diagnostics(sample, ["relative_viscosity", "relative_viscosity_at_walls"], derive)
