"""Example 1: orders of accuracy, from the differences between successive refinements."""

from dataclasses import dataclass
from itertools import pairwise, product

import numpy as np
from matplotlib.axes import Axes

from .. import markdown
from ..cases import Case, with_settings
from ..plots.canvas import panels
from ..reader import Array
from .study import Study, every

QUANTITIES = {"phi": "φ", "velocity": "v", "pressure": "p"}
NORMS = ("L²", "L∞")
VARIANTS = list(product(("coupled", "decoupled"), ("cn", "bdf2")))

Fields = dict[str, Array]


@dataclass(frozen=True)
class Ladder:
    """Runs that each halve the step or the cell size of the one before."""

    scheme: str
    method: str
    refined: str
    """"time" or "space"."""
    levels: list[tuple[int, float]]
    """The cells per axis and the step."""

    def sizes(self) -> list[float]:
        return [step if self.refined == "time" else 1 / cells for cells, step in self.levels]


def ladder(scheme: str, method: str, refined: str, short: bool) -> Ladder:
    # The decoupled scheme reaches its order only at steps far below the paper's five.
    # With Crank–Nicolson the differences in φ are then near round-off after twelve.
    decoupled = (14 if method == "bdf2" else 12, 3.125e-5)
    # At longer steps, coupled Crank–Nicolson rings in v, which hides the order in space.
    halvings, step = (6, 1.25e-4) if scheme == "coupled" else decoupled
    if refined == "time":
        levels = [(32, 1e-3 / 2**level) for level in range(3 if short else halvings)]
    else:
        levels = [(8 * 2**level, step) for level in range(3 if short else 6)]
    return Ladder(scheme, method, refined, levels)


def final_fields(study: Study, base: Case, runs: Ladder, cells: int, step: float) -> Fields:
    settings = {"time.scheme": runs.scheme, "time.method": runs.method, "time.step": step}
    case = with_settings(base, {**settings, "domain.cells": [cells, cells]})
    case = with_settings(case, {"output.fields_every": every(case, 1)})
    name = f"example1-{runs.scheme}-{runs.method}-{cells}-{every(case, 1)}"
    ranks = min(study.ranks, max(1, cells // 64))
    run = study.run(name, case, ranks)
    fields = {quantity: run.snapshot().plane(quantity) for quantity in QUANTITIES}
    if (runs.scheme, runs.method) == ("coupled", "cn"):
        # Its pressure belongs to half steps, so take the mean of the two around the end.
        further = {"output.fields_every": 1, "time.end": case["time"]["end"] + step}
        last = max(run.folder.glob("checkpoints/*.h5"))
        after = study.run(f"{name}-next", with_settings(case, further), ranks, last)
        fields["pressure"] = (fields["pressure"] + after.snapshot().plane("pressure")) / 2
    return fields


def difference(coarse: Array, fine: Array) -> tuple[float, float]:
    """The L² and L∞ norms on the unit square, with a finer grid averaged onto the coarse one."""
    cells, ratio = len(coarse), len(fine) // len(coarse)
    averaged = fine.reshape(cells, ratio, cells, ratio, -1).mean(axis=(1, 3))
    gaps = np.linalg.norm(averaged - coarse.reshape(cells, cells, -1), axis=-1)
    return float(np.sqrt(np.mean(gaps**2))), float(gaps.max())


def errors(study: Study, base: Case, runs: Ladder) -> Array:
    """Indexed [level, quantity, norm]."""
    results = [final_fields(study, base, runs, *level) for level in runs.levels]
    pairs = pairwise(results)
    return np.array([[difference(a[name], b[name]) for name in QUANTITIES] for a, b in pairs])


def draw(axes: Axes, runs: Ladder, found: Array) -> None:
    sizes = np.array(runs.sizes()[:-1])
    for (number, symbol), (index, norm) in product(
        enumerate(QUANTITIES.values()), enumerate(NORMS)
    ):
        style = f"C{number}" + ("o-", "x:")[index]
        axes.loglog(sizes, found[:, number, index], style, markersize=3, label=f"{symbol}, {norm}")
    axes.loglog(sizes, found[-1].min() / 4 * (sizes / sizes[-1]) ** 2, "k--", label="order 2")
    axes.set(title=f"{runs.scheme}, {runs.method.upper()}", xlabel="τh"[runs.refined == "space"])
    axes.minorticks_off()


def orders(study: Study) -> str:
    base = study.case("example1", {"time.end": 0.004})
    figure, axes = panels(2, len(VARIANTS), (2.8, 2.9))
    rows = []
    for panel, (refined, variant) in zip(axes, product(("time", "space"), VARIANTS), strict=True):
        runs = ladder(*variant, refined, study.short)
        found = errors(study, base, runs)
        draw(panel, runs, found)
        observed = np.log2(found[:-1] / found[1:])
        # The paper stops at the fifth level.
        for level in sorted({min(2, len(observed) - 1), len(observed) - 1}):
            cells, step = runs.levels[level + 2]
            pairs = [f"{l2:.2f}, {largest:.2f}" for l2, largest in observed[level]]
            rows.append([refined, panel.get_title(), f"{cells}²", f"{step:.3g}", *pairs])
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=7)
    figure.supylabel("difference from the next finer run", fontsize="medium")
    study.save(figure, "example1-orders")
    columns = [f"{symbol}: {', '.join(NORMS)}" for symbol in QUANTITIES.values()]
    return markdown.table(["Order in", "Scheme", "Finest grid", "Finest τ", *columns], rows)
