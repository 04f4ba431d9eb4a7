"""Each statistic against a known answer."""

import csv
import tracemalloc

import numpy as np
import pytest
from scipy.signal import lfilter

from made_up import add_snapshot, empty_run, made_up_run, run_and_tumble
from phasefsi import InputError, ToolError, analysis
from phasefsi.analysis import blocks, neighbours, sample
from phasefsi_tools import tables
from phasefsi_tools.cases import case_text, with_settings
from phasefsi_tools.kinds import free_ids, kinds, radii
from phasefsi_tools.runner import binary, execute, run_case

SPEED, RATE = 0.5, 10.0
TIMES = {
    "even": 0.02 * np.arange(500),
    "coarse, then fine": np.r_[0.5 * np.arange(40), 20 + 0.005 * np.arange(400)],
    "steps that vary": np.cumsum(0.02 * np.exp(np.sin(np.arange(450) / 17))),
    "at random": np.cumsum(np.random.default_rng(2).exponential(0.02, 500)),
}


def exact_msd(lags):
    return 2 * (SPEED / RATE) ** 2 * (RATE * lags - 1 + np.exp(-RATE * lags))


def assert_within_errors(result, name, exact):
    """Errors from ten blocks scatter, so single rows may be off by several. Most may not."""
    misses = np.abs(result[name] - exact) / (result[f"{name}_error"] + 1e-12)
    assert np.nanmax(misses) < 5
    assert np.nanmedian(misses) < 1.5


@pytest.mark.parametrize("rows", TIMES)
def test_run_and_tumble_motion_is_measured_however_the_rows_are_spaced(rows, tmp_path):
    centers, swims = run_and_tumble(TIMES[rows], 100, SPEED, RATE)
    run = made_up_run(tmp_path, [1.0, 1.0], TIMES[rows], centers, swim=swims)
    found = analysis.analyse(run, ["msd", "correlations"])
    msd, correlations = found["msd"], found["correlations"]
    assert len(msd["lag"]) >= 25
    assert msd["lag"][0] < 0.021
    assert_within_errors(msd, "msd", exact_msd(msd["lag"]))
    assert_within_errors(msd, "msd_y", exact_msd(msd["lag"]) / 2)
    short = msd["lag"] < 0.4
    assert msd["msd"][short] == pytest.approx(exact_msd(msd["lag"][short]), rel=0.06)
    diffusivity = msd.means["diffusivity"]
    assert diffusivity.value == pytest.approx(SPEED**2 / (2 * RATE), abs=3 * diffusivity.error)
    assert diffusivity.error < 0.05 * diffusivity.value
    memory = np.exp(-RATE * correlations["lag"])
    assert_within_errors(correlations, "heading", memory)
    assert_within_errors(correlations, "velocity", SPEED**2 * memory)


def test_a_restart_with_closer_rows_gives_the_short_lags(tmp_path):
    """One real swimmer, which tumbles ten times between the rows of its first job."""
    swimmer = {"center": [0.5, 0.5], "radius": 0.2, "swim": [SPEED, 0.0], "tumble_rate": RATE}
    case = {
        "domain": {"size": [1.0, 1.0], "cells": [32, 32]},
        "fluid": {"density": 0.01, "viscosity": 1.0},
        "time": {"step": 5e-3, "end": 10.0},
        "output": {"diagnostics_every": 200, "fields_every": 0},
        "particle": [swimmer],
    }
    run = run_case(case, tmp_path / "run", timeout=600)
    later = with_settings(case, {"time.end": 12.0, "output.diagnostics_every": 1})
    (tmp_path / "run.toml").write_text(case_text(later))
    execute([binary(), "run", tmp_path / "run.toml", "--output", run.folder, "--restart"])
    msd = analysis.msd(run)
    short = msd["lag"] < 0.4
    assert msd["lag"][0] == pytest.approx(5e-3)
    assert short.sum() >= 8
    # Twenty runs of one swimmer. Straight lines between the early rows would give 0.2 to 0.4.
    assert msd["msd"][short] == pytest.approx(exact_msd(msd["lag"][short]), rel=0.15)


def test_straight_paths_have_no_diffusivity_unless_it_is_asked_for(tmp_path):
    times = np.arange(50.0)
    centers = times[:, None, None] * np.array([[3.0, 4.0], [4.0, 3.0]])
    run = made_up_run(tmp_path, [1.0, 1.0], times, centers)
    assert np.isnan(analysis.msd(run).means["diffusivity"].value)
    assert analysis.msd(run, fit=(2, 4)).means["diffusivity"].value == pytest.approx(25 * 6 / 4)


def test_a_swimmer_that_turns_back_once_has_no_diffusivity(tmp_path):
    """Its MSD passes through the slope of diffusion, at lags that the run holds only once."""
    times = np.arange(101.0)
    centers = np.abs(times - 50)[:, None, None] * np.array([[1.0, 0.0]])
    run = made_up_run(tmp_path, [1.0, 1.0], times, centers)
    assert np.isnan(analysis.msd(run).means["diffusivity"].value)


def test_diffusion_between_walls_is_that_along_them(tmp_path):
    random = np.random.default_rng(1)
    centers = np.cumsum(random.normal(size=(200, 50, 2)), axis=0)
    centers[..., 1] = random.random((200, 50))
    case = {"boundary": ["periodic", "wall"]}
    run = made_up_run(tmp_path, [1.0, 1.0], np.arange(200.0), centers, case=case)
    means = analysis.msd(run).means
    assert means["diffusivity"].value == pytest.approx(0.5, rel=0.06)
    assert means["diffusivity_y"].value == pytest.approx(0, abs=0.003)


def test_errors_from_blocks_are_the_scatter_of_the_mean():
    """400 signals with a memory of 10 rows. Unblocked errors would be 4.5 times too small."""
    decay, rows = np.exp(-0.1), 5000
    signals = lfilter([1], [1, -decay], np.random.default_rng(1).normal(size=(rows, 400)), axis=0)
    means = blocks.series(np.arange(rows), 10, list(map(str, range(400))), [signals]).means.values()
    error = np.sqrt(np.mean([mean.error**2 for mean in means]))
    assert error == pytest.approx(1 / (1 - decay) / np.sqrt(rows), rel=0.04)
    assert not any(mean.is_correlated for mean in means)
    drifting = signals[:, :1] + np.linspace(0, 10, rows)[:, None]
    assert blocks.series(np.arange(rows), 10, ["a"], [drifting]).means["a"].is_correlated
    short = np.array([[5.0, 10, 27, 24, 27, 30, 38, 42, 48]]).T
    assert blocks.series(np.arange(9), 10, ["a"], [short]).means["a"].is_correlated


@pytest.mark.parametrize(
    ("size", "boundary"),
    [
        ([9.0, 7.0], None),
        ([5.0, 6.0, 7.0], None),
        ([8.0, 3.0, 7.0], ["periodic", "wall", "slip"]),
    ],
)
def test_an_ideal_gas_has_no_structure(size, boundary, tmp_path):
    centers = np.random.default_rng(1).random((40, 200, len(size))) * size
    run = made_up_run(tmp_path, size, np.arange(40.0), centers, case={"boundary": boundary})
    rdf = analysis.rdf(run, bins=10, reach=2.4)
    assert_within_errors(rdf, "g", 199 / 200)
    assert rdf["g"][5:] == pytest.approx(199 / 200, rel=0.03)


def test_a_lattice_has_its_shells_and_its_correlations(tmp_path):
    sites = np.indices((6, 6, 6)).reshape(3, -1).T
    swim = (-1.0) ** sites.sum(axis=1, keepdims=True) * [0, 0, 2]
    run = made_up_run(tmp_path, [6.0] * 3, [1.0], sites[None] - 60.0, swim=swim)
    rdf = analysis.rdf(run, bins=7, reach=2.1)
    neighbours = rdf["g"] * 4 / 3 * np.pi * np.diff(np.linspace(0, 2.1, 8) ** 3)
    assert neighbours == pytest.approx([0, 0, 0, 6, 12, 8, 6])
    assert rdf["heading"][3:] == pytest.approx([-1, 1, -1, 1])
    assert rdf["velocity"][3:] == pytest.approx([-4, 4, -4, 4])


@pytest.mark.parametrize(
    ("swims", "polar", "nematic"),
    [
        ([[2, 0], [1, 0], [0, 0]], 1, 1),
        ([[1, 1], [-3, -3]], 0, 1),
        ([[1, 0], [0, 1]], 0.5**0.5, 0),
        ([[1, 0, 0], [0, 1, 0]], 0.5**0.5, 0.25),
        ([[1, 0, 0], [0, 1, 0], [0, 0, -1]], 3**-0.5, 0),
    ],
)
def test_order_is_that_of_the_swimmers(swims, polar, nematic, tmp_path):
    swims = np.array([swims], float)
    run = made_up_run(tmp_path, [1.0] * swims.shape[2], [1.0], 0 * swims, swim=swims)
    means = analysis.order(run).means
    assert [mean.value for mean in means.values()] == pytest.approx([polar, nematic])


def test_a_body_s_axis_serves_as_heading(tmp_path):
    """A body that turns about z."""
    times = 0.1 * np.arange(30)
    turn = np.stack([np.cos(times / 2), 0 * times, 0 * times, np.sin(times / 2)], axis=-1)
    run = made_up_run(tmp_path, [1.0] * 3, times, np.zeros((30, 1, 3)), turn=turn[:, None])
    found = analysis.correlations(run, heading="y")
    assert found["heading"] == pytest.approx(np.cos(found["lag"]))
    assert analysis.correlations(run, heading="z")["heading"] == pytest.approx(1)
    assert analysis.profile(run, heading="y", axis="x")["heading_x"][0] == pytest.approx(
        -np.sin(times).mean()
    )
    with pytest.raises(ToolError, match="no particle swims"):
        analysis.order(run)


def test_close_rows_do_not_outvote_the_rest(tmp_path):
    """Aligned for 90 units of time in 190 rows, and then opposed for 10 in 1,000."""
    times = np.r_[0:89, 89 + np.arange(1100) / 100]
    swims = np.ones((len(times), 2, 2))
    swims[times >= 90, 1] = -1
    run = made_up_run(tmp_path, [2.0, 4.0], times, swims, swim=swims, stresslet=swims[..., :1])
    assert analysis.order(run).means["polar_order"].value == pytest.approx(0.9, abs=1e-3)
    assert analysis.order(run, start=90).means["polar_order"].value == 0
    assert analysis.stress(run).means["stress_xx"].value == pytest.approx(0.9 * 2 / 8, abs=1e-3)
    assert analysis.clusters(run, gap=-1.0, frames=100).means[
        "largest_cluster"
    ].value == pytest.approx(1.9, abs=0.015)


@pytest.mark.parametrize(("boundary", "sizes"), [("periodic", [1, 2, 4]), ("wall", [1, 2])])
def test_clusters_join_across_a_seam_and_not_through_a_wall(boundary, sizes, tmp_path):
    chain = [[x, 5.0] for x in (1.0, 3.05, 16.9, 18.95)]
    centers = np.array([[*chain, [10, 10], [10, 12.09], [10, 14.2]]])
    run = made_up_run(tmp_path, [20.0] * 2, [1.0], centers, case={"boundary": [boundary, "wall"]})
    found = analysis.clusters(run)
    assert found["size"].tolist() == sizes
    assert found["share"] * 7 == pytest.approx([1, 2, 4] if boundary == "periodic" else [1, 6])
    assert found.means["largest_cluster"].value == sizes[-1]
    assert found.means["cluster_size"].value == pytest.approx(7 / found["count"].sum())


def test_a_profile_follows_the_particles(tmp_path):
    """Their density rises as z, and they move at z."""
    centers = np.random.default_rng(1).random((60, 300, 3)) ** [1, 1, 0.5] * [3, 5, 2]
    case = {"boundary": ["periodic", "periodic", "wall"]}
    velocity, swim = centers[..., ::-1] * [1, 0, 0], [0.0, -3.0]
    run = made_up_run(
        tmp_path, [3.0, 5.0, 2.0], np.arange(60.0), centers, case=case, velocity=velocity, swim=swim
    )
    found = analysis.profile(run, bins=10)
    assert_within_errors(found, "density", 300 / 30 * found["z"])
    assert_within_errors(found, "velocity_x", found["z"] + 0.2**2 / 12 / found["z"])
    assert found["velocity_y"] == pytest.approx(-3)
    assert found["heading_y"] == pytest.approx(-1)


@pytest.mark.parametrize("walls", ["", "x", "y", "z"])
def test_a_wave_has_its_wavenumber_its_energy_and_its_profile(walls, tmp_path):
    size, cells, waves = np.array([4.0, 2.0, 1.0]), [30, 21, 16], np.array([2, 3, 2])
    run = empty_run(
        tmp_path, size.tolist(), boundary=["wall" if it == walls else "periodic" for it in "xyz"]
    )
    places = (np.indices(cells).T + 0.5) / cells
    waves *= [it != walls for it in "xyz"]
    wave = np.cos(2 * np.pi * places @ waves)[..., None] * [3, 0, 4]
    add_snapshot(run, 0, 0 * wave)
    add_snapshot(run, 1, wave + np.array([0, 2, 0]))
    found = analysis.spectrum(run)
    width = found["k"][1]
    exact = np.zeros(len(found["k"]))
    exact[[0, round(2 * np.pi * np.linalg.norm(waves / size) / width)]] = 2**2 / 2, 5**2 / 4
    assert found["energy"] * width == pytest.approx(exact)
    if walls:
        add_snapshot(run, 1, wave + places * size)
        across = analysis.flow_profile(run)
        assert across[f"velocity_{walls}"] == pytest.approx(across[walls])


def test_a_disk_in_shear_gives_the_flow_and_einstein_s_stress(tmp_path):
    walls = {"y_low": [-7.0, 0.0], "y_high": [7.0, 0.0]}
    domain = {"size": [14.0] * 2, "cells": [168] * 2, "boundary": ["periodic", "wall"]}
    case = {
        "domain": domain | {"wall_velocity": walls},
        "fluid": {"density": 0.0, "viscosity": 3.0},
        "time": {"step": 0.005, "end": 0.04},
        "output": {"diagnostics_every": 1, "fields_every": 4},
        "particle": [{"center": [7.0, 7.0], "radius": 1.0}],
    }
    run = run_case(case, tmp_path / "run", timeout=600)
    found = analysis.analyse(run)
    # 2ηφ in 2D. The walls and the images add a few φ to the factor.
    assert found["stress"].means["stress_xy"].value == pytest.approx(2 * 3 * np.pi / 196, rel=0.07)
    flow = found["flow_profile"]
    # The same shear stress crosses every layer, and beside the disk the fluid carries all of it.
    rate, beside = 1 + found["stress"].means["stress_xy"].value / 3, flow["y"] < 5.5
    assert flow["velocity_x"][beside] == pytest.approx(rate * flow["y"][beside] - 7, abs=2e-3)
    for mean in found["viscosity"].means.values():
        assert mean.value == pytest.approx(rate, rel=1e-4)
    speeds = run.diagnostics()["rms_speed"][1:]
    assert found["diagnostics"].means["rms_speed"].value == pytest.approx(speeds.mean())
    energy = found["spectrum"]["energy"].sum() * found["spectrum"]["k"][1]
    assert energy == pytest.approx(speeds[-1] ** 2 / 2, rel=1e-3)
    sizes = run.particle(0)
    unnamed = {**case, "particle": [{"shape": "stl"}]}
    assert radii(unnamed, sizes["mass"][:1], sizes["volume"][:1]) == pytest.approx(1, abs=2e-3)


def test_obstacles_are_found_however_the_populations_were_given(tmp_path):
    centers = np.zeros((3, 9, 2))
    centers[1, 5:8] = 1
    case = {
        "particle": [{}, {"outside": True}],
        "population": [{"count": 1}, {"file": "a", "fixed": True}, {"file": "b"}, {"count": 1}],
    }
    run = made_up_run(tmp_path, [9.0, 9.0], [0.0, 1.0, 2.0], centers, case=case)
    assert [len(kind.ids) for kind in kinds(run.case(), 9)] == [1, 1, 1, 5, 1]
    assert free_ids(run, 9).tolist() == [0, 2, 5, 6, 7, 8]
    assert analysis.msd(run)["msd"] == pytest.approx([1, 0])
    assert analysis.msd(run, ids=[5, 6])["msd"] == pytest.approx([2, 0])


@pytest.mark.parametrize("in_hdf5", [range(1, 31), [*range(1, 5), *range(11, 17), 30]])
def test_neither_the_format_nor_the_size_of_batches_matters(in_hdf5, tmp_path, monkeypatch):
    times = np.r_[0:10, 10:12:0.1]
    centers, swims = run_and_tumble(times, 23, 4.0, 1.0)
    given = {"swim": swims, "stresslet": swims, "case": {"radius": 0.5}}
    plain = made_up_run(tmp_path / "csv", [9.0, 9.0], times, centers, **given)
    mixed = made_up_run(tmp_path / "mixed", [9.0, 9.0], times, centers, in_hdf5=in_hdf5, **given)
    rows, expected = plain.particles(), analysis.analyse(plain, axis="x")
    monkeypatch.setattr(tables, "BATCH_BYTES", 1500)
    monkeypatch.setattr(sample, "_PARTICLES_AT_ONCE", 50)
    monkeypatch.setattr(neighbours, "_PAIRS_AT_ONCE", 30)
    np.testing.assert_equal(mixed.particles(), rows)
    found = analysis.analyse(mixed, axis="x")
    assert len(found) == 7
    for name, result in expected.items():
        for column, values in result.table.items():
            assert found[name][column] == pytest.approx(values, abs=1e-9, nan_ok=True)


def test_the_memory_does_not_follow_the_table(tmp_path, monkeypatch):
    centers = 100 * np.random.default_rng(1).random((60, 1000, 3))
    in_hdf5 = [step for step in range(1, 61) if step % 3]
    run = made_up_run(tmp_path, [100.0] * 3, np.arange(60.0), centers, swim=[1.0], in_hdf5=in_hdf5)
    monkeypatch.setattr(tables, "BATCH_BYTES", 50_000)
    monkeypatch.setattr(sample, "_PARTICLES_AT_ONCE", 1000)

    def peak(end):
        tracemalloc.start()
        analysis.analyse(run, lags=2, frames=2, axis="x", end=end)
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most

    # To keep even one column would take a third.
    assert peak(60) - peak(10) < centers[10:].nbytes / 6


def test_a_sweep_is_gathered_into_one_table(command, tmp_path):
    index = 'task,folder,seed,name\n0,runs/0,7,a\n1,runs/1,8,"b, c"\n2,runs/2,9,=d\n'
    (tmp_path / "index.csv").write_text(index)
    for task, swims in enumerate(np.array([[[1, 0], [1, 0]], [[1, 0], [-1, 0]]], float)):
        case = {"fluid": {"viscosity": 1 + task / 2}}
        made_up_run(
            tmp_path / f"runs/{task}",
            [9.0] * 2,
            [0.0, 1.0],
            np.zeros((2, 2, 2)),
            swim=swims,
            case=case,
        )
    assert "runs/2 is left out" in command("analyse", ".").stderr
    with (tmp_path / "analysis/means.csv").open() as file:
        rows = [(it["seed"], it["name"], it["polar_order"]) for it in csv.DictReader(file)]
    assert rows == [("7", "a", "1.0"), ("8", "b, c", "0.0"), ("9", '"=d"', "nan")]
    table = analysis.gather([tmp_path / "runs/1", tmp_path / "runs/0"], ["order"])
    assert table["fluid.viscosity"].tolist() == [1.5, 1.0]
    assert table["nematic_order_error"].tolist() == [0, 0]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"blocks": 1}, "from 2"),
        ({"start": np.nan}, "finite"),
        ({"start": 2, "end": 1}, "after end"),
        ({"ids": [2]}, "no particle 2"),
        ({"ids": [0.5]}, "list of ids"),
        ({"reach": 5}, "allows 4.5"),
        ({"axis": "z"}, "2D"),
        ({"fit": (2, 1)}, "shorter first"),
        ({"bin": 3}, "no option bin"),
    ],
)
def test_mistakes_are_named(options, cause, tmp_path):
    run = made_up_run(tmp_path, [9.0, 9.0], [0.0, 1.0], np.ones((2, 2, 2)))
    with pytest.raises(InputError, match=cause):
        analysis.analyse(run, **options)
