"""What compares particles with each other: g(r), correlations in space, and clusters."""

import math
from collections.abc import Iterator

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from phasefsi_tools.errors import InputError
from phasefsi_tools.kinds import Box
from phasefsi_tools.lags import Indices
from phasefsi_tools.reader import Array

from .blocks import Blocks, Result, durations, ratio, series
from .sample import Sample

_PAIRS_AT_ONCE = 500_000


def _ball(radius: Array, dimensions: int) -> Array:
    return (math.pi if dimensions == 2 else 4 * math.pi / 3) * radius**dimensions


def _pairs(box: Box, centers: Array, reach: float) -> Iterator[tuple[Indices, Indices, Array]]:
    """Batches of both ids and the distance of the pairs within reach, each pair once."""
    points = box.wrap(centers)[0]
    points -= np.where(box.periodic, 0, points.min(axis=0))
    # The tree is periodic along every axis, so the others get room that nothing reaches across.
    size = np.where(box.periodic, box.size, 2 * (points.max(axis=0) + reach))
    tree = KDTree(points, boxsize=size)
    neighbours = len(points) * min(1.0, float(_ball(np.array(reach), len(size))) / box.size.prod())
    at_once = max(1, int(_PAIRS_AT_ONCE / (1 + neighbours)))
    for start in range(0, len(points), at_once):
        some = tree.indices[start : start + at_once]
        part = KDTree(points[some], boxsize=size)
        found = part.sparse_distance_matrix(tree, reach, output_type="ndarray")
        found = found[some[found["i"]] < found["j"]]
        yield some[found["i"]], found["j"], found["v"]


def rdf(sample: Sample) -> Result:
    sample.read_particles(2)
    box, bins = sample.box, sample.options.get("bins", 100)
    farthest = float((np.where(box.periodic, 0.5, 0.9) * box.size).min())
    reach = sample.options.get("reach", min(10 * float(sample.radii.mean()), farthest))
    if reach > farthest:
        raise InputError(f"reach is {reach:g}, and this box allows {farthest:g}. Give less")
    edges = np.linspace(0, reach, bins + 1)
    ideal = sample.count**2 / (2 * box.size.prod()) * np.diff(_ball(edges, sample.dimensions))
    rows, closed = sample.frames(), np.flatnonzero(~box.periodic)
    blocks = Blocks(sample.times[rows], sample.blocks, (3, bins))
    for row, duration in zip(rows[:, None], durations(sample.times[rows]), strict=True):
        centers, headings = sample.read("center", row)[0], sample.read("heading", row)[0]
        velocities = sample.read("velocity", row)[0]
        sums, counts = np.zeros((3, bins)), np.zeros((3, bins))
        for first, second, distances in _pairs(box, centers, reach):
            places = np.minimum((distances * (bins / reach)).astype(np.intp), bins - 1)
            # Between walls, a pair fits into only this share of the box.
            across = np.abs(centers[first[:, None], closed] - centers[second[:, None], closed])
            sums[0] += np.bincount(places, 1 / (1 - across / box.size[closed]).prod(axis=1), bins)
            for index, values in enumerate((headings, velocities), 1):
                products = np.einsum("pa,pa->p", values[first], values[second])
                is_known = ~np.isnan(products)
                sums[index] += np.bincount(places[is_known], products[is_known], bins)
                counts[index] += np.bincount(places[is_known], minlength=bins)
        counts[0] = ideal
        blocks.add(sample.times[row], ratio(sums, counts)[None], duration * counts[None])
    return Result(
        {"r": (edges[1:] + edges[:-1]) / 2, **blocks.columns(["g", "heading", "velocity"])}
    )


def _cluster_sizes(sample: Sample, centers: Array, gap: float) -> Indices:
    labels = np.arange(sample.count)
    reach = max(2 * float(sample.radii.max()) + gap, 1e-3 * float(sample.radii.min()))
    for first, second, distances in _pairs(sample.box, centers, reach):
        touch = distances < sample.radii[first] + sample.radii[second] + gap
        links = labels[first[touch]], labels[second[touch]]
        graph = coo_array((np.ones(len(links[0])), links), shape=(sample.count,) * 2)
        labels = connected_components(graph, directed=False)[1][labels]
    return np.unique(labels, return_counts=True)[1]


def clusters(sample: Sample) -> Result:
    sample.read_particles(2)
    gap = sample.options.get("gap", 0.1 * float(sample.radii.mean()))
    rows = sample.frames()
    tallies = [
        np.unique(_cluster_sizes(sample, sample.read("center", row)[0], gap), return_counts=True)
        for row in rows[:, None]
    ]
    sizes = np.unique(np.concatenate([found for found, _ in tallies]))
    counts = np.zeros((len(rows), len(sizes)))
    for row, (found, count) in zip(counts, tallies, strict=True):
        row[np.searchsorted(sizes, found)] = count
    times, shares = sample.times[rows], counts * sizes / sample.count
    blocks = Blocks(times, sample.blocks, (2, len(sizes)))
    blocks.add(times, np.stack([counts, shares], axis=1), durations(times)[:, None, None])
    figures = {
        "cluster_size": sample.count / counts.sum(axis=1),
        "weighted_cluster_size": shares @ sizes,
        "largest_cluster": np.array([found[-1] for found, _ in tallies]),
    }
    means = series(times, sample.blocks, list(figures), [np.column_stack(list(figures.values()))])
    return Result({"size": sizes, **blocks.columns(["count", "share"])}, means.means)
