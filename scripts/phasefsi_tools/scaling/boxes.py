"""The same case in other boxes, with cells of the same size."""

import math
from collections.abc import Sequence
from itertools import product

import numpy as np

from ..cases import Case, with_settings
from ..errors import ToolError


def in_box(case: Case, cells: Sequence[int]) -> Case:
    """Populations keep their density, and single particles their place relative to the box."""
    stretch = np.array(cells) / case["domain"]["cells"]
    size = (stretch * case["domain"]["size"]).tolist()
    box = {"domain.cells": list(cells), "domain.size": size, "domain.ranks": None}
    boxed = with_settings(case, box)
    for population in boxed.get("population", []):
        if "file" in population:
            raise ToolError("a population from a file cannot grow. Give a count or volume_fraction")
        if "count" in population:
            population["count"] = max(1, round(population["count"] * math.prod(stretch)))
    for particle in boxed.get("particle", []):
        if "center" in particle:
            particle["center"] = (stretch * particle["center"]).tolist()
    return boxed


def grown_cells(cells: Sequence[int], factor: int) -> list[int]:
    """`factor` times as many cells. The shortest side grows first."""
    larger = list(cells)
    for prime in _prime_factors(factor):
        larger[len(larger) - 1 - int(np.argmin(larger[::-1]))] *= prime
    return larger


def grown(case: Case, factor: int) -> Case:
    """A case with `factor` times the cells.

    Populations grow with the box. Single particles that live on the whole grid stay as many,
    since each already works on every cell; in windows they are repeated with the box.
    """
    cells, size = case["domain"]["cells"], np.array(case["domain"]["size"])
    larger = in_box(case, grown_cells(cells, factor))
    if case.get("model", {}).get("support") == "window" and "particle" in case:
        repeats = np.array(larger["domain"]["cells"]) // cells
        larger["particle"] = [
            {**particle, "center": (particle["center"] + size * tile).tolist()}
            for tile in product(*map(range, repeats))
            for particle in case["particle"]
        ]
    elif "particle" in case:
        larger["particle"] = case["particle"]
    return larger


def _prime_factors(number: int) -> list[int]:
    """Largest first."""
    for divisor in range(2, number + 1):
        if number % divisor == 0:
            return [*_prime_factors(number // divisor), divisor]
    return []
