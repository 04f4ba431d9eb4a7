"""A model of a 3D step on many ranks, from the counts of a few ranks that have the same pencils.

A sample of up to 3 × 3 pencils gives a rank's work, its halos and its particles' messages. Slabs of
the same size tell what part of them goes along a column of the process grid, and so between nodes.
Only the transposes and the relay of the line solves depend on the number of ranks. They are added
by formula. The solver also counts the work between sending a message and waiting for it, which
gives the bytes that a link carries meanwhile.
"""

import math
from dataclasses import dataclass

import numpy as np

from .. import markdown
from ..cases import Case
from ..errors import ToolError
from ..reader import Array
from .boxes import grown_cells, in_box
from .counts import LINK_RATES, Counter, Grid, times

SAMPLE = 3
"""With this many ranks along a side, each has all its neighbours."""

FADED = 41.5
"""The relay drops a line where it has decayed by e to this power."""

BATCH_CELLS = 24_576
"""The solver relays the lines of at most so many cells in one message."""


@dataclass(frozen=True)
class Link:
    latency: float
    bandwidth: float
    """Of one rank, in bytes per second."""

    def seconds(self, traffic: Array) -> float:
        """For a count of messages, and their bytes."""
        return float(traffic[0] * self.latency + traffic[1] / self.bandwidth)


IN_A_NODE = Link(0.5e-6, 2e9)


@dataclass(frozen=True)
class Step:
    """What a rank does in a step."""

    grid: Grid
    work: float
    in_row: Array
    in_column: Array
    """Its messages, and their bytes."""
    allreduces: float
    hidden: tuple[float, ...]
    """The bytes along the column that a link of each of the rates carries during the work."""

    def hidden_bytes(self, network: Link) -> float:
        """They are concave in the rate, so this is a lower bound."""
        return float(np.interp(network.bandwidth, [0, *LINK_RATES], [0, *self.hidden]))

    def split(self, per_node: int) -> tuple[Array, Array]:
        """The traffic inside a node, and between nodes."""
        if math.prod(self.grid) <= per_node:
            return self.in_row + self.in_column, np.zeros(2)
        if per_node % self.grid[0] == 0:
            return self.in_row, self.in_column
        return np.zeros(2), self.in_row + self.in_column

    def seconds(self, per_node: int, network: Link) -> list[float]:
        """Of work, of messages inside a node, and of waiting for those between nodes."""
        ranks, (near, far) = math.prod(self.grid), self.split(per_node)
        sums = np.array([2 * self.allreduces * math.log2(ranks), 0])
        if ranks > per_node:
            far = far + sums - [0, min(far[1], self.hidden_bytes(network))]
        else:
            near = near + sums
        return [self.work, IN_A_NODE.seconds(near), network.seconds(far)]


def predict(case: Case, cells: list[int], grid: Grid, counter: Counter) -> Step:
    """The step of a case in a box of these cells."""
    pencil = [cells[0], math.ceil(cells[1] / grid[0]), math.ceil(cells[2] / grid[1])]
    few = min(grid[0], SAMPLE), min(grid[1], SAMPLE)
    box = in_box(case, [pencil[0], pencil[1] * few[0], pencil[2] * few[1]])
    sample = counter.count(box, few)
    # Slabs of as many cells as the pencils have as many batches of lines.
    length = math.ceil(pencil[0] / few[0])
    box = in_box(case, [length, *box["domain"]["cells"][1:]])
    slabs = counter.count(box, (1, few[1])) if few[0] > 1 else sample
    in_column = np.array([slabs.messages, slabs.sent * pencil[0] / (length * few[0])])
    in_row = np.array([sample.messages, sample.sent]) - in_column
    for traffic, transposes, ranks, sampled in zip(
        (in_row, in_column), sample.transposes, grid, few, strict=True
    ):
        # A rank sends each of the others an equal part of its pencil.
        more = [ranks - sampled, 8 * math.prod(pencil) * (1 / sampled - 1 / ranks)]
        traffic += transposes * np.array(more)
    if grid[1] > SAMPLE and not sample.transposes[1]:
        in_column += sample.flow_solves * _long_waves(cells, grid)
    return Step(grid, sample.work, in_row, in_column, sample.allreduces, sample.hidden)


def _long_waves(cells: list[int], grid: Grid) -> Array:
    """A bound on the later rounds of the relay in a flow solve, on the first rank of a row.

    Each round reaches twice as far. A wave of angles θ along x and y decays at a rate κ with
    sinh²(κ/2) = Σ sin²(θ/2), and the ranks of a row take the waves along x in turn. The pressure
    and three components go both ways, in messages of their own for each batch of waves along y.
    """
    x, y = (np.sin(np.pi * (np.arange(count) // 2) / count) ** 2 for count in cells[:2])
    rates = 2 * np.arcsinh(np.sqrt(x[:: grid[0], None] + y))
    reaches = cells[2] // grid[1] * 2 ** np.arange(1, math.ceil(math.log2(grid[1])))
    passed = [rates * reach < FADED for reach in reaches]
    batches = math.ceil(math.prod(cells) / math.prod(grid) / BATCH_CELLS)
    messages = sum(math.ceil(batches * lines.any(axis=0).mean()) for lines in passed)
    return np.array([4 * messages, 8 * 8 * sum(map(np.count_nonzero, passed))])


def study(
    case: Case, side: int | None, counts: list[int], per_node: int, network: Link, counter: Counter
) -> str:
    """A table for a box of `side` cubed, or else for the cells of the case on each rank."""
    if len(case["domain"]["cells"]) != 3:
        raise ToolError("the model is for 3D cases")
    if any(ranks > per_node and ranks % per_node for ranks in counts):
        raise ToolError(f"the rank counts must fill their nodes of {per_node}. Set --per-node")
    rows, rates = [], []
    for ranks in counts:
        cells = [side] * 3 if side else grown_cells(case["domain"]["cells"], ranks)
        grid = counter.chosen_grid(in_box(case, cells), ranks, math.ceil(ranks / per_node))
        step = predict(case, cells, grid, counter)
        seconds = step.seconds(per_node, network)
        rates.append(math.prod(cells) / ranks / sum(seconds))
        row = [str(ranks), times(cells), times(grid)]
        row += [f"{messages:.0f}, {sent / 1e6:.1f} MB" for messages, sent in step.split(per_node)]
        row.append(f"{step.hidden_bytes(network) / 1e6 if ranks > per_node else 0:.1f}")
        rows.append(
            [*row, *(f"{1e3 * each:.0f}" for each in seconds), f"{rates[-1] / rates[0]:.0%}"]
        )
    header = ["Ranks", "Cells", "Grid", "Messages in a node", "Between nodes", "Hidden, MB"]
    header += ["Work, ms", "In a node, ms", "Between nodes, ms", "Efficiency"]
    return (
        f"{markdown.table(header, rows)}\n\n"
        f"A model, not a measurement: one step of one rank, on nodes of {per_node}. Between nodes "
        f"it assumes {1e6 * network.latency:g} µs per message and {network.bandwidth / 1e9:g} GB/s "
        f"per rank, and in a node {1e6 * IN_A_NODE.latency:g} µs and {IN_A_NODE.bandwidth / 1e9:g} "
        "GB/s. The efficiency is against the first row."
    )
