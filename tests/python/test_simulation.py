"""phasefsi.Simulation, alone and on several ranks."""

import gc
import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from conftest import TIME_LIMIT
from phasefsi import InputError, Run, RunError, Simulation
from phasefsi_tools.cases import ROOT, case_text, with_settings
from phasefsi_tools.runner import execute, run_case

CASE = {
    "domain": {"size": [9.0, 7.0], "cells": [45, 38]},
    "fluid": {"density": 0.1, "viscosity": 1.0},
    "time": {"step": 0.02, "end": 0.2},
    "output": {"diagnostics_every": 2, "fields_every": 5},
    "population": [
        {"count": 3, "radius": 1.0, "propulsion": "squirmer", "speed": 1.0, "tumble_rate": 5.0}
    ],
}
ENDLESS = {"time.end": 1e6}


def assert_same_bits(ours, theirs):
    for name in ("diagnostics.csv", "particles.csv", "events.csv", "case.toml"):
        assert (ours.folder / name).read_bytes() == (theirs.folder / name).read_bytes(), name
    for name in ("velocity", "pressure"):
        assert ours.snapshot().field(name).tobytes() == theirs.snapshot().field(name).tobytes()


@pytest.fixture
def on_ranks(tmp_path, monkeypatch):
    """Runs a script beside case.toml."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "case.toml").write_text(case_text(CASE))

    def run(ranks, text):
        (tmp_path / "script.py").write_text("import phasefsi, sys\n" + text)
        return execute([sys.executable, "script.py"], ranks, timeout=TIME_LIMIT)

    return run


@pytest.mark.parametrize("formulation", ["refined", "paper"])
def test_a_script_gets_the_bits_of_the_command(formulation, case, tmp_path):
    case = CASE if formulation == "refined" else case
    command = run_case(case, tmp_path / "command")
    with Simulation(tmp_path / "command.toml", output=tmp_path / "script") as simulation:
        while not simulation.finished:
            simulation.particles(), simulation.field("pressure"), simulation.energies()
            simulation.step()
    assert_same_bits(Run(tmp_path / "script"), command)
    assert Run(tmp_path / "script").summary()["finished"]

    unrecorded = Simulation(case)
    unrecorded.run()
    last = {name: cells[-1] for name, cells in command.particles().items()}
    np.testing.assert_equal(unrecorded.particles(), last)
    assert unrecorded.energies()["energy"] == command.diagnostics()["energy"][-1]
    for name in ("velocity", "vorticity", "pressure", "phi"):
        assert np.array_equal(unrecorded.field(name), command.snapshot().field(name))


def test_so_it_does_on_the_ranks_of_a_communicator(on_ranks, tmp_path):
    """Two ranks of three share one simulation, and the third has its own."""
    on_ranks(
        3,
        "from mpi4py import MPI\n"
        "comm = MPI.COMM_WORLD.Split(MPI.COMM_WORLD.rank // 2)\n"
        "simulation = phasefsi.Simulation('case.toml', comm=comm, output=f'on-{comm.size}')\n"
        "simulation.run()\n"
        "whole = phasefsi.Run(f'on-{comm.size}').snapshot().field('velocity')\n"
        "assert (whole[simulation.block] == simulation.field('velocity')).all()\n"
        "assert comm.allreduce(simulation.field('phi').size) == 45 * 38\n"
        "assert len(simulation.particles()['x']) == 3\n",
    )
    for ranks in (1, 2):
        assert_same_bits(Run(f"on-{ranks}"), run_case(CASE, tmp_path / f"command-{ranks}", ranks))


@pytest.mark.parametrize(
    ("prelude", "failure"),
    [
        ("", "1 / 0"),
        ("", "sys.exit(3)"),
        ("import mpi4py.MPI", "1 / 0"),
        ("import mpi4py.MPI", "sys.exit(3)"),
    ],
)
def test_a_failure_on_one_rank_ends_the_job(prelude, failure, on_ranks):
    script = f"{prelude}\nwith phasefsi.Simulation('case.toml', output='out') as simulation:\n"
    script += f"    if simulation.rank == 1: {failure}\n    simulation.run()\n"
    with pytest.raises(RunError, match="ended with status"):
        on_ranks(2, script)


def test_a_signal_to_one_rank_stops_all_with_a_checkpoint(on_ranks):
    on_ranks(
        2,
        "import signal\n"
        "signal.signal(signal.SIGALRM, signal.default_int_handler)\n"
        "try:\n"
        f"    with phasefsi.Simulation('case.toml', settings={ENDLESS}, output='out') as it:\n"
        "        signal.setitimer(signal.ITIMER_REAL, 0.2 * it.rank)\n"
        "        it.run()\n"
        "except KeyboardInterrupt:\n"
        "    pass\n",
    )
    summary = Run("out").summary()
    assert (summary["state"], summary["ranks"]) == ("stopped", 2)
    assert (Run("out").folder / f"checkpoints/step_{summary['steps']:010}.h5").is_file()


def test_ctrl_c_stops_between_two_steps():
    simulation = Simulation(CASE, settings=ENDLESS)
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Timer(0.1, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        simulation.step(10**5)
    signal.signal(signal.SIGINT, earlier)
    simulation.step()
    unbroken = Simulation(CASE, settings=ENDLESS)
    unbroken.step(simulation.steps)
    np.testing.assert_equal(simulation.particles(), unbroken.particles())


def test_arrays_outlive_the_simulation():
    simulation = Simulation(CASE)
    simulation.step(2)
    arrays = [simulation.particles()["x"], simulation.field("pressure")]
    copies = [array.copy() for array in arrays]
    simulation.step(2)
    simulation.particles()["x"][:] = 0
    assert simulation.particles()["x"].all()
    simulation.close()
    with pytest.raises(InputError, match="closed"):
        simulation.step()
    del simulation
    gc.collect()
    Simulation(CASE).step()
    np.testing.assert_equal(arrays, copies)


def test_what_is_set_acts_and_outlasts_a_checkpoint(tmp_path):
    simulation = Simulation(CASE, output=tmp_path / "out")
    simulation.set_tumble_rate(np.arange(3), [0, 0, 500])
    simulation.set_swim([0, 1], [[0.0, 2.0], [0, 0]])
    simulation.set_force(1, (-30.0, 0.0, 0.0))
    simulation.step(3)
    simulation.checkpoint(tmp_path / "saved.h5")
    simulation.step(3)
    particles = simulation.particles()
    assert particles["py"][0] == pytest.approx(2, abs=0.02)
    assert particles["fx"][1] == pytest.approx(30, rel=1e-3)
    assert set(Run(tmp_path / "out").events()["id"]) == {2}
    resumed = Simulation(CASE, restart=tmp_path / "saved.h5")
    resumed.step(3)
    np.testing.assert_equal(resumed.particles(), particles)


def test_a_forgotten_simulation_leaves_a_folder_to_continue(tmp_path):
    Simulation(CASE, output=tmp_path / "out").step(3)
    assert Run(tmp_path / "out").summary()["reason"] == "script"
    with pytest.raises(InputError, match="overwrite"):
        Simulation(CASE, output=tmp_path / "out")
    with Simulation(CASE, output=tmp_path / "out", restart=True) as simulation:
        assert simulation.steps == 3
        simulation.run()
    assert_same_bits(Run(tmp_path / "out"), run_case(CASE, tmp_path / "command"))


def test_a_case_may_hold_numpy_values():
    case = with_settings(CASE, {"domain.cells": np.array([45, 38]), "domain.size": (9, 7)})
    simulation = Simulation(case, settings={"population.0.beta": np.float32(-2)})
    assert simulation.case()["population"][0]["beta"] == -2


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda _: Simulation("absent.toml"), "absent.toml"),
        (lambda _: Simulation(3), "Give a path"),
        (lambda _: Simulation(CASE | {"seed": None}), "seed is None"),
        (lambda _: Simulation(CASE, settings={"fluid.viscocity": 1}), "Did you mean"),
        (lambda _: Simulation(CASE, comm=0), "mpi4py"),
        (lambda it: it.step(-1), "0 or more"),
        (lambda it: it.field("speed"), "Try velocity"),
        (lambda it: it.field("phi", 3), "no particle 3"),
        (lambda it: it.set_swim([0, 3], [1, 0]), "no particle 3"),
        (lambda it: it.set_swim(-1, [1, 0]), "from 0"),
        (lambda it: it.set_swim([True, False, True], [1, 0]), "flatnonzero"),
        (lambda it: it.set_swim(0, [np.nan, 0]), "NaN"),
        (lambda it: it.set_swim(0, [1, 0, 1]), "plane"),
        (lambda it: it.set_force(0, 1), "2 components"),
        (lambda it: it.set_force(0, "up"), "real numbers"),
        (lambda it: it.set_tumble_rate([0, 1], [1, 2, 3]), "each of the 2"),
        (lambda it: it.checkpoint(), "no output folder"),
        (lambda it: ThreadPoolExecutor().submit(it.step).result(), "thread"),
    ],
)
def test_a_mistake_is_an_exception_and_changes_nothing(call, cause):
    simulation = Simulation(CASE)
    before = simulation.particles()
    with pytest.raises(InputError, match=cause):
        call(simulation)
    np.testing.assert_equal(simulation.particles(), before)


def test_a_breakdown_is_an_exception_and_a_warning_is_logged(caplog):
    strict = {"time.max_iterations": 1, "time.constraint_tolerance": 1e-12, "time.step": 0.1}
    simulation = Simulation(CASE, settings=strict)
    assert "step" in caplog.text
    with pytest.raises(RunError, match="iterations"):
        simulation.run()
    with pytest.raises(RunError, match="has failed"):
        simulation.particles()


def test_the_stubs_describe_the_extension(tmp_path):
    command = [sys.executable, "-m", "mypy.stubtest", "phasefsi._solver"]
    (tmp_path / "phasefsi").mkdir()
    (tmp_path / "phasefsi/__init__.pyi").touch()
    (tmp_path / "phasefsi/_solver.pyi").symlink_to(ROOT / "scripts/phasefsi/_solver.pyi")
    environment = os.environ | {"MYPYPATH": str(tmp_path)}
    subprocess.run(command, cwd=tmp_path, env=environment, check=True, timeout=TIME_LIMIT)
