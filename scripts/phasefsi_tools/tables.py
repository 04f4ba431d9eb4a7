"""Reads tables in batches, so that they may be larger than the memory."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from .errors import NoDataError, ToolError

Table = dict[str, NDArray[Any]]
"""The columns of a table, by name."""

BATCH_BYTES = 1 << 23
"""Of text that is read at once."""

_COLUMN_TYPES = {"step": np.int64, "id": np.int64, "iterations": np.int64, "event": np.str_}
_KEYS = ("step", "time", "id")


def open_hdf5(path: Path) -> Any:
    # A file never changes once it has its name, and many cluster file systems have no locks.
    try:
        return h5py.File(path, "r", locking=False)
    except OSError as error:
        raise ToolError(f"{path} cannot be read: {error}") from error


def step_files(folder: Path) -> dict[int, Path]:
    """The whole HDF5 files of a folder by their step, oldest first."""
    paths = sorted(folder.glob("step_*.h5"))
    return {int(path.stem[5:]): path for path in paths if re.fullmatch(r"step_\d+", path.stem)}


def joined(batches: Iterable[Table]) -> Table:
    parts = list(batches)
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def sliced(table: Table, rows: slice | NDArray[Any]) -> Table:
    return {name: cells[rows] for name, cells in table.items()}


def header(path: Path) -> list[str]:
    if not path.is_file():
        raise NoDataError(f"{path} is not there yet. Wait for the run's first step")
    with path.open(encoding="utf-8", errors="replace") as file:
        line = file.readline()
    if not line.endswith("\n"):
        raise NoDataError(f"{path} is still empty. Wait for the run's first step")
    return next(csv.reader([line]))


def csv_batches(path: Path, columns: Sequence[str] | None = None) -> Iterator[Table]:
    """One batch or more of a table's rows, less a last line that is still being written."""
    names = header(path)
    wanted = [name for name in names if columns is None or name in columns]
    kinds = [(name, "U32" if name == "event" else np.float64) for name in wanted]
    places = None if wanted == names else [names.index(name) for name in wanted]
    with path.open(encoding="utf-8", errors="replace") as file:
        file.readline()
        has_more = True
        while has_more:
            lines = file.readlines(BATCH_BYTES)
            has_more = bool(lines) and lines[-1].endswith("\n")
            rows = lines if has_more else lines[:-1]
            cells = np.empty(0, kinds)
            try:
                if rows:
                    cells = np.loadtxt(rows, kinds, delimiter=",", usecols=places, ndmin=1)
            except ValueError as error:
                raise ToolError(f"{path} is damaged: {error}") from error
            yield {name: cells[name].astype(_COLUMN_TYPES.get(name, np.float64)) for name in wanted}


class ParticleTable:
    """The particles' rows, which restarts may have spread over a CSV file and HDF5 files."""

    def __init__(self, folder: Path) -> None:
        self._text = folder / "particles.csv"
        self._files = step_files(folder / "particles")
        self._has_text = self._text.is_file() or not self._files
        names = header(self._text) if self._has_text else list(_KEYS)
        if self._files:
            with open_hdf5(self._files[max(self._files)]) as file:
                names += [name for name in file if isinstance(file[name], h5py.Dataset)]
        self.names = list(dict.fromkeys(names))

    def lacks(self, name: str) -> bool:
        """A run without particles lacks nothing."""
        return name not in self.names and len(self.names) > len(_KEYS)

    def batches(self, columns: Sequence[str] | None = None) -> Iterator[Table]:
        """Whole steps in their order, as columns [time, id]. What a step lacks is NaN."""
        names = self.names if columns is None else list(dict.fromkeys([*_KEYS, *columns]))
        for batch in self._merged(names):
            shape = batch["id"].shape
            yield {name: batch[name] if name in batch else np.full(shape, np.nan) for name in names}

    def _merged(self, names: Sequence[str]) -> Iterator[Table]:
        waiting = sorted(self._files, reverse=True)
        for batch in self._text_batches(names) if self._has_text else ():
            while len(steps := batch["step"][:, 0]):
                while waiting and waiting[-1] <= steps[0]:
                    if (step := waiting.pop()) < steps[0]:
                        yield from self._file_batch(step, names)
                cut = int(np.searchsorted(steps, waiting[-1])) if waiting else len(steps)
                yield sliced(batch, slice(cut))
                batch = sliced(batch, slice(cut, None))
        for step in reversed(waiting):
            yield from self._file_batch(step, names)

    def _file_batch(self, step: int, names: Sequence[str]) -> Iterator[Table]:
        with open_hdf5(self._files[step]) as file:
            columns = {name: file[name][()][None] for name in names if name in file}
            time = file.attrs["time"].item()
        ids = columns["id"].astype(np.int64)
        if ids.size:
            keys = {"step": np.full_like(ids, step), "time": np.full(ids.shape, time), "id": ids}
            order = np.argsort(ids[0])
            yield {name: cells[:, order] for name, cells in (columns | keys).items()}

    def _text_batches(self, names: Sequence[str]) -> Iterator[Table]:
        parts: list[Table] = []
        count = 0
        for part in csv_batches(self._text, names):
            parts.append(part)
            held = sum(len(part["id"]) for part in parts)
            # The second step shows how many rows each has.
            if not count and (later := np.count_nonzero(part["step"] != parts[0]["step"][:1])):
                count = held - int(later)
            if count and held >= count:
                rows, whole = joined(parts), held - held % count
                yield self._by_step(sliced(rows, slice(whole)), count)
                parts = [sliced(rows, slice(whole, None))]
        if not count and held:
            yield self._by_step(joined(parts), held)

    def _by_step(self, rows: Table, count: int) -> Table:
        batch = {name: cells.reshape(-1, count) for name, cells in rows.items()}
        if np.any(batch["id"] != np.arange(count)) or np.any(np.diff(batch["step"])):
            raise ToolError(f"{self._text} is damaged: a step lacks the ids 0 to {count - 1}")
        return batch
