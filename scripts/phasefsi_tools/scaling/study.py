"""Strong and weak scaling: makes the cases, runs them or writes Slurm jobs, and reports."""

import json
import math
import shlex
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from .. import markdown
from ..cases import Case, case_text, with_settings
from ..errors import NoDataError, ToolError
from ..plots.canvas import panels, save
from ..reader import Run
from ..runner import binary, is_finished
from .boxes import grown
from .counts import run_after

Summary = dict[str, Any]

JOB = """#!/bin/bash
#SBATCH --job-name=phasefsi-scaling
#SBATCH --ntasks={ranks}
#SBATCH --time=00:30:00
#SBATCH --exclusive
#SBATCH --output=phasefsi-%j.log

set -euo pipefail
output={output}
built={binary}
export SLURM_KILL_BAD_EXIT=1
read -ra launcher <<<"${{MPIEXEC:-mpirun}}"
run() {{
    "${{launcher[@]}}" -n {ranks} "${{PHASEFSI:-$built}}" run "$output.toml" --output "$output" "$@"
}}
{runs}
"""


def start(
    kind: str, case: Case, untimed: int, counts: list[int], folder: Path, slurm: bool
) -> list[Path]:
    """Runs the study, or else writes and returns its Slurm jobs."""
    if kind == "weak" and any(count % counts[0] for count in counts):
        raise ToolError(f"in a weak study each rank count must be a multiple of {counts[0]}")
    case = with_settings(case, {"domain.ranks": None})
    cases = {n: grown(case, n // counts[0]) if kind == "weak" else case for n in counts}
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "study.json").write_text(
        json.dumps({"kind": kind, "ranks": counts, "untimed": untimed})
    )
    jobs, settled = [], untimed * case["time"]["step"]
    runs = f"run --overwrite{f' --set time.end={settled}; run --restart' if untimed else ''}"
    for ranks, each in cases.items():
        output = _output(folder.resolve(), ranks)
        (output / "summary.json").unlink(missing_ok=True)
        if slurm:
            output.with_suffix(".toml").write_text(case_text(each), encoding="utf-8")
            paths = {"output": shlex.quote(str(output)), "binary": shlex.quote(binary())}
            jobs.append(output.with_suffix(".sbatch"))
            jobs[-1].write_text(JOB.format(ranks=ranks, runs=runs, **paths), encoding="utf-8")
        else:
            run_after(each, untimed, output, ranks)
    return jobs


def _output(folder: Path, ranks: int) -> Path:
    return folder / f"ranks-{ranks:05}"


def speedups(summaries: list[Summary], cells: list[int]) -> list[float]:
    """Cells stepped per second, against the first run. That serves strong and weak studies."""
    rates = [n / each["seconds_per_step"] for n, each in zip(cells, summaries, strict=True)]
    return [rate / rates[0] for rate in rates]


def report(folder: Path) -> str:
    """Draws scaling.png and returns the table, from the runs that have finished."""
    if not (folder / "study.json").is_file():
        raise ToolError(f"{folder} holds no study. Name the --output of a strong or weak one")
    study = json.loads((folder / "study.json").read_bytes())
    ended = [ranks for ranks in study["ranks"] if is_finished(_output(folder, ranks))]
    done = [
        n for n in ended if Run(_output(folder, n)).summary()["steps"] > study.get("untimed", 0)
    ]
    if not done:
        raise NoDataError(f"no run in {folder} has finished yet")
    runs = [Run(_output(folder, ranks)) for ranks in done]
    summaries = [run.summary() for run in runs]
    grids = [run.case()["domain"]["cells"] for run in runs]
    gains = speedups(summaries, [math.prod(grid) for grid in grids])
    efficiencies = [gain * done[0] / ranks for gain, ranks in zip(gains, done, strict=True)]
    save(_figure(study["kind"], summaries, gains, efficiencies), folder / "scaling.png")

    phases = list(summaries[0]["phases"])
    rows = [
        [
            summary["ranks"],
            "×".join(map(str, grid)),
            f"{1e3 * summary['seconds_per_step']:.4g}",
            f"{gain:.2f}",
            f"{efficiency:.0%}",
            *(f"{1e3 * summary['phases'][phase]['mean']:.3g}" for phase in phases),
        ]
        for summary, grid, gain, efficiency in zip(
            summaries, grids, gains, efficiencies, strict=True
        )
    ]
    header = ["Ranks", "Cells", "ms per step", "Speed-up", "Efficiency", *phases]
    waiting = [ranks for ranks in study["ranks"] if ranks not in done]
    text = markdown.table(header, rows) + "\n\nPhases are in ms per step, as means over the ranks."
    text += f" Not finished: {waiting} ranks.\n" if waiting else "\n"
    (folder / "scaling.md").write_text(text, encoding="utf-8")
    return text


def _figure(
    kind: str, summaries: list[Summary], gains: list[float], efficiencies: list[float]
) -> Figure:
    figure, [left, middle, right] = panels(1, 3, (3.8, 3.2))
    ranks = np.array([summary["ranks"] for summary in summaries])
    left.loglog(ranks, gains, "o-", label="measured")
    left.loglog(ranks, ranks / ranks[0], "k:", label="ideal")
    left.set(ylabel="speed-up", title=f"{kind} scaling")
    left.legend()
    middle.semilogx(ranks, efficiencies, "o-")
    middle.set(ylabel="efficiency", ylim=(0, 1.1 * max(efficiencies)))
    for phase in summaries[0]["phases"]:
        times = [1e3 * summary["phases"][phase]["mean"] for summary in summaries]
        if min(times) > 0:
            right.loglog(ranks, times, "o-", markersize=3, label=phase)
    right.set(ylabel="ms per step")
    right.legend(fontsize="small", loc="center left", bbox_to_anchor=(1, 0.5))
    for panel in (left, middle, right):
        panel.set_xticks(ranks, [str(count) for count in ranks])
        panel.set_xticks([], minor=True)
        panel.set_xlabel("ranks")
    return figure
