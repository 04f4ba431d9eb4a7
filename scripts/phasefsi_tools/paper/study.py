"""What the examples share: their size, where results go, and how a case is run."""

import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from ..cases import JOBS, Case, load_case, with_settings
from ..plots.canvas import save
from ..reader import Array, Run
from ..runner import run_case


@dataclass(frozen=True)
class Study:
    folder: Path
    ranks: int
    short: bool
    """A few steps on a coarse grid, to try the files and the figures."""
    settings: dict[str, object]
    """The user's changes to every case."""
    smallest_step: float
    """Of the step sizes in Example 2."""

    def case(self, name: str, short: dict[str, object]) -> Case:
        case = load_case(JOBS / "paper" / f"{name}.toml")
        return with_settings(case, (short if self.short else {}) | self.settings)

    def output(self, name: str) -> Path:
        return self.folder / "runs" / name

    def run(
        self, name: str, case: Case, ranks: int | None = None, checkpoint: Path | None = None
    ) -> Run:
        print(f"{name}: {describe(case)}", file=sys.stderr)
        limit = 300 if self.short else None
        return run_case(
            case,
            self.output(name),
            ranks or self.ranks,
            reuse=True,
            checkpoint=checkpoint,
            timeout=limit,
        )

    def save(self, figure: Figure, name: str) -> None:
        print(save(figure, self.folder / f"{name}.png"), file=sys.stderr)


def describe(case: Case) -> str:
    cells = "×".join(map(str, case["domain"]["cells"]))
    return f"{cells} cells, τ = {case['time']['step']:g}, to t = {case['time']['end']:g}"


def every(case: Case, parts: int) -> int:
    """The interval in steps that cuts a run into so many parts."""
    return max(1, round(float(case["time"]["end"] / case["time"]["step"] / parts)))


def greatest_rise(values: Array) -> float:
    """How far a series ever climbs above its least value so far. 0 means that it never rises."""
    return float((values - np.minimum.accumulate(values)).max())
