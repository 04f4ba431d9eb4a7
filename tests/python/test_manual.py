"""The tutorial and the example scripts, as a new user meets them."""

import os
import re
import shlex
import sys
from pathlib import Path

import numpy as np
import pytest

from phasefsi import Run, analysis
from phasefsi_tools.cases import ROOT
from phasefsi_tools.motion import positions
from phasefsi_tools.runner import AS_ROOT, SHARED_CORES, binary, launcher

WITH_PACKAGE = {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}


def test_the_tutorial_goes_from_an_empty_folder_to_the_figure_of_a_sweep(program, tmp_path):
    """Runs each `sh` block, and writes the others to their files. The sweep is cut short."""
    page = (ROOT / "docs/tutorial.md").read_text(encoding="utf-8")
    files, script = {"toml": "first.toml", "python": "steer.py"}, ""
    for kind, text in re.findall(r"^```(sh|toml|python)\n(.*?)^```", page, re.M | re.S):
        script += f"cat >>{files[kind]} <<'END'\n{text}END\n" if kind in files else text
    script = script.replace("mpirun", shlex.join(launcher()))
    script = script.replace("python beta_sweep.py", "python beta_sweep.py 2")
    program("bash", "-euc", script, **WITH_PACKAGE, **AS_ROOT, **SHARED_CORES)

    first, steered = Run(tmp_path / "first"), Run(tmp_path / "steered")
    assert first.particle(0)["time"][-1] == pytest.approx(2.0)
    assert "bounce" in first.events()["event"]
    assert steered.particle(0)["px"][-1] < 0 and not steered.events()["id"].size
    named = re.findall(r"`((?:first|beta)/[\w./]*)`", page)
    assert "beta/order.png" in named
    assert [name for name in named if not (tmp_path / name).exists()] == []
    table = analysis.gather([path.parent for path in tmp_path.glob("beta/*/case.toml")], "order")
    assert sorted(table["population.0.beta"]) == [-3, -1, 0, 1, 3]
    assert len(set(table["polar_order"])) == 5


def test_chemotaxis_gathers_the_swimmers(program, tmp_path):
    program(sys.executable, ROOT / "examples/chemotaxis.py")
    run = Run(tmp_path / "chemotaxis")
    side = run.case()["domain"]["size"][0]
    distances = np.linalg.norm(positions(run.particles())[..., :2] % side - side / 2, axis=-1)
    # Without steering, 16 points lie 0.383 ± 0.036 sides from the middle on average.
    assert distances[-10:].mean() < (0.383 - 3 * 0.036) * side


def test_the_binary_hands_over_to_the_package_or_names_it(finished, program, tmp_path):
    program(binary(), "export", finished.folder, "all.xyz", "--every", "2", **WITH_PACKAGE)
    assert (tmp_path / "all.xyz").read_text().count("Lattice") == 4
    refusal = program(binary(), "analyse", "--help", status=2, PATH=str(tmp_path))
    assert "pip install" in refusal.stderr


WITHOUT_SOLVER = """
import importlib.abc, sys

class NoLibraries(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    def find_spec(self, name, *_):
        return importlib.machinery.ModuleSpec(name, self) if name == "phasefsi._solver" else None

    def exec_module(self, module):
        raise ImportError("libmpi.so.40: cannot open shared object file")

sys.meta_path.insert(0, NoLibraries())
import phasefsi, phasefsi.analysis.command, phasefsi_tools.plots.__main__
phasefsi.analysis.analyse(sys.argv[1])
phasefsi.export(sys.argv[1], "all.gsd")
assert "libmpi" not in open("/proc/self/maps").read()
try:
    phasefsi.Simulation({})
except phasefsi.InputError as error:
    print(error)
"""


@pytest.mark.parametrize("finished", [2], indirect=True)
def test_results_are_read_where_the_solver_cannot_load(finished, program):
    advice = program(sys.executable, "-c", WITHOUT_SOLVER, finished.folder).stdout
    assert "libmpi.so.40" in advice and "Load the MPI and HDF5" in advice
