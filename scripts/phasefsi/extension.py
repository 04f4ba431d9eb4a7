"""Loads the solver, which an installation may lack."""

from importlib import import_module
from importlib.util import find_spec


def absence() -> str | None:
    """Why the solver cannot be used, or None once it is loaded."""
    if find_spec("phasefsi._solver") is None:
        return (
            "this phasefsi was installed without its solver, and can only analyse, plot and "
            "export. Provide Rust, MPI and parallel HDF5, then install it again with "
            "PHASEFSI_SOLVER=yes and pip's --force-reinstall --no-cache-dir. In a checkout, run "
            "scripts/setup.sh extension"
        )
    try:
        import_module("phasefsi._solver")
    except ImportError as error:
        return (
            f"the solver cannot be loaded: {error}. Load the MPI and HDF5 that it was built with, "
            "or install it from source on this machine. Analysing and plotting work without it"
        )
    return None
