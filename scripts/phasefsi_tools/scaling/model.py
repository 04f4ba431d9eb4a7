"""A latency and bandwidth model of a 3D step on many ranks, fitted to counted traffic.

On a process grid P₁ × P₂, each split axis adds halo messages the size of a face of the pencil,
and transposes in which a rank sends the share 1 − 1/Pᵢ of its cells to Pᵢ − 1 others. How many of
each a step has is fitted to runs on few ranks, and tested on a process grid left out of the fit.
"""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from .. import markdown
from ..cases import Case, with_settings
from ..errors import ToolError
from ..reader import Array
from ..runner import run_case

Grid = tuple[int, int]

FITTED: list[Grid] = [(1, 2), (1, 4), (2, 1), (4, 1), (2, 2)]
HELD_OUT: Grid = (4, 4)


def terms(cells: list[int], grid: Grid) -> Array:
    """What the messages (row 0) and the bytes (row 1) of a rank are sums of."""
    local = [cells[0], cells[1] / grid[0], cells[2] / grid[1]]
    volume = math.prod(local)
    messages = [term for ranks in grid for term in (ranks > 1, ranks - 1)]
    # A face includes the ghosts of the axes before it.
    faces = [(local[0] + 2) * local[2], (local[0] + 2) * (local[1] + 2)]
    sizes = [
        term
        for ranks, face in zip(grid, faces, strict=True)
        for term in ((ranks > 1) * face, volume * (1 - 1 / ranks))
    ]
    return np.array([messages, sizes], dtype=np.float64)


@dataclass(frozen=True)
class Model:
    weights: Array
    allreduces: float
    seconds_per_cell: float
    latency: float
    bandwidth: float

    def traffic(self, cells: list[int], grid: Grid) -> Array:
        """The messages and bytes that a rank sends in a step."""
        return np.asarray((self.weights * terms(cells, grid)).sum(axis=1))

    def seconds(self, cells: list[int], grid: Grid) -> list[float]:
        """Work, latency and transfer in a step, with no overlap among them."""
        ranks = math.prod(grid)
        messages, sent = self.traffic(cells, grid)
        waits = messages + self.allreduces * 2 * math.log2(ranks)
        work = self.seconds_per_cell * math.prod(cells) / ranks
        return [work, waits * self.latency, sent / self.bandwidth]


def fit(cells: list[int], counted: dict[Grid, Array]) -> Array:
    matrices = np.array([terms(cells, grid) for grid in counted])
    totals = np.array(list(counted.values()))
    return np.array([np.linalg.lstsq(matrices[:, row], totals[:, row])[0] for row in (0, 1)])


def predict(case: Case, side: int, latency: float, bandwidth: float, folder: Path) -> str:
    cells = case["domain"]["cells"]
    if len(cells) != 3 or "population" in case or case.get("model", {}).get("support") == "window":
        raise ToolError("the model is for 3D cases whose particles live on the whole grid")
    summaries = {
        grid: run_case(
            with_settings(case, {"domain.ranks": list(grid)}),
            folder / f"grid-{grid[0]}-{grid[1]}",
            math.prod(grid),
            timeout=900,
        ).summary()
        for grid in [(1, 1), *FITTED, HELD_OUT]
    }
    counted = {
        grid: np.array([summary["traffic"]["messages"], summary["traffic"]["bytes"]])
        for grid, summary in summaries.items()
    }
    weights = fit(cells, {grid: counted[grid] for grid in FITTED})
    per_cell = summaries[1, 1]["seconds_per_step"] / math.prod(cells)
    allreduces = summaries[HELD_OUT]["traffic"]["allreduces"]
    model = Model(weights, allreduces, per_cell, latency, bandwidth)

    rows, target = [], [side] * 3
    for ranks in (64, 256, 1024, 4096):
        grids = [(2**k, ranks >> k) for k in range(ranks.bit_length())]
        usable = [grid for grid in grids if max(grid) <= side // 2]
        grid = min(usable, key=lambda each: sum(model.seconds(target, each)))
        (messages, sent), parts = model.traffic(target, grid), model.seconds(target, grid)
        times = [
            f"{1e3 * seconds:.3g}" if seconds < 1 else f"{1e3 * seconds:.0f}" for seconds in parts
        ]
        share = f"{parts[0] / sum(parts):.0%}"
        rows.append(
            [ranks, f"{grid[0]}×{grid[1]}", f"{messages:.0f}", f"{sent / 1e6:.0f}", *times, share]
        )
    header = ["Ranks", "Best grid", "Messages", "MB", "Work, ms", "Latency, ms", "Transfer, ms"]
    misses = model.traffic(cells, HELD_OUT) / counted[HELD_OUT] - 1
    return (
        f"{markdown.table([*header, 'Efficiency'], rows)}\n\n"
        f"A model, not a measurement: one step on {side}³, per rank. "
        f"It assumes {1e6 * latency:g} µs per message and {bandwidth / 1e9:g} GB/s per rank, "
        f"and takes {1e9 * per_cell:.0f} ns per cell from one rank. "
        f"On {HELD_OUT[0]}×{HELD_OUT[1]} ranks, left out of the fit, it is off "
        f"by {misses[0]:+.1%} in messages and {misses[1]:+.1%} in bytes."
    )
