"""Builds the Python package: with the solver by maturin, or without it by hatchling.

A machine that lacks Rust, MPI or parallel HDF5 gets the package without the solver, which still
reads, analyses and draws. PHASEFSI_SOLVER=yes makes that an error, and PHASEFSI_SOLVER=no asks
for it.
"""

import os
import subprocess
import sys
from functools import cache
from importlib import import_module
from typing import Any

# The scripts know where parallel HDF5 hides. Prints what is missing, HDF5_DIR and PATH.
_PROBE = r"""
source scripts/common.sh
have cargo || echo -n "Rust, "
have "${MPICC:-mpicc}" || [[ -n ${MPI_PKG_CONFIG:-}${CRAY_MPICH_DIR:-} ]] || echo -n "MPI, "
find_hdf5 || echo -n "parallel HDF5, "
printf '\0%s' "${HDF5_DIR:-}" "$PATH"
"""


def _missing() -> str:
    """What the solver needs and cannot have. Also points the build at what was found."""
    if sys.platform != "linux":
        return "Linux"
    found = subprocess.check_output(["bash", "-c", _PROBE, "scripts/common.sh"], text=True)
    missing, hdf5, os.environ["PATH"] = found.split("\0")
    if hdf5:
        os.environ["HDF5_DIR"] = hdf5
    return missing.removesuffix(", ")


@cache
def _has_solver() -> bool:
    # Whoever names an MPI wants it used.
    wish = os.environ.get("PHASEFSI_SOLVER") or ("yes" if os.environ.get("MPICC") else None)
    if wish not in ("yes", "no", None):
        sys.exit(f"error: PHASEFSI_SOLVER is {wish!r}. Give yes or no")
    if wish == "no":
        return False
    missing = _missing()
    if missing and wish == "yes":
        sys.exit(
            f"error: the solver needs what was not found: {missing}. Load the modules and set "
            "HDF5_DIR, or set PHASEFSI_SOLVER=no to only read and draw results"
        )
    if missing:
        print(f"warning: building without the solver, for lack of {missing}", file=sys.stderr)
    return not missing


def _builder() -> Any:
    os.environ["MATURIN_NO_MISSING_BUILD_BACKEND_WARNING"] = "1"
    return import_module("maturin" if _has_solver() else "hatchling.build")


def get_requires_for_build_wheel(config_settings: object = None) -> list[str]:
    return ["maturin>=1.9,<2"] if _has_solver() else []


def get_requires_for_build_editable(config_settings: object = None) -> list[str]:
    return get_requires_for_build_wheel() or ["editables"]


def build_wheel(
    wheel_directory: str, config_settings: object = None, metadata_directory: str | None = None
) -> str:
    return str(_builder().build_wheel(wheel_directory, config_settings))


def build_editable(
    wheel_directory: str, config_settings: object = None, metadata_directory: str | None = None
) -> str:
    return str(_builder().build_editable(wheel_directory, config_settings))


def build_sdist(sdist_directory: str, config_settings: object = None) -> str:
    return str(import_module("hatchling.build").build_sdist(sdist_directory, config_settings))
