"""GSD and extended XYZ, read back by freud and by the solver."""

import freud
import gsd.hoomd
import numpy as np
import pytest

import phasefsi
from made_up import made_up_run
from phasefsi_tools.motion import positions
from phasefsi_tools.runner import run_case


def crowd(dimensions):
    """Gliders, some of which cross the seams."""
    size = [12.0, 10.0, 9.0][:dimensions]
    swimmers = {"count": 12, "radius": 1.0, "speed": 3.0, "tumble_rate": 1.0}
    return {
        "domain": {"size": size, "cells": [int(side * 3) for side in size]},
        "fluid": {"density": 0.0, "viscosity": 1.0},
        "time": {"step": 0.03, "end": 0.9},
        "output": {"diagnostics_every": 2, "fields_every": 0},
        "population": [swimmers],
    }


@pytest.mark.parametrize("dimensions", [2, 3])
def test_freud_finds_the_same_msd_and_pair_correlation(dimensions, tmp_path):
    run = run_case(crowd(dimensions), tmp_path / "run", timeout=600)
    with gsd.hoomd.open(phasefsi.export(run, tmp_path / "run.gsd")) as file:
        frames = list(file)
    box = freud.Box.from_box(frames[0].configuration.box)
    assert box.dimensions == dimensions
    centers, images = (
        np.array([getattr(it.particles, name) for it in frames]) for name in ("position", "image")
    )
    assert images.any()
    # freud subtracts squares of positions in single precision, so each path starts at the origin.
    paths = np.array([box.unwrap(*frame) for frame in zip(centers, images, strict=True)])
    theirs = freud.msd.MSD().compute(paths - paths[0]).msd
    ours = phasefsi.analysis.msd(run, lags=100)
    assert ours["lag"] == pytest.approx([frame.log["time"][0] for frame in frames[1:]])
    assert ours["msd"] == pytest.approx(theirs[1:], rel=1e-4)

    rdf = freud.density.RDF(bins=17, r_max=4.4)
    for frame in frames:
        rdf.compute(frame, reset=False)
    assert phasefsi.analysis.rdf(run, bins=17, reach=4.4)["g"] == pytest.approx(rdf.rdf, rel=1e-4)


def turned_ellipsoids(folder):
    random = np.random.default_rng(1)
    centers = random.uniform(-30, 30, (5, 3, 3))
    centers[:, 0] = [-1e-17, 8 - 1e-12, 4.0]
    centers[:, 1:] = [[1.5, 1.5, 1.5], [5.0, 5.0, 6.0]] + np.array([7, 8, 0]) * random.integers(
        -3, 3, (5, 2, 3)
    )
    turns = random.normal(size=(5, 3, 4))
    turns /= np.linalg.norm(turns, axis=-1, keepdims=True)
    case = {
        "boundary": ["periodic", "periodic", "wall"],
        "particle": [{"radius": 0.5, "fixed": True}],
        "population": [{"count": 2, "shape": "ellipsoid", "semi_axes": [1.0, 0.5, 0.6]}],
    }
    given = {"turn": turns, "swim": centers, "velocity": [1.0], "amount": [1.0, 1.0], "case": case}
    return made_up_run(folder, [7.0, 8.0, 9.0], np.arange(5.0), centers, **given), turns


def test_gsd_holds_the_poses_within_its_box(tmp_path):
    run, turns = turned_ellipsoids(tmp_path)
    with gsd.hoomd.open(phasefsi.export(run, tmp_path / "a.gsd", start=1, every=2)) as file:
        assert [frame.configuration.step for frame in file] == [2, 4]
        particles, size = file[1].particles, file[1].configuration.box[:3]
    centers = positions(run.particles())[3]
    assert np.all((-size / 2 <= particles.position) & (particles.position < size / 2))
    assert particles.position + size * (particles.image + 0.5) == pytest.approx(centers, abs=1e-5)
    assert particles.orientation == pytest.approx(turns[3])
    assert particles.velocity == pytest.approx(centers + np.array([1, 0, 0]))
    assert [particles.types[it] for it in particles.typeid] == ["obstacle", *["population0"] * 2]
    assert particles.type_shapes[1] == {"type": "Ellipsoid", "a": 1.0, "b": 0.5, "c": 0.6}
    assert particles.diameter[0] == 1


def test_xyz_holds_the_poses_and_starts_a_new_case(command, tmp_path):
    run, turns = turned_ellipsoids(tmp_path / "run")
    command("export", "run", "last.xyz", "--start", "4")
    count, comment, *rows = (tmp_path / "last.xyz").read_text().splitlines()
    assert count == "3"
    assert 'pbc="T T F"' in comment
    cells = np.array([row.split()[1:] for row in rows], float)
    unwrapped = cells[:, :3] + cells[:, 15:18] * [7, 8, 9]
    assert unwrapped == pytest.approx(positions(run.particles())[4])

    case = crowd(3) | {"population": [{"file": tmp_path / "last.xyz"}]}
    settings = {"domain": run.case()["domain"] | {"cells": [28, 32, 36]}}
    started = phasefsi.Simulation(case, settings=settings).particles()
    assert positions(started) == pytest.approx(cells[:, :3])
    assert np.column_stack([started[f"q{it}"] for it in "wxyz"]) == pytest.approx(turns[4])
    assert "must end in" in command("export", "run", "a.dump", status=2).stderr
