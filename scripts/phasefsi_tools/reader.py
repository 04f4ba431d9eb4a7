"""Reads an output folder, also while its run goes on: each call reads what is whole by then."""

import csv
import json
import re
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from .errors import NoDataError, ToolError

Array = NDArray[np.float64]
Table = dict[str, NDArray[Any]]
"""The columns of a table, by name."""

_COLUMN_TYPES = {"step": np.int64, "id": np.int64, "iterations": np.int64, "event": np.str_}


def read_table(path: Path) -> Table:
    """Reads a CSV table, less a last line that is still being written."""
    lines = path.read_text(encoding="utf-8").split("\n")[:-1]
    if not lines:
        raise NoDataError(f"{path} is still empty. Wait for the run's first step")
    names, rows = next(csv.reader(lines[:1])), lines[1:]
    kinds = [(name, "U32" if name == "event" else np.float64) for name in names]
    try:
        cells = np.loadtxt(rows, kinds, delimiter=",", ndmin=1) if rows else np.empty(0, kinds)
    except ValueError as error:
        raise ToolError(f"{path} is damaged: {error}") from error
    return {name: cells[name].astype(_COLUMN_TYPES.get(name, np.float64)) for name in names}


@dataclass(frozen=True)
class Snapshot:
    """The fields at one step, at cell centres. Data is read when asked for."""

    path: Path
    step: int
    time: float
    size: Array
    """The box, in x, y, z order."""
    cells: tuple[int, ...]
    """In x, y, z order. A 2D snapshot is one cell thick."""
    names: tuple[str, ...]
    """The fields that it holds."""

    @classmethod
    def open(cls, path: Path) -> "Snapshot":
        with _open_hdf5(path) as file:
            return cls(
                path,
                step=int(file.attrs["step"].item()),
                time=float(file.attrs["time"].item()),
                size=np.asarray(file.attrs["size"], dtype=np.float64),
                cells=file["pressure"].shape[::-1],
                names=tuple(name for name in file if isinstance(file[name], h5py.Dataset)),
            )

    def field(self, name: str) -> Array:
        """A field indexed [z, y, x], or [z, y, x, component]."""
        return self._read(name, ())

    def plane(self, name: str, axis: int = 2, index: int = 0) -> Array:
        """One layer of cells normal to an axis (x is 0). Only that layer is read."""
        return self._read(name, (slice(None),) * (2 - axis) + (index,))

    def centers(self, axis: int) -> Array:
        """The coordinates of the cell centres along an axis."""
        return (np.arange(self.cells[axis]) + 0.5) * float(self.size[axis] / self.cells[axis])

    def particles(self) -> dict[str, Array]:
        """The particles' position (wrapped into the box), radius, velocity and orientation."""
        with _open_hdf5(self.path) as file:
            return {name: data[()] for name, data in file.get("particles", {}).items()}

    def _read(self, name: str, selection: tuple[slice | int, ...]) -> Array:
        if name not in self.names:
            raise ToolError(f"{self.path} has no field {name}. It has {', '.join(self.names)}")
        with _open_hdf5(self.path) as file:
            return np.asarray(file[name][selection], dtype=np.float64)


def _open_hdf5(path: Path) -> Any:
    # A snapshot never changes once it has its name, and many cluster file systems have no locks.
    try:
        return h5py.File(path, "r", locking=False)
    except OSError as error:
        raise ToolError(f"{path} cannot be read: {error}") from error


class Run:
    """The output folder of a run."""

    def __init__(self, folder: str | Path) -> None:
        self.folder = Path(folder)
        if not (self.folder / "case.toml").is_file():
            raise ToolError(f"{folder} holds no case.toml. Name the folder given to --output")

    def case(self) -> dict[str, Any]:
        """The case as run, with its defaults."""
        return tomllib.loads((self.folder / "case.toml").read_text(encoding="utf-8"))

    def dimensions(self) -> int:
        return len(self.case()["domain"]["cells"])

    def summary(self) -> dict[str, Any]:
        """Timings, traffic and memory of the last job. Empty until one has ended."""
        path = self.folder / "summary.json"
        return dict(json.loads(path.read_bytes())) if path.is_file() else {}

    def diagnostics(self) -> Table:
        return self._table("diagnostics.csv")

    def events(self) -> Table:
        """Tumbles and bounces."""
        return self._table("events.csv")

    def particles(self) -> Table:
        """The particle table with each column as an array [time, id]."""
        table = self._table("particles.csv")
        count = int(table["id"].max(initial=-1)) + 1
        times = len(table["id"]) // count if count else 0
        return {name: cells[: times * count].reshape(times, count) for name, cells in table.items()}

    def particle(self, number: int) -> Table:
        """The rows of one particle."""
        return {name: cells[:, number] for name, cells in self.particles().items()}

    def snapshots(self) -> list[Snapshot]:
        """All snapshots, oldest first."""
        paths = sorted((self.folder / "fields").glob("step_*.h5"))
        return [Snapshot.open(path) for path in paths if re.fullmatch(r"step_\d+", path.stem)]

    def snapshot(self, time: float | None = None) -> Snapshot:
        """The snapshot nearest to a time, or else the newest."""
        snapshots = self.snapshots()
        if not snapshots:
            raise NoDataError(
                f"{self.folder} holds no snapshot. Set output.fields_every in the case"
            )
        if time is None:
            return snapshots[-1]
        return min(snapshots, key=lambda snapshot: abs(snapshot.time - time))

    def _table(self, name: str) -> Table:
        path = self.folder / name
        if not path.is_file():
            raise NoDataError(f"{path} is not there yet. Wait for the run's first step")
        return read_table(path)
