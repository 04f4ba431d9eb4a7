"""Reads an output folder, also while its run goes on: each call reads what is whole by then."""

import json
import tomllib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from .errors import NoDataError, ToolError
from .tables import ParticleTable, csv_batches, joined, open_hdf5, step_files
from .tables import Table as Table

Array = NDArray[np.float64]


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
        with open_hdf5(path) as file:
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
        with open_hdf5(self.path) as file:
            return {name: data[()] for name, data in file.get("particles", {}).items()}

    def _read(self, name: str, selection: tuple[slice | int, ...]) -> Array:
        if name not in self.names:
            raise ToolError(f"{self.path} has no field {name}. It has {', '.join(self.names)}")
        with open_hdf5(self.path) as file:
            return np.asarray(file[name][selection], dtype=np.float64)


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
        return joined(csv_batches(self.folder / "diagnostics.csv"))

    def events(self) -> Table:
        """Tumbles and bounces."""
        return joined(csv_batches(self.folder / "events.csv"))

    def particles(self, columns: Sequence[str] | None = None) -> Table:
        """The particle table, or some columns of it, with each as an array [time, id]."""
        if batches := list(self.particle_batches(columns)):
            return joined(batches)
        names = ["step", "time", "id", *(columns or ParticleTable(self.folder).names)]
        return {name: np.empty((0, 0)) for name in names}

    def particle_batches(self, columns: Sequence[str] | None = None) -> Iterator[Table]:
        """The same, some times at once, for a table that is larger than the memory."""
        table = ParticleTable(self.folder)
        if lacking := [name for name in columns or () if table.lacks(name)]:
            raise NoDataError(f"the particles of {self.folder} have no column {lacking[0]}")
        return table.batches(columns)

    def particle(self, number: int) -> Table:
        """The rows of one particle."""
        return {name: cells[:, number] for name, cells in self.particles().items()}

    def snapshots(self) -> list[Snapshot]:
        """All snapshots, oldest first."""
        return [Snapshot.open(path) for path in step_files(self.folder / "fields").values()]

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
