"""A sweep may include a value that leaves another key idle."""

import shutil

from phasefsi_tools import Run
from phasefsi_tools.cases import JOBS
from phasefsi_tools.runner import binary, execute

CASE = """
domain = { size = [1.0, 1.0], cells = [48, 48] }
fluid = { density = 0.01, viscosity = 1.0 }
time = { step = 2e-3, end = 0.02 }
population = [{ count = 3, radius = 0.13, speed = 0.5, drag = 3.0, tumble_rate = 20.0 }]
"""


def test_a_sweep_of_speeds_has_a_passive_control(script, tmp_path):
    (tmp_path / "case.toml").write_text(CASE)
    speeds = "population.0.speed=0,0.25,0.5"
    log = script("sweep", "case.toml", "--vary", speeds, "--output", "sweep").stderr
    assert "case 0: note: population.0.tumble_rate has no effect" in log
    assert len(list(tmp_path.glob("sweep/cases/*"))) == 3
    execute([binary(), "run", tmp_path / "sweep/cases/0000.toml", "--output", tmp_path / "out"])
    control = Run(tmp_path / "out")
    assert not control.diagnostics()["kinetic_energy"].any() and not control.events()["id"].size


def test_only_the_cases_that_need_it_allow_idle_keys(script, tmp_path):
    (tmp_path / "case.toml").write_text(CASE)
    materials = ["--vary", "population.0.material=rigid,elastic"]
    script("sweep", "case.toml", *materials, "--set", "population.0.shear_modulus=5")
    cases = sorted(tmp_path.glob("output/sweep/cases/*"))
    assert ["allow_idle" in path.read_text() for path in cases] == [True, False]
    execute([binary(), "check", cases[0]])


def test_a_key_that_no_value_of_the_sweep_leaves_idle_is_still_a_mistake(script, tmp_path):
    (tmp_path / "case.toml").write_text(CASE)
    refusal = script("sweep", "case.toml", "--vary", "population.0.beta=1,2", status=2).stderr
    assert "population.0.beta: has no effect" in refusal


def test_a_sweep_of_shapes_finds_the_surface_beside_its_case(script, tmp_path):
    shutil.copy(JOBS / "octahedron.stl", tmp_path)
    cube = CASE.replace("1.0, 1.0", "1.0, 1.0, 1.0").replace("48, 48", "48, 48, 48")
    (tmp_path / "case.toml").write_text(cube)
    surface = ["--set", "population.0.shape_file=octahedron.stl", "--set", "population.0.scale=0.2"]
    log = script("sweep", "case.toml", "--vary", "population.0.shape=sphere,stl", *surface).stderr
    assert "case 0: note: population.0.shape_file has no effect" in log
    assert "case 1: note: population.0.radius has no effect" in log
