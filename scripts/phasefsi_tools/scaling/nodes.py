"""Times a case on two ranks of one node, and on two nodes with a slow link. Checks the model."""

import math
import shutil
import sys
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from .. import markdown
from ..cases import ROOT, Case, for_steps
from ..errors import ToolError
from ..runner import core_count, run_case
from .counts import Counts
from .model import Link, Step

MEGABITS = (1000, 200)
"""Per second. The slower link makes the transfer a large part of the step, to test the model."""


def _two_nodes(megabits: int) -> list[str]:
    nodes = [str(ROOT / "scripts/two-nodes.sh"), f"--rate={megabits}mbit"]
    return [*nodes, "srun", "--mpi=pmix", "--nodes=2"]


def check(case: Case, start: int, steps: int, repeats: int, latency: float, folder: Path) -> str:
    """The table for the steps that follow a start. The runs take turns, and the quickest counts.

    Each takes one more step first, in which it fetches its memory from the system.
    """
    if core_count() < 2:
        raise ToolError("two ranks can be timed only on two cores or more")
    checkpoint = None
    if start:
        begun = run_case(for_steps(case, start), folder / "start", 2, reuse=True, timeout=3600)
        checkpoint = max(begun.folder.glob("checkpoints/*.h5"))
    case = for_steps(case, start + 1 + steps)

    def timed(name: str, ranks: int, launch: Sequence[str] = ()) -> tuple[float, Counts]:
        print(f"timing {name}", file=sys.stderr)
        output = folder / name
        run = run_case(case, output, ranks, checkpoint=checkpoint, launch=launch, timeout=3600)
        shutil.rmtree(output / "checkpoints")
        counts = Counts.of(run, with_first_step=False)
        return counts.seconds, counts

    def independent() -> tuple[float, Counts]:
        with ThreadPoolExecutor(2) as pool:
            return max(pool.map(timed, ["first", "second"], [1, 1]), key=lambda run: run[0])

    rounds = [
        [timed("one-rank", 1), independent(), timed("two-ranks", 2)]
        + [timed(f"{rate}-mbit", 2, _two_nodes(rate)) for rate in MEGABITS]
        for _ in range(repeats)
    ]
    quickest = [min(runs, key=lambda run: run[0]) for runs in zip(*rounds, strict=True)]
    (one, _), (both, _), (two, counts), *linked = quickest

    traffic = np.array([counts.messages, counts.sent])
    step = Step((1, 2), counts.work, np.zeros(2), traffic, counts.allreduces, counts.hidden)
    rows = [
        ["One rank", f"{1e3 * one:.0f}", "", ""],
        ["Two independent runs at once", f"{1e3 * both:.0f}", f"{2 * one / both:.2f}", ""],
    ]
    timings = [("Two ranks on one node", two, step.seconds(2, Link(0, math.inf)))]
    for rate, (seconds, _) in zip(MEGABITS, linked, strict=True):
        parts = step.seconds(1, Link(latency, 1e6 * rate / 8))
        timings.append((f"Two nodes at {rate} Mbit/s", seconds, parts))
    for name, seconds, parts in timings:
        model = f"{1e3 * sum(parts):.0f} ({sum(parts) / seconds - 1:+.0%})"
        rows.append([name, f"{1e3 * seconds:.0f}", f"{one / seconds:.2f}", model])

    sent, solves = linked[0][1].sent, linked[0][1].flow_solves or 1
    per_cell = sent / solves / (math.prod(case["domain"]["cells"]) / 2)
    return (
        f"{markdown.table(['Run', 'ms per step', 'Speed-up', 'The model, ms'], rows)}\n\n"
        f"Two ranks reach {both / two / 2:.0%} of the independent runs. A node sends the other "
        f"{sent / 1e6:.1f} MB in a step of {solves:.2f} flow solves, or {per_cell:.1f} bytes per "
        "local cell and flow solve."
    )
