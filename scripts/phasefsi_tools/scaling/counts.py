"""What a rank does in a step, counted on any number of cores."""

import math
import re
import shutil
import sys
from dataclasses import dataclass
from pathlib import Path

from ..cases import Case, case_text, with_settings
from ..reader import Run
from ..runner import binary, execute, run_case

Grid = tuple[int, int]

LINK_RATES = (1.25e7, 3.75e7, 1.25e8, 3.75e8, 1.25e9)
"""Those of `awaited_bytes` in a summary, in bytes per second."""


@dataclass(frozen=True)
class Counts:
    """Each is that of the rank that has most."""

    messages: float
    sent: float
    """In bytes."""
    hidden: tuple[float, ...]
    """The bytes that a link of each of the rates carries while the rank works."""
    allreduces: float
    transposes: tuple[float, float]
    flow_solves: float
    seconds: float
    work: float
    """Both in seconds."""
    memory: float

    @classmethod
    def of(cls, run: Run, *, with_first_step: bool) -> "Counts":
        summary = run.summary()
        later = summary["after_first_step"]
        hidden = (0.0,) * len(LINK_RATES)
        if later:
            hidden = tuple(later["traffic"]["bytes"] - each for each in later["awaited_bytes"])
            summary |= {} if with_first_step else later
        traffic = summary["traffic"]
        return cls(
            traffic["messages"],
            traffic["bytes"],
            hidden,
            traffic["allreduces"],
            tuple(traffic["transposes"]),
            summary["flow_solves_per_step"],
            summary["seconds_per_step"],
            summary["work_per_step"],
            summary["peak_memory_bytes"],
        )


def run_after(case: Case, untimed: int, output: Path, ranks: int) -> Run:
    """Runs a case in two jobs, so that its summary leaves out the first steps."""
    print(f"{case['domain']['cells']} on {ranks} rank(s)", file=sys.stderr)
    if untimed:
        run_case(with_settings(case, {"time.end": untimed * case["time"]["step"]}), output, ranks)
    return run_case(case, output, ranks, reuse=untimed > 0)


@dataclass(frozen=True)
class Counter:
    folder: Path
    untimed: int
    """The steps that are left out. The last of them is the first of the job that counts."""

    def count(self, case: Case, grid: Grid) -> Counts:
        output = self.folder / f"{times(case['domain']['cells'])}-on-{times(grid)}".replace(
            "×", "x"
        )
        case = with_settings(case, {"domain.ranks": list(grid)})
        run = run_after(case, max(0, self.untimed - 1), output, math.prod(grid))
        shutil.rmtree(output / "checkpoints")
        return Counts.of(run, with_first_step=not self.untimed)

    def chosen_grid(self, case: Case, ranks: int, nodes: int) -> Grid:
        """The process grid that the solver takes for the cells of a case."""
        domain = {key: case["domain"][key] for key in ("size", "cells")}
        empty = {"domain": domain, "fluid": case["fluid"], "time": {"step": 1.0, "end": 1.0}}
        path = self.folder / "empty.toml"
        self.folder.mkdir(parents=True, exist_ok=True)
        path.write_text(case_text(empty), encoding="utf-8")
        report = execute([binary(), "check", path, f"--ranks={ranks}", f"--nodes={nodes}"])
        rows, columns = re.findall(r"process grid: (\d+) x (\d+)", report)[0]
        return int(rows), int(columns)


def times(counts: list[int] | Grid) -> str:
    return "×".join(map(str, counts))
