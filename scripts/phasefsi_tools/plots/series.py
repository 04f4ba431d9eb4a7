"""Figures from the tables: energy, volume and s₂; paths and mean squared displacement."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..errors import NoDataError
from ..motion import free_paths, mean_squared_displacement
from ..reader import Run, Table
from .canvas import panels, space_log_ticks

_MOST_CURVES = 8
_MOST_PATHS = 200


def history(run: Run) -> Figure:
    diagnostics, particles = run.diagnostics(), run.particles(["mass", "volume"])
    figure, axes = panels(1, 3 if particles["id"].size else 2)
    time = diagnostics["time"]
    axes[0].plot(time, diagnostics["energy"], label="energy E")
    axes[0].plot(time, diagnostics["modified_energy"], "--", label="modified energy Ê")
    axes[0].set(xlabel="time", ylabel="energy")
    axes[0].legend()
    if particles["id"].size:
        _draw_volumes(axes[1], particles)
    axes[-1].plot(time, diagnostics["s2"] - 1)
    axes[-1].set(xlabel="time", ylabel="s₂ − 1")
    axes[-1].ticklabel_format(axis="y", scilimits=(-2, 3))
    return figure


def _draw_volumes(axes: Axes, particles: Table) -> None:
    time = particles["time"][:, 0]
    change = 100 * (particles["volume"] / particles["volume"][0] - 1)
    if change.shape[1] <= _MOST_CURVES:
        for number, curve in enumerate(change.T):
            axes.plot(time, curve, label=f"volume {number}")
    else:
        axes.fill_between(time, change.min(axis=1), change.max(axis=1), alpha=0.3, label="range")
        axes.plot(time, change.mean(axis=1), label="mean volume")
    mass = particles["mass"].sum(axis=1)
    axes.plot(time, 100 * (mass / mass[0] - 1), "k:", label="total ∫φ")
    axes.set(xlabel="time", ylabel="change (%)")
    axes.legend(fontsize="small")


def paths(run: Run) -> Figure:
    """The unwrapped paths, in 3D seen from two sides, and their mean squared displacement."""
    times, centers = free_paths(run)
    if len(times) < 2 or centers.shape[1] == 0:
        raise NoDataError(f"{run.folder} holds no paths: they need a free particle and two rows")
    size = run.case()["domain"]["size"]
    views = [(0, 1), (0, 2)][: len(size) - 1]
    figure, axes = panels(1, len(views) + 1, (3.8, 3.6))
    shown = centers[:, :_MOST_PATHS]
    title = f"{_MOST_PATHS} of {centers.shape[1]} paths" if shown.size < centers.size else ""
    for panel, (across, up) in zip(axes, views, strict=False):
        box = np.array([[0, 1, 1, 0, 0], [0, 0, 1, 1, 0]]) * [[size[across]], [size[up]]]
        panel.plot(*box, color="0.7", linewidth=0.8)
        panel.plot(shown[..., across], shown[..., up], linewidth=1, marker=".", markevery=[-1])
        panel.set(xlabel="xyz"[across], ylabel="xyz"[up], aspect="equal", title=title)

    lags, squares = mean_squared_displacement(times, centers)
    axes[-1].plot(lags, squares, ".-")
    axes[-1].set(xlabel="lag", ylabel="mean squared displacement")
    if squares.min() > 0:
        axes[-1].set(xscale="log", yscale="log")
        space_log_ticks(axes[-1])
    return figure
