"""What a row of the table is: some runs, and figures that are held to targets."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

from ..cases import Case, with_settings
from ..reader import Run
from ..runner import run_case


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

    def run(self, case: Case, name: str = "run") -> Run:
        return run_case(with_settings(case, self.settings), self.folder / name, self.ranks)


@dataclass(frozen=True)
class Row:
    name: str
    measure: Callable[[Solver], list[Figure]]
    quick: bool = False
    """Whether it is among the rows that together take under a minute."""
