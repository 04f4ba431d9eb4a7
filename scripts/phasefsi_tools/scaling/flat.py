"""Whether a rank's messages, bytes, memory and work grow with the ranks, at the same share."""

import math

from .. import markdown
from ..cases import Case
from ..errors import ToolError
from .boxes import grown, in_box
from .counts import Counter, Counts, Grid, times

FLAT = 0.2


def check(share: Case, counts: list[int], counter: Counter) -> tuple[str, bool]:
    """A table for `share` on each rank, and whether it is flat where the pencils keep their shape.

    Those stand two in a row, and the box grows along the last axis. In the other series it grows
    on all sides, so that the pencils become longer and thinner.
    """
    if len(counts) < 2 or counts[0] % 2 or any(ranks % counts[0] for ranks in counts):
        raise ToolError("give two rank counts or more: an even one, and multiples of it")
    first = grown(share, counts[0])
    *others, last = first["domain"]["cells"]
    long = [(in_box(first, [*others, last * n // counts[0]]), (2, n // 2)) for n in counts]
    boxes = {ranks: grown(share, ranks) for ranks in counts}
    cubic = [(box, counter.chosen_grid(box, ranks, 1)) for ranks, box in boxes.items()]
    (same, growth), (thinner, _) = _series(long, counter), _series(cubic, counter)
    header = ["Pencils", "Cells", "Grid", "Messages", "MB sent", "Memory, MB", "Work, ms"]
    rows = [["the same", *row] for row in same] + [["thinner", *row] for row in thinner]
    return markdown.table([*header, "Allreduces", "Flow solves"], rows), growth <= FLAT


def _series(runs: list[tuple[Case, Grid]], counter: Counter) -> tuple[list[list[str]], float]:
    """The rows, and the greatest share by which a figure exceeds that of the first run."""
    counted = [counter.count(case, grid) for case, grid in runs]
    rows, growth = [], 0.0
    for (case, grid), counts in zip(runs, counted, strict=True):
        row = [times(case["domain"]["cells"]), times(grid)]
        for figure, first in zip(_figures(counts), _figures(counted[0]), strict=True):
            growth = max(growth, figure / first - 1)
            change = "" if counts is counted[0] else f" ({figure / first - 1:+.0%})"
            row.append(f"{figure:.{max(0, 2 - math.floor(math.log10(figure)))}f}{change}")
        rows.append([*row, f"{counts.allreduces:.1f}", f"{counts.flow_solves:.2f}"])
    return rows, growth


def _figures(counts: Counts) -> list[float]:
    return [counts.messages, counts.sent / 1e6, counts.memory / 1e6, 1e3 * counts.work]
