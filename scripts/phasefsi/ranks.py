"""What a script on several ranks needs: its communicator, and an end to the job if one fails."""

import atexit
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from types import TracebackType

from phasefsi_tools.errors import InputError


def handle_of(comm: object) -> int | None:
    """The Fortran handle of a communicator of mpi4py."""
    if comm is None:
        return None
    mpi = sys.modules.get("mpi4py.MPI")
    if mpi is None or not isinstance(comm, mpi.Intracomm) or not comm:
        raise InputError(f"comm is {comm!r}. Give a live intracommunicator of mpi4py")
    if mpi.Is_finalized() or not mpi.Is_initialized():
        raise InputError("MPI is not running. Create the simulation between Init and Finalize")
    return int(comm.py2f())


def _abort(status: int) -> None:
    from . import _solver

    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError, ValueError):
            stream.flush()
    _solver.abort(status)


def abort_at_exit(status: int) -> None:
    """Ends the job when this rank ends, which would otherwise wait for the others for ever."""
    atexit.register(_abort, status)


@cache
def abort_on_uncaught_exceptions() -> None:
    report: Callable[..., object] = sys.excepthook

    def hook(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        abort_at_exit(130 if isinstance(error, KeyboardInterrupt) else 1)
        report(kind, error, trace)

    sys.excepthook = hook
