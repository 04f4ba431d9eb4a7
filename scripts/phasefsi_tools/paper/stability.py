"""Example 2: the energy at long steps with and without the stabilizer, and two sweeps."""

import sys

import numpy as np

from .. import markdown
from ..cases import Case, with_settings
from ..errors import RunError, ToolError
from ..plots.canvas import panels
from ..reader import Run, Table
from ..runner import is_finished
from .study import Study, describe, every, greatest_rise

STEPS = [0.1 / 2**halvings for halvings in range(4, 11)]
SWEPT_VALUES = [0.1, 0.05, 0.01, 0.005, 0.001]
SHORT: dict[str, object] = {"domain.cells": [48, 48], "time.end": 0.025}
COUPLED_TOLERANCE = 1e-8
"""Enough for the digits of the table, in about half the time of the default."""
EARLY = 2.0
"""A time before the dissolving particles meet in the middle, and U takes over."""
COLUMNS = [
    *(f"{name} at t = {EARLY:g}" for name in ("E", "Ê")),
    "Greatest |s₂ − 1| until then",
    "Last t",
    "Last E",
    "Last Ê",
    "Greatest rise of Ê",
]


def attempt(study: Study, name: str, case: Case) -> Run:
    """Runs a case. That the solver gives up at too long a step is a result here."""
    rows = {"diagnostics_every": every(case, 400), "checkpoint_every": 10000, "fields_every": 0}
    try:
        return study.run(name, with_settings(case, {"output": rows}))
    except RunError as error:
        output = study.output(name)
        if not (output / "case.toml").exists() or Run(output).summary().get("state") != "failed":
            raise
        print(error, file=sys.stderr)
        return Run(output)


def measures(run: Run, table: Table) -> list[str]:
    early = table["time"] <= EARLY * (1 + 1e-9)
    energies = [table["energy"], table["modified_energy"]]
    reached = table["time"][-1] >= EARLY * (1 - 1e-9)
    return [
        *(f"{values[early][-1]:.4g}" if reached else "" for values in energies),
        f"{np.abs(table['s2'][early] - 1).max():.2g}",
        f"{table['time'][-1]:.3g}" + ("" if is_finished(run.folder) else ", failed"),
        *(f"{values[-1]:.4g}" for values in energies),
        f"{greatest_rise(table['modified_energy']):.2g}",
    ]


def long_steps(study: Study, scheme: str) -> str:
    base = with_settings(study.case("example2", SHORT), {"time.scheme": scheme})
    steps = [step for step in STEPS[: 2 if study.short else None] if step >= study.smallest_step]
    if not steps:
        raise ToolError(f"--smallest-step leaves no run: the longest step is {STEPS[0]}")
    columns = {"modified_energy": "modified energy Ê", "energy": "energy E", "s2": "s₂"}
    if scheme == "coupled":
        del columns["s2"]
        base = with_settings(base, {"time.tolerance": COUPLED_TOLERANCE} | study.settings)
    figure, axes = panels(2, len(columns))
    rows = []
    for step in steps:
        for row, stabilizer in enumerate((base["time"]["stabilizer"], 0.0)):
            case = with_settings(base, {"time.step": step, "time.stabilizer": stabilizer})
            run = attempt(study, f"example2-{scheme}-S{stabilizer:g}-step{step:g}", case)
            table = run.diagnostics()
            for panel, (name, label) in zip(
                axes[row * len(columns) :], columns.items(), strict=False
            ):
                panel.plot(table["time"], table[name], linewidth=1, label=f"τ = {step:.3g}")
                panel.set(xlabel="time", ylabel=label, title=f"{scheme}, S = {stabilizer:g}")
            rows.append([f"{stabilizer:g}", f"{step:.3g}", *measures(run, table)])
    for panel in axes[1 :: len(columns)]:
        panel.set_yscale("log")
    axes[0].legend(fontsize="small")
    study.save(figure, f"example2-{scheme}")
    rows.sort(key=lambda row: row[0], reverse=True)
    return markdown.table(["S", "τ", *COLUMNS], rows)


def sweeps(study: Study) -> str:
    base = study.case("example2", SHORT | {"time.end": 0.001})
    figure, axes = panels(1, 3)
    rows = []
    for panel, (key, symbol) in enumerate(
        {"time.stabilizer": "S", "model.compliance": "ε"}.items()
    ):
        for number, value in enumerate(SWEPT_VALUES[: 2 if study.short else None]):
            case = with_settings(base, {key: value})
            name = f"S{case['time']['stabilizer']:g}-compliance{case['model']['compliance']:g}"
            run = attempt(study, f"example2-sweep-{name}", case)
            table, label = run.diagnostics(), f"{symbol} = {value:g}"
            axes[panel].plot(table["time"], table["energy"], f"C{number}", linewidth=1, label=label)
            axes[panel].plot(table["time"], table["modified_energy"], f"C{number}--")
            rows.append([label, *measures(run, table)])
        # E grows by sixteen decades in the end, so it leaves the panel.
        start, least = table["energy"][0], axes[panel].dataLim.ymin
        limits = (least - start / 4, 2 * start)
        axes[panel].set(xlabel="time", ylabel="E (solid) and Ê (dashed)", ylim=limits)
        axes[panel].legend(fontsize="small")
    particles = run.particles()
    kept = 100 * particles["volume"] / particles["volume"][0]
    axes[2].plot(particles["time"], kept)
    axes[2].set(xlabel="time", ylabel="volume of each particle (%)", title=label)
    study.save(figure, "example2-sweeps")
    marks = sorted({0, len(kept) // 10, 3 * len(kept) // 10, len(kept) - 1} - {0})
    left = [f"{kept[row].mean():.0f}% at t = {particles['time'][row, 0]:.3g}" for row in marks]
    note = f"{describe(base)}. Mean volume left at {label}: {', '.join(left)}."
    return f"{markdown.table(['Run', *COLUMNS], rows)}\n\n{note}"
