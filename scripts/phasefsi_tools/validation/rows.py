"""What a row of the table is: some runs, and figures that are held to targets."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ..cases import Case, with_settings
from ..reader import Run
from ..runner import run_case
from .adaptive import Resampled, without_step


@dataclass(frozen=True)
class Figure:
    """A measured quantity, as the table shows it."""

    quantity: str
    measured: str
    reference: str = ""
    error: str = ""
    target: str = ""
    """Empty for a figure that is only reported."""
    met: bool = True


def near(quantity: str, measured: float, reference: float, tolerance: float) -> Figure:
    """A figure that must be within a fraction `tolerance` of its reference."""
    error = float(measured / reference - 1)
    target, met = f"{100 * tolerance:g}%", abs(error) <= tolerance
    return Figure(quantity, f"{measured:.5g}", f"{reference:.5g}", f"{error:+.2%}", target, met)


def worst(quantity: str, measured: ArrayLike, reference: ArrayLike, tolerance: float) -> Figure:
    """Of several values, the one that is furthest from its reference."""
    values, references = np.broadcast_arrays(np.ravel(measured), np.ravel(reference))
    if not values.size:
        return Figure(quantity, "no samples", target=f"{100 * tolerance:g}%", met=False)
    at = np.argmax(np.abs(values / references - 1))
    return near(quantity, values[at], references[at], tolerance)


def within(quantity: str, errors: ArrayLike, tolerance: float) -> Figure:
    """The greatest of some relative errors, for a quantity that is not one number."""
    error = float(np.max(np.abs(errors))) if np.size(errors) else np.nan
    return Figure(quantity, "", "", f"{error:.2%}", f"{100 * tolerance:g}%", error <= tolerance)


def below(quantity: str, measured: float, limit: float) -> Figure:
    """A figure whose size must be under a limit."""
    met = bool(abs(measured) < limit)
    return Figure(quantity, f"{abs(measured):.2g}", target=f"< {limit:.2g}", met=met)


def between(quantity: str, measured: float, low: float, high: float) -> Figure:
    met = bool(low <= measured <= high)
    return Figure(quantity, f"{measured:.3g}", target=f"{low:g} to {high:g}", met=met)


@dataclass(frozen=True)
class Solver:
    """Runs the cases of one row in its folder."""

    folder: Path
    settings: Mapping[str, object]
    ranks: int = 1
    is_adaptive: bool = False

    def run(self, case: Case, name: str = "run", checkpoint: Path | None = None) -> Run:
        case = with_settings(case, self.settings)
        if not self.is_adaptive:
            return run_case(case, self.folder / name, self.ranks, checkpoint=checkpoint)
        return Resampled(run_case(without_step(case), self.folder / name, self.ranks).folder, case)


@dataclass(frozen=True)
class Row:
    name: str
    measure: Callable[[Solver], list[Figure]]
    quick: bool = False
    """Whether it is among the rows that together take under a minute."""
    needs_step: bool = False
    """Whether it is chaotic, or what it measures depends on its step, so that it cannot adapt."""
