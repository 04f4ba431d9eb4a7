"""Output folders that no solver wrote, for statistics with known answers."""

import h5py
import numpy as np

from phasefsi_tools import Run
from phasefsi_tools.cases import case_text

GROUPS = {
    "center": ["x", "y", "z"],
    "velocity": ["vx", "vy", "vz"],
    "swim": ["px", "py", "pz"],
    "turn": ["qw", "qx", "qy", "qz"],
    "stresslet": ["sxx", "syy", "szz", "sxy", "sxz", "syz"],
    "amount": ["mass", "volume"],
}
COLUMNS = [name for names in GROUPS.values() for name in names]


def empty_run(folder, size, count=0, boundary=None, radius=1.0, **tables):
    folder.mkdir(parents=True, exist_ok=True)
    domain = {"size": size, "cells": [8] * len(size)}
    domain["boundary"] = boundary or ["periodic"] * len(size)
    case = {"domain": domain, "population": [{"count": count, "radius": radius}], **tables}
    (folder / "case.toml").write_text(case_text(case))
    return Run(folder)


def made_up_run(folder, size, times, center, *, in_hdf5=(), case=None, **groups):
    """Each group is [time, id, component]. Steps count from 1; those `in_hdf5` go into files."""
    shape = (len(times), center.shape[1])
    run = empty_run(folder, size, shape[1], **(case or {}))
    steps, ids = np.indices(shape)
    columns = {"step": steps + 1, "time": np.asarray(times)[steps], "id": ids}
    for group, names in GROUPS.items():
        values = np.asarray({"center": center, **groups}.get(group, [0.0]))
        for axis, name in enumerate(names):
            given = values[..., axis] if axis < values.shape[-1] else 0.0
            columns[name] = np.broadcast_to(given, shape)
    is_text = ~np.isin(steps[:, 0] + 1, in_hdf5)
    if is_text.any():
        rows = np.column_stack([cells[is_text].ravel() for cells in columns.values()])
        text = "".join(",".join(map(repr, row)) + "\n" for row in rows.tolist())
        (folder / "particles.csv").write_text(",".join(columns) + "\n" + text)
    for step in in_hdf5:
        (folder / "particles").mkdir(exist_ok=True)
        with h5py.File(folder / f"particles/step_{step:010}.h5", "w") as file:
            file.attrs.update(step=np.uint64(step), time=times[step - 1])
            file["id"] = np.arange(shape[1], dtype=np.uint64)
            file["particles/id"] = np.arange(shape[1], dtype=float)
            for name in COLUMNS:
                file[name] = columns[name][step - 1]
    return run


def add_snapshot(run, step, velocity):
    """`velocity` is [z, y, x, component]."""
    (run.folder / "fields").mkdir(exist_ok=True)
    with h5py.File(run.folder / f"fields/step_{step:010}.h5", "w") as file:
        file.attrs.update(step=step, time=float(step), size=[*run.case()["domain"]["size"], 1][:3])
        file["velocity"] = velocity
        file["pressure"] = file["phi"] = np.zeros(velocity.shape[:3])


def run_and_tumble(times, count, speed, rate, seed=1):
    """Exact centres and swimming velocities in 2D, as [time, id, axis]."""
    random = np.random.default_rng(seed)
    centers, swims = np.empty((2, len(times), count, 2))
    for number in range(count):
        runs = random.exponential(1 / rate, int(2 * rate * times[-1]) + 50)
        swim = speed * np.exp(2j * np.pi * random.random(len(runs)))
        begins, corners = np.cumsum(runs) - runs, np.cumsum(runs * swim) - runs * swim
        now = np.searchsorted(begins, times, side="right") - 1
        center = corners[now] + (times - begins[now]) * swim[now]
        centers[:, number], swims[:, number] = (
            it.view(float).reshape(-1, 2) for it in (center, swim[now])
        )
    return centers, swims
