"""What a user may choose about an analysis."""

import math
from collections.abc import Sequence
from numbers import Integral, Real
from typing import Literal, TypedDict

import numpy as np
from numpy.typing import NDArray

from phasefsi_tools.errors import InputError
from phasefsi_tools.reader import Array

MOST = 10_000
"""Of blocks, lags, bins and frames."""


class Options(TypedDict, total=False):
    start: float
    """The first time that counts. By default the whole run does."""
    end: float
    """The last time that counts."""
    ids: Sequence[int] | NDArray[np.integer]
    """The particles that count. By default all do but obstacles."""
    blocks: int
    """The stretches of time from which errors come; 10."""
    heading: Literal["swim", "x", "y", "z"]
    """The direction of swimming, by default, or one of the body's own axes."""
    lags: int
    """The most lags of the MSD and the correlations; 40."""
    fit: tuple[float, float]
    """The two lags between which the slope of the MSD gives the diffusivity."""
    reach: float
    """The greatest distance of g(r); ten mean radii, if the box allows."""
    bins: int
    """Of g(r), 100, and of the profile, 50."""
    gap: float
    """Surfaces closer than this are in one cluster; a tenth of the mean radius."""
    frames: int
    """The most times at which g(r) and clusters are taken; up to 1,000, by the particles' count."""
    axis: Literal["x", "y", "z"]
    """Across which profiles run; the first with walls."""


def check(options: Options) -> None:
    for name, value in options.items():
        if name not in Options.__annotations__:
            raise InputError(f"there is no option {name}. Try {', '.join(Options.__annotations__)}")
        if wanted := _lack(name, value):
            raise InputError(f"{name} is {value!r}. Give {wanted}")
    if options.get("start", -math.inf) > options.get("end", math.inf):
        raise InputError("start is after end. Give the earlier time as start")
    if options.get("blocks", 1) * options.get("bins", 1) > 100 * MOST:
        raise InputError(f"blocks times bins is above {100 * MOST}. Give fewer")


def _lack(name: str, value: object) -> str | None:
    """What the value of an option should be, unless it is."""
    cells = np.asarray(value)
    is_number = isinstance(value, Real) and math.isfinite(value)
    match name:
        case "start" | "end" | "gap":
            return None if is_number else "a finite number"
        case "reach":
            return None if is_number and cells > 0 else "a distance above 0"
        case "heading" | "axis":
            words = ["swim", "x", "y", "z"][name == "axis" :]
            return None if value in words else f"one of {', '.join(words)}"
        case "fit":
            fits = cells.shape == (2,) and cells.dtype.kind in "if" and 0 < cells[0] < cells[1]
            return None if fits else "two lags above 0, the shorter first"
        case "ids":
            fits = cells.ndim == 1 and cells.dtype.kind in "iu" and cells.size > 0
            return None if fits and cells.min() >= 0 else "a list of ids, which count from 0"
    least = 2 if name in ("blocks", "lags") else 1
    fits = isinstance(value, Integral) and least <= int(value) <= MOST
    return None if fits else f"a whole number from {least} to {MOST}"


def in_window(options: Options, times: Array) -> NDArray[np.bool_]:
    """Which times count. Round-off does not shut one out."""
    slack = 1e-12 * np.abs(times)
    after = times + slack >= options.get("start", -math.inf)
    return after & (times - slack <= options.get("end", math.inf))
