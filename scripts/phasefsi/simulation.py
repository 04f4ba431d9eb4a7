"""A case under way, which a script steps, reads and steers."""

import os
import threading
import tomllib
import weakref
from collections.abc import Mapping
from pathlib import Path
from types import TracebackType
from typing import TYPE_CHECKING, Any, Literal, Self, SupportsIndex

import numpy as np
from numpy.typing import ArrayLike, NDArray

from phasefsi_tools.cases import case_text, inline
from phasefsi_tools.errors import InputError
from phasefsi_tools.reader import Array, Table

from . import ranks
from .extension import absence

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm

    from ._solver import Handle

PathLike = str | os.PathLike[str]


class Simulation:
    """A case, from a file or from a dictionary with the same tables.

    `settings`, `output`, `restart` and `overwrite` are the flags --set, --output, --restart and
    --overwrite of `phasefsi run`. Without `output`, nothing is written.

    It runs on the ranks of `comm`, or else on all that the launcher has started. Every rank must
    make the same calls. Arrays are copies, and stay valid whatever the simulation does next.
    Bad input raises InputError and changes nothing; a step that breaks down raises RunError.
    """

    rank: int
    """This process, from 0."""
    ranks: int
    """The number of processes."""

    def __init__(
        self,
        case: PathLike | Mapping[str, Any],
        *,
        settings: Mapping[str, object] | None = None,
        output: PathLike | None = None,
        restart: bool | PathLike = False,
        overwrite: bool = False,
        comm: "Intracomm | None" = None,
    ) -> None:
        if reason := absence():
            raise InputError(reason)
        from ._solver import Handle

        self._thread = threading.current_thread()
        self._handle = Handle(
            case_text(_plain(case, "case")) if isinstance(case, Mapping) else _path(case, "case"),
            [f"{key}={inline(_plain(value, key))}" for key, value in (settings or {}).items()],
            # The script may change its working folder later.
            None if output is None else _path(output, "output").absolute(),
            restart if isinstance(restart, bool) else _path(restart, "restart"),
            overwrite,
            ranks.handle_of(comm),
        )
        self.rank, self.ranks = self._handle.ranks()
        self._dimensions = len(self.case()["domain"]["cells"])
        if self.ranks > 1:
            ranks.abort_on_uncaught_exceptions()
        elif output is not None and self._thread is threading.main_thread():
            # Several ranks cannot do this, since they need not drop it at the same moment.
            weakref.finalize(self, _close_forgotten, self._handle)

    @property
    def _solver(self) -> "Handle":
        if threading.current_thread() is not self._thread:
            raise InputError("a simulation can only be used by the thread that created it")
        return self._handle

    @property
    def steps(self) -> int:
        """The steps taken, since the start of the first job."""
        return self._solver.clock()[0]

    @property
    def time(self) -> float:
        return self._solver.clock()[1]

    @property
    def finished(self) -> bool:
        """Whether the case's end time has been reached."""
        return self._solver.clock()[2]

    @property
    def block(self) -> tuple[slice, ...]:
        """This rank's cells: `whole[simulation.block]` is what `field` returns."""
        start, cells = self._solver.block()
        return tuple(slice(start[axis], start[axis] + cells[axis]) for axis in (2, 1, 0))

    def case(self) -> dict[str, Any]:
        """The case, with its defaults."""
        return tomllib.loads(self._solver.case())

    def step(self, count: SupportsIndex = 1) -> None:
        """Takes some steps, also past the end time. Ctrl-C stops it after the present one."""
        self._solver.step(_natural(count, "the count of steps"))

    def run(self) -> None:
        """Steps to the case's end time."""
        self._solver.step(None)

    def particles(self) -> Table:
        """The columns of `particles.csv`, for all particles in the order of their ids."""
        columns = {name: np.frombuffer(values) for name, values in self._solver.particles()}
        count = len(columns["x"])
        return {
            "step": np.full(count, self.steps),
            "time": np.full(count, self.time),
            "id": np.arange(count),
            **columns,
        }

    def energies(self) -> dict[str, float]:
        """The energies and s₂, named as in `diagnostics.csv`."""
        return dict(self._solver.energies())

    def field(
        self,
        name: Literal["velocity", "vorticity", "pressure", "phi"],
        particle: SupportsIndex | None = None,
    ) -> Array:
        """This rank's block at the cell centres, as [z, y, x] or [z, y, x, component].

        `phi` is the sum over all particles, unless one is named.
        """
        if name not in ("velocity", "vorticity", "pressure", "phi"):
            raise InputError(f"there is no field {name!r}. Try velocity, vorticity, pressure, phi")
        if particle is not None and name != "phi":
            raise InputError(f"a particle has no {name} field of its own. Leave it out")

        def read(index: int | None) -> Array:
            if (values := self._solver.field(name, index)) is None:
                raise InputError(f"there is no particle {index}. Ids count from 0")
            return np.frombuffer(values).reshape(self._solver.block()[1][::-1])

        if name in ("velocity", "vorticity"):
            return np.stack([read(axis) for axis in range(3)], axis=-1)
        return read(None if particle is None else _natural(particle, "the particle"))

    def set_swim(self, ids: ArrayLike, swim: ArrayLike) -> None:
        """Gives one particle or several a swimming velocity: a heading times a speed.

        Here and in the other setters, one value may serve for all ids.
        """
        self._solver.set_swim(self._vectors(ids, swim, "swim"))

    def set_force(self, ids: ArrayLike, force: ArrayLike) -> None:
        """Gives particles another force than that of the case."""
        self._solver.set_force(self._vectors(ids, force, "force"))

    def set_tumble_rate(self, ids: ArrayLike, rate: ArrayLike) -> None:
        """Gives particles another rate of tumbles than that of the case."""
        self._solver.set_tumble_rate(_by_id(ids, _numbers(rate, "rate"), (), "rate"))

    def _vectors(self, ids: ArrayLike, given: ArrayLike, name: str) -> list[tuple[int, Any]]:
        vectors = _numbers(given, name)
        if vectors.shape[-1:] not in ((self._dimensions,), (3,)):
            raise InputError(
                f"{name} has the shape {vectors.shape}. Give {self._dimensions} components, "
                "or a row of them for each id"
            )
        if vectors.shape[-1] == 2:
            vectors = np.insert(vectors, 2, 0.0, axis=-1)
        return _by_id(ids, vectors, (3,), name)

    def checkpoint(self, path: PathLike | None = None) -> None:
        """Writes a checkpoint to a file, or else into the output folder. `restart` takes it."""
        self._solver.checkpoint(None if path is None else _path(path, "the checkpoint"))

    def close(self) -> None:
        """Leaves the output folder with a checkpoint and a summary, and frees the solver."""
        self._solver.close(True)

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        trace: TracebackType | None,
    ) -> None:
        status = error.code if isinstance(error, SystemExit) else error
        # Saving takes all ranks, and an exception may have come to this one alone.
        saves = not status or self.ranks == 1 or self._solver.interrupted
        if isinstance(error, SystemExit) and not saves:
            ranks.abort_at_exit(status if isinstance(status, int) else 1)
        self._solver.close(saves)


def _close_forgotten(handle: "Handle") -> None:
    if threading.current_thread() is threading.main_thread():
        handle.close(True)


def _path(given: object, name: str) -> Path:
    if not isinstance(given, str | os.PathLike):
        raise InputError(f"{name} is {given!r}. Give a path")
    return Path(given)


def _plain(value: object, key: str) -> Any:
    """The value in the types that TOML has."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(name): _plain(item, f"{key}.{name}") for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item, f"{key}.{number}") for number, item in enumerate(value)]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if not isinstance(value, str | int | float):
        raise InputError(f"{key} is {value!r}. Give a number, text, list or dict, or leave it out")
    return value


def _natural(given: SupportsIndex, name: str) -> int:
    if not isinstance(given, (int, np.integer)) or not 0 <= given < 2**63:
        raise InputError(f"{name} is {given!r}. Give a whole number, 0 or more")
    return int(given)


def _numbers(given: ArrayLike, name: str) -> Array:
    try:
        return np.asarray(given).astype(np.float64, casting="same_kind")
    except (TypeError, ValueError):
        raise InputError(f"{name} is {given!r}. Give real numbers, in rows of one length") from None


def _by_id(
    ids: ArrayLike, values: Array, shape: tuple[int, ...], name: str
) -> list[tuple[int, Any]]:
    """Each id with its value, which has this shape."""
    numbers: NDArray[Any] = np.atleast_1d(ids)
    if numbers.ndim > 1 or (numbers.size and (numbers.dtype.kind not in "iu" or numbers.min() < 0)):
        raise InputError(f"ids is {ids!r}. Give whole numbers from 0, or np.flatnonzero of a mask")
    if values.shape not in (shape, (len(numbers), *shape)):
        raise InputError(f"give one {name} for all ids, or one for each of the {len(numbers)}")
    each = np.broadcast_to(values, (len(numbers), *shape))
    return list(zip(numbers.tolist(), each.tolist(), strict=True))
