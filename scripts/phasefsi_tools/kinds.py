"""Which entry of a run's case each particle comes from, and what follows from that."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .reader import Array, Run
from .tables import Table

# ∫φ and ∫φ²(3 − 2φ) exceed a curved body's volume by terms in the ratio π²/3 : π²/3 − 2, which
# are the second moments of the slopes of the two profiles.
_EXCESS_RATIO = 1 - 6 / math.pi**2


@dataclass(frozen=True)
class Kind:
    """Particles with the same entry in the case."""

    ids: range
    entries: list[dict[str, Any]]
    """Several where the case does not tell how the ids divide among some populations."""

    def key(self, name: str, default: object = None) -> Any:
        """The value of a key, or None if the entries differ in it."""
        first, *others = (entry.get(name, default) for entry in self.entries)
        return first if all(other == first for other in others) else None


def kinds(case: dict[str, Any], count: int) -> list[Kind]:
    """In the order of the ids, for a case with `count` particles."""
    singles, populations = case.get("particle", []), case.get("population", [])
    groups = [(1, [entry]) for entry in singles]
    groups += [(entry.get("count", 0), [entry]) for entry in populations]
    if uncounted := [len(singles) + n for n, it in enumerate(populations) if "count" not in it]:
        merged = slice(uncounted[0], uncounted[-1] + 1)
        rest = count - sum(size for size, _ in groups[: merged.start] + groups[merged.stop :])
        groups[merged] = [(rest, [entry for _, [entry] in groups[merged]])]
    ends = np.cumsum([size for size, _ in groups], dtype=int).clip(max=count).tolist()
    spans = map(range, [0, *ends], ends)
    return [Kind(ids, entries) for ids, (_, entries) in zip(spans, groups, strict=True) if ids]


def free_ids(run: Run, count: int) -> NDArray[np.intp]:
    """All but the obstacles and outsides."""
    free, unknown = np.ones(count, bool), np.zeros(count, bool)
    for kind in kinds(run.case(), count):
        fixed = kind.key("outside") or kind.key("fixed", False)
        free[kind.ids], unknown[kind.ids] = fixed is False, fixed is None
    start: Table = {}
    for batch in run.particle_batches(["x", "y", "z"]) if unknown.any() else ():
        start = start or batch
        free |= unknown & np.any([batch[axis] != start[axis][0] for axis in "xyz"], axis=(0, 1))
    return np.flatnonzero(free)


def radii(case: dict[str, Any], mass: Array, volume: Array) -> Array:
    """Of the spheres or disks with the particles' volumes, from those columns at one step."""
    dimensions = len(case["domain"]["cells"])
    sharp = np.abs(volume - _EXCESS_RATIO * mass) / (1 - _EXCESS_RATIO)
    found: Array = (sharp / (math.pi if dimensions == 2 else 4 * math.pi / 3)) ** (1 / dimensions)
    for kind in kinds(case, len(found)):
        if kind.key("shape", "sphere") == "sphere" and isinstance(kind.key("radius"), float):
            found[kind.ids] = kind.key("radius")
    return found


@dataclass(frozen=True)
class Box:
    size: Array
    """Along the axes that the case has."""
    periodic: NDArray[np.bool_]
    walled: NDArray[np.bool_]

    @classmethod
    def of(cls, case: dict[str, Any]) -> "Box":
        size = np.array(case["domain"]["size"], float)
        ends = np.array(case["domain"].get("boundary", ["periodic"] * len(size)))
        return cls(size, ends == "periodic", np.isin(ends, ["wall", "slip"]))

    def wrap(self, centers: Array) -> tuple[Array, NDArray[np.int64]]:
        """The centres in [0, L) along periodic axes, and the images that they were in."""
        axes = np.flatnonzero(self.periodic)
        wrapped, images = centers.copy(), np.zeros(centers.shape, np.int64)
        images[..., axes], rest = np.divmod(centers[..., axes], self.size[axes])
        # Just below 0, the remainder is rounded up to the length itself.
        wrapped[..., axes] = np.minimum(rest, np.nextafter(self.size[axes], 0))
        return wrapped, images
