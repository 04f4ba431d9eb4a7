"""Rigid, elastic and swimming particles in a viscous fluid: run, read and analyse a case.

Only `Simulation` needs MPI and parallel HDF5.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__all__ = [
    "InputError",
    "Run",
    "RunError",
    "Simulation",
    "Snapshot",
    "Table",
    "ToolError",
    "analysis",
    "export",
]

if TYPE_CHECKING:
    from phasefsi_tools import Run, Snapshot, Table
    from phasefsi_tools.errors import InputError, RunError, ToolError

    from . import analysis
    from .formats import export
    from .simulation import Simulation
else:
    _HOMES = {
        **dict.fromkeys(["Run", "Snapshot", "Table"], "phasefsi_tools"),
        **dict.fromkeys(["InputError", "RunError", "ToolError"], "phasefsi_tools.errors"),
        "Simulation": "phasefsi.simulation",
        "export": "phasefsi.formats",
    }

    # Names load on first use, so that the ranks of `phasefsi run` do not all read NumPy from disk.
    def __getattr__(name: str) -> object:
        if name == "analysis":
            return import_module("phasefsi.analysis")
        if name not in _HOMES:
            raise AttributeError(f"module 'phasefsi' has no attribute {name!r}")
        return getattr(import_module(_HOMES[name]), name)

    def __dir__() -> list[str]:
        return __all__
