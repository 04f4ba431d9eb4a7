"""One figure of all that an analysis has found."""

from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from phasefsi_tools.plots.canvas import panels, space_log_ticks

from .blocks import Result


@dataclass(frozen=True)
class Panel:
    statistic: str
    prefix: str
    """Of the columns that it shows."""
    label: str
    scales: tuple[str, str] = ("linear", "linear")


_LABELS = {
    "lag": "lag [time]",
    "time": "time",
    "r": "distance r [length]",
    "size": "particles in the cluster",
    "k": "wavenumber k [1/length]",
}

_PANELS = [
    Panel("msd", "msd", "mean squared displacement [length²]", ("log", "log")),
    Panel("correlations", "heading", "⟨e(t)·e(t + lag)⟩ of the heading", ("log", "linear")),
    Panel("correlations", "velocity", "⟨u(t)·u(t + lag)⟩ [length²/time²]", ("log", "linear")),
    Panel("rdf", "g", "g(r)"),
    Panel("order", "", "order of the headings"),
    Panel("clusters", "share", "share of all particles", ("linear", "log")),
    Panel("profile", "density", "particles per volume"),
    Panel("profile", "velocity", "particles' velocity [length/time]"),
    Panel("flow_profile", "velocity", "flow [length/time]"),
    Panel("spectrum", "energy", "spectrum E(k) [length³/time²]", ("log", "log")),
    Panel("stress", "stress", "bulk stress [viscosity/time]"),
    Panel("viscosity", "relative_viscosity", "relative viscosity"),
]


def _draw(axes: Axes, panel: Panel, result: Result) -> None:
    across, *others = result.table
    names = [it for it in others if it.startswith(panel.prefix) and not it.endswith("_error")]
    is_positive = any(np.any(result[name] > 0) for name in names)
    xscale, yscale = panel.scales[0], panel.scales[1] if is_positive else "linear"
    for name in names:
        shown = (result[across] > 0) | (xscale != "log")
        shown &= (result[name] > 0) | (yscale != "log")
        x, y = result[across][shown], result[name][shown]
        label = name.removeprefix(panel.prefix).removesuffix("_order").strip("_") or "total"
        [line] = axes.plot(x, y, marker="." if len(x) < 60 else "", linewidth=1.2, label=label)
        if (errors := result.table.get(f"{name}_error")) is not None:
            low = np.maximum(y - errors[shown], y / 3 if yscale == "log" else -np.inf)
            axes.fill_between(x, low, y + errors[shown], color=line.get_color(), alpha=0.25, lw=0)
    axes.set(xlabel=_LABELS.get(across, f"{across} [length]"), xscale=xscale, yscale=yscale)
    axes.set_ylabel(panel.label)
    space_log_ticks(axes)
    if across == "size":
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    if len(names) > 1:
        axes.legend(fontsize="small", ncols=1 + len(names) // 5)


def overview(results: dict[str, Result]) -> Figure | None:
    """None if there is nothing to draw."""
    shown = [
        panel
        for panel in _PANELS
        if panel.statistic in results
        and any(name.startswith(panel.prefix) for name in results[panel.statistic].table)
    ]
    if not shown:
        return None
    columns = min(len(shown), 3 if len(shown) <= 9 else 4)
    figure, axes = panels(-(-len(shown) // columns), columns, (3.9, 3.3))
    for each, panel in zip(axes, shown, strict=False):
        _draw(each, panel, results[panel.statistic])
    for each in axes[len(shown) :]:
        each.set_axis_off()
    figure.supxlabel("In the units of the case. Bands are one standard error.", fontsize="small")
    return figure
