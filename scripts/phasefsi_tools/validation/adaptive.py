"""Lets a row run with its step left out, and read the result as if the step had been its own."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..cases import Case, with_settings
from ..reader import Array, Run, Table


def without_step(case: Case) -> Case:
    """The tables get every step. Only the snapshots and the end make a step land."""
    settings = {
        "time.step": None,
        "time.end": round(case["time"]["end"] / case["time"]["step"]) * case["time"]["step"],
        "output.diagnostics_every": 1,
        "output.fields_every": 0,
        "output.fields_interval": case["output"].get("fields_every", 0) * case["time"]["step"],
    }
    return with_settings(case, settings)


class Resampled(Run):
    """Its tables are interpolated to the rows that `case` would have had."""

    def __init__(self, folder: Path, case: Case) -> None:
        super().__init__(folder)
        self._step = case["time"]["step"]
        last = round(case["time"]["end"] / self._step)
        every = case["output"].get("diagnostics_every", 100) or last
        self._steps = np.unique([*range(0, last, every), last])

    def case(self) -> Case:
        return with_settings(super().case(), {"time.step": self._step})

    def diagnostics(self) -> Table:
        return self._resampled(super().diagnostics())

    def particles(self, columns: Sequence[str] | None = None) -> Table:
        return self._resampled(super().particles(columns))

    def _resampled(self, table: Table) -> Table:
        known = table["time"].reshape(len(table["time"]), -1)[:, 0]
        places = np.interp(self._steps * self._step, known, np.arange(len(known)))

        def column(name: str, values: Array) -> Array:
            # Step 0 comes before any solve, so only its poses mean something.
            is_state = name in ("time", "x", "y", "z") or name.startswith("q")
            at = places if is_state else np.where(places > 0, np.maximum(places, 1), 0)
            before = np.minimum(at.astype(int), len(known) - 2)
            share = (at - before).reshape(-1, *[1] * (values.ndim - 1))
            return np.asarray(values[before] + share * (values[before + 1] - values[before]))

        resampled = {name: column(name, values) for name, values in table.items()}
        return resampled | {"step": np.rint(resampled["time"] / self._step)}
