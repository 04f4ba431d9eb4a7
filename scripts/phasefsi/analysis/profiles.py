"""Profiles across a channel, of the particles and of the flow."""

import numpy as np

from phasefsi_tools.errors import InputError, NoDataError
from phasefsi_tools.reader import Array, Snapshot

from .blocks import Blocks, Result, durations
from .sample import Sample


def _axis(sample: Sample) -> int:
    if "axis" not in sample.options:
        if not sample.box.walled.any():
            raise NoDataError("the box has no walls. Name an axis")
        return int(sample.box.walled.argmax())
    if (axis := "xyz".index(sample.options["axis"])) >= sample.dimensions:
        raise InputError(f"{sample.run.folder} is 2D. Give the axis x or y")
    return axis


def profile(sample: Sample) -> Result:
    axis, bins = _axis(sample), sample.options.get("bins", 50)
    sample.read_particles()
    width = sample.box.size[axis] / bins
    names = [
        f"{name}_{it}" for name in ("velocity", "heading") for it in "xyz"[: sample.dimensions]
    ]
    blocks = Blocks(sample.times, sample.blocks, (1 + len(names), bins))
    spans, parts = durations(sample.times), len(blocks.sums)

    def tally(places: Array, amounts: Array) -> Array:
        sums = np.bincount(places.ravel(), amounts.ravel(), parts * bins)
        return np.asarray(sums, float).reshape(parts, bins)

    for rows in sample.batches():
        heights = sample.box.wrap(sample.read("center", rows))[0][..., axis]
        part = blocks.part_of(sample.times[rows])
        places = part[:, None] * bins + (heights / width).astype(np.intp).clip(0, bins - 1)
        weights = np.broadcast_to(spans[rows, None], places.shape)
        blocks.sums[:, 0] += tally(places, weights) * bins / sample.box.size.prod()
        blocks.weights[:, 0] += np.bincount(part, spans[rows], parts)[:, None]
        columns = np.dstack([sample.read("velocity", rows), sample.read("heading", rows)])
        for index, values in enumerate(np.moveaxis(columns, -1, 0), 1):
            blocks.sums[:, index] += tally(places, weights * np.nan_to_num(values))
            blocks.weights[:, index] += tally(places, weights * ~np.isnan(values))
    middles = (np.arange(bins) + 0.5) * width
    return Result({"xyz"[axis]: middles, **blocks.columns(["density", *names])})


def _layer_means(snapshot: Snapshot, axis: int, dimensions: int) -> Array:
    """The velocity and Σφ, as [quantity, layer]."""
    sums = np.zeros((dimensions + 1, snapshot.cells[axis]))
    for z in range(snapshot.cells[2]):
        velocity = snapshot.plane("velocity", 2, z)[..., :dimensions]
        plane = np.dstack([velocity, snapshot.plane("phi", 2, z)]).T
        if axis == 2:
            sums[:, z] = plane.sum(axis=(1, 2))
        else:
            sums += plane.sum(axis=2 - axis)
    return np.asarray(sums * snapshot.cells[axis] / np.prod(snapshot.cells))


def flow_profile(sample: Sample) -> Result:
    axis, snapshots = _axis(sample), sample.snapshots()
    times = np.array([snapshot.time for snapshot in snapshots])
    layers = np.array([_layer_means(snapshot, axis, sample.dimensions) for snapshot in snapshots])
    blocks = Blocks(times, sample.blocks, layers.shape[1:])
    blocks.add(times, layers, durations(times)[:, None, None])
    names = [*(f"velocity_{it}" for it in "xyz"[: sample.dimensions]), "phi"]
    return Result({"xyz"[axis]: snapshots[0].centers(axis), **blocks.columns(names)})
