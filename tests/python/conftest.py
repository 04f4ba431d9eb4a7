"""The tests run the binary that scripts/test.sh has built, or the one that PHASEFSI names."""

import os
import subprocess
import sys
from functools import partial

import pytest

from phasefsi_tools.cases import ROOT
from phasefsi_tools.runner import binary, run_case

# Lets Open MPI start quickly and share a few cores among many ranks.
os.environ.setdefault("OMPI_MCA_pml", "ob1")
os.environ.setdefault("OMPI_MCA_mpi_yield_when_idle", "1")
os.environ.setdefault("OMPI_MCA_hwloc_base_binding_policy", "none")
os.environ["PHASEFSI"] = binary()
# Each program that a test starts would otherwise compile all its libraries anew.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)

TIME_LIMIT = 600
AWKWARD_NAME = "résultats & 'more' $HOME"


@pytest.fixture
def program(tmp_path):
    """Runs a program from a scratch folder, and requires a status."""

    def run(*words, status=0, **environment):
        finished = subprocess.run(
            list(map(str, words)),
            cwd=tmp_path,
            env=os.environ | environment,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=TIME_LIMIT,
        )
        assert finished.returncode == status, finished.stdout + finished.stderr
        assert "Traceback" not in finished.stderr
        return finished

    return run


@pytest.fixture
def script(program):
    """The same for a file of scripts/."""
    return lambda name, *words, **more: program(ROOT / "scripts" / f"{name}.sh", *words, **more)


@pytest.fixture
def command(program):
    """The same for the Python package's `phasefsi`."""
    return partial(program, sys.executable, "-m", "phasefsi")


def swimmer_case(dimensions):
    """Two swimmers in a box in which no two axes have the same length, cell count or spacing."""
    swimmers = [([0.45, 0.3, 0.4], 0.2, [0.5, 0.2, 0.1]), ([1.1, 0.6, 0.8], 0.25, [-0.3, 0.1, 0.2])]
    return {
        "domain": {
            "size": [1.5, 1.0, 1.25][:dimensions],
            "cells": [30, 22, 26][:dimensions],
            "boundary": ["periodic", "wall", "periodic"][:dimensions],
        },
        "fluid": {"density": 0.01, "viscosity": 1.0},
        "model": {
            "formulation": "paper",
            "interface_width": 0.04,
            "gradient_energy": 0.04,
            "well_height": 6.25,
            "mobility": 1e-4,
            "compliance": 1e-2,
        },
        "time": {"step": 2e-4, "end": 1.2e-3, "stabilizer": 0.1},
        "output": {"diagnostics_every": 1, "fields_every": 3, "checkpoint_every": 0},
        "particle": [
            {"center": center[:dimensions], "radius": size, "drag": 2.0, "swim": swim[:dimensions]}
            for center, size, swim in swimmers
        ],
    }


@pytest.fixture
def case():
    return swimmer_case(2)


@pytest.fixture(scope="session", params=[2, 3], ids=["2d", "3d"])
def finished(request, tmp_path_factory):
    """A run on three ranks, for tests that only read it."""
    output = tmp_path_factory.mktemp("run") / AWKWARD_NAME
    return run_case(swimmer_case(request.param), output, ranks=3, timeout=TIME_LIMIT)
