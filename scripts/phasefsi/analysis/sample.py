"""The part of a run that is analysed. Its table is read once, into scratch files."""

import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from io import BufferedRandom
from typing import Literal

import numpy as np

from phasefsi_tools.errors import InputError, NoDataError
from phasefsi_tools.kinds import Box, free_ids, kinds, radii
from phasefsi_tools.lags import Indices
from phasefsi_tools.reader import Array, Run, Snapshot, Table
from phasefsi_tools.tables import ParticleTable, sliced

from .blocks import ratio
from .options import Options, in_window

Quantity = Literal["center", "velocity", "heading", "stress"]

STRESSES = ["xx", "yy", "zz", "xy", "xz", "yz"]

_PARTICLES_AT_ONCE = 1 << 16


def vectors(batch: Table, *names: str) -> Array:
    return np.stack([batch[name] for name in names], axis=-1)


class Sample:
    """Reads `quantities` of the particles when a statistic first asks for them."""

    times: Array
    radii: Array
    count: int
    """Of the chosen particles."""

    def __init__(
        self, run: Run, options: Options, quantities: Iterable[Quantity], scratch: ExitStack
    ) -> None:
        self.run, self.options, self.case = run, options, run.case()
        self.box = Box.of(self.case)
        self.dimensions = len(self.box.size)
        self.blocks = options.get("blocks", 10)
        self.has_headings = False
        self._is_read = False
        self._files: dict[Quantity, BufferedRandom] = {
            name: scratch.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
            for name in quantities
        }

    def read_particles(self, least: int = 1) -> None:
        """Requires so many chosen particles, and a row of them."""
        if not self._is_read:
            self._is_read, self.count, self.times = True, 0, np.empty(0)
            self.times = np.concatenate([self.times, *self._store()])
        if not len(self.times):
            raise NoDataError(f"{self.run.folder} has no row of particles in these times")
        if self.count < least:
            raise NoDataError(f"it needs {least} or more particles other than obstacles")

    def _store(self) -> Iterator[Array]:
        """Writes the scratch files, and yields the times."""
        heading = self.options.get("heading", "swim")
        columns: dict[Quantity, list[str]] = {
            "center": ["x", "y", "z"],
            "velocity": ["vx", "vy", "vz", "px", "py", "pz"],
            "heading": ["px", "py", "pz"] if heading == "swim" else ["qx", "qy", "qz", "qw"],
            "stress": [f"s{pair}" for pair in STRESSES],
        }
        wanted = ["mass", "volume", *(name for it in self._files for name in columns[it])]
        chosen = None
        for batch in ParticleTable(self.run.folder).batches(wanted):
            chosen = chosen or self._choose(batch)
            if batch["time"][0, 0] > self.options.get("end", np.inf) * (1 + 1e-9):
                break
            batch = sliced(batch, in_window(self.options, batch["time"][:, 0]))
            for name, file in self._files.items():
                ids = chosen[name == "stress"]
                values = self._derive(name, vectors(batch, *columns[name])[:, ids])
                # The start is written before any solve.
                if name in ("velocity", "stress"):
                    values[batch["step"][:, 0] == 0] = np.nan
                file.write(values.tobytes())
            yield batch["time"][:, 0].copy()

    def _choose(self, batch: Table) -> tuple[Indices, Indices]:
        """The particles that count, and those that count in the stress."""
        total = batch["id"].shape[1]
        if "ids" in self.options:
            ids = stressed = np.unique(self.options["ids"])
            if ids[-1] >= total:
                raise InputError(f"there is no particle {ids[-1]}. Ids run from 0 to {total - 1}")
        else:
            outsides = [kind.ids[0] for kind in kinds(self.case, total) if kind.key("outside")]
            ids, stressed = free_ids(self.run, total), np.delete(np.arange(total), outsides)
        self.count = len(ids)
        self.radii = radii(self.case, batch["mass"][0], batch["volume"][0])[ids]
        return ids, stressed

    def _derive(self, name: Quantity, columns: Array) -> Array:
        if name == "stress":
            return np.asarray(columns.sum(axis=1) / self.box.size.prod())
        if name == "velocity":
            columns = columns[..., :3] + columns[..., 3:]
        if name == "heading" and (axis := self.options.get("heading", "swim")) != "swim":
            unit, turn = np.eye(3)["xyz".index(axis)], columns[..., :3]
            columns = unit + 2 * np.cross(turn, np.cross(turn, unit) + columns[..., 3:] * unit)
        columns = columns[..., : self.dimensions]
        if name == "heading":
            columns = ratio(columns, np.linalg.norm(columns, axis=-1, keepdims=True))
            self.has_headings |= not np.isnan(columns).all()
        return columns

    @property
    def rows_at_once(self) -> int:
        return max(1, _PARTICLES_AT_ONCE // max(self.count, 1))

    def batches(self) -> Iterator[Indices]:
        """All rows."""
        for first in range(0, len(self.times), self.rows_at_once):
            yield np.arange(first, min(first + self.rows_at_once, len(self.times)))

    def frames(self) -> Indices:
        """The rows for what is costly: all, or some that are evenly spaced in time."""
        most = self.options.get("frames", min(max(10**6 // self.count, self.blocks), 1000))
        if len(self.times) <= most:
            return np.arange(len(self.times))
        aims = np.linspace(self.times[-1], self.times[0], most)
        return np.unique(np.searchsorted(self.times, aims))

    def read(self, name: Quantity, rows: Indices) -> Array:
        """As [row, particle, axis], or the stress as [row, component]. The rows must ascend.

        The velocity includes that of swimming. What is unknown is NaN, as is the heading of a
        particle that does not swim.
        """
        shape = (len(STRESSES),) if name == "stress" else (self.count, self.dimensions)
        file, parts = self._files[name], []
        while len(rows):
            near, rows = np.split(rows, [np.searchsorted(rows, rows[0] + self.rows_at_once)])
            stretch = np.empty((near[-1] - near[0] + 1, *shape))
            file.seek(int(near[0]) * stretch[0].nbytes)
            file.readinto(stretch.data)
            parts.append(stretch if np.all(np.diff(near) == 1) else stretch[near - near[0]])
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    def snapshots(self) -> list[Snapshot]:
        """That of step 0 comes before any solve, and counts only if it is alone."""
        found = [it for it in self.run.snapshots() if in_window(self.options, np.array(it.time))]
        if not found:
            raise NoDataError("there is no snapshot in these times. Set output.fields_every")
        return [snapshot for snapshot in found if snapshot.step > 0] or found
