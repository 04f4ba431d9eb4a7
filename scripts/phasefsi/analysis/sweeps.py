"""The means of many runs in one table."""

import csv
import logging
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Unpack

import numpy as np
from numpy.typing import NDArray

from phasefsi_tools.cases import inline
from phasefsi_tools.errors import InputError, NoDataError, ToolError
from phasefsi_tools.reader import Table

from .blocks import Mean, Result
from .catalogue import Source, as_run, attempt
from .options import Options

_WITH_MEANS = ["diagnostics", "msd", "order", "clusters", "stress"]

_log = logging.getLogger("phasefsi")


def all_means(results: dict[str, Result]) -> dict[str, Mean]:
    return {name: mean for result in results.values() for name, mean in result.means.items()}


def gather(
    runs: str | os.PathLike[str] | Iterable[Source],
    statistics: Iterable[str] | None = None,
    **options: Unpack[Options],
) -> Table:
    """One row for each run of a sweep's folder, or of a list.

    The columns are those of the sweep's index, or else the keys in which the cases differ; then
    `time`, which the run has reached; then each mean and its error. What a run lacks is NaN.
    """
    if isinstance(runs, str | os.PathLike):
        rows = _read_index(Path(runs))
        folders = [Path(runs, row["folder"]) for row in rows]
    else:
        listed = [as_run(run) for run in runs]
        folders = [run.folder for run in listed]
        keys = _differences([_flat(run.case()) for run in listed])
        rows = [{"folder": str(folder)} | row for folder, row in zip(folders, keys, strict=True)]
    found = [_means_of(folder, statistics or _WITH_MEANS, options) for folder in folders]
    if not any(found):
        raise NoDataError("none of the runs has data in these times")
    rows = [row | means for row, means in zip(rows, found, strict=True)]
    names = dict.fromkeys(name for row in rows for name in row)
    return {name: _column([row.get(name, np.nan) for row in rows]) for name in names}


def _read_index(sweep: Path) -> list[dict[str, Any]]:
    if not (sweep / "index.csv").is_file():
        raise ToolError(f"{sweep} holds no index.csv. Name a sweep's folder, or a list of runs")
    with (sweep / "index.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    if not all(row.get("folder") for row in rows):
        raise ToolError(f"{sweep / 'index.csv'} is damaged: each row needs a folder")
    return rows


def _flat(value: object, key: str = "") -> dict[str, Any]:
    """A case by keys such as `population.0.beta`."""
    if isinstance(value, list) and any(isinstance(item, dict) for item in value):
        value = dict(enumerate(value))
    if not isinstance(value, dict):
        return {key[1:]: value if isinstance(value, str) else inline(value)}
    return {k: v for name, item in value.items() for k, v in _flat(item, f"{key}.{name}").items()}


def _differences(cases: list[dict[str, Any]]) -> list[dict[str, Any]]:
    keys = {key for case in cases for key in case}
    varied = {key for key in keys if len({case.get(key) for case in cases}) > 1}
    return [{key: value for key, value in case.items() if key in varied} for case in cases]


def _means_of(folder: Path, statistics: Iterable[str], options: Options) -> dict[str, float]:
    """A run that is missing or damaged does not hold up the others."""
    try:
        run = as_run(folder)
        means = all_means(attempt(run, statistics, options)[0])
    except InputError:
        raise
    except ToolError as error:
        _log.warning("%s is left out: %s", folder, error)
        return {}
    if doubtful := [name for name, mean in means.items() if mean.is_correlated]:
        _log.warning(
            "%s: blocks are correlated, so errors are too small: %s", folder, ", ".join(doubtful)
        )
    row = {"time": run.summary().get("time", np.nan)} if means else {}
    for name, mean in means.items():
        row |= {name: mean.value, f"{name}_error": mean.error}
    return row


def _column(cells: list[Any]) -> NDArray[Any]:
    """Numbers if all are, and whole ones if all are written so."""
    for kind in (np.int64, np.float64):
        try:
            return np.array([str(cell) for cell in cells]).astype(kind)
        except (ValueError, OverflowError):
            continue
    return np.array(["" if cell is np.nan else str(cell) for cell in cells])
