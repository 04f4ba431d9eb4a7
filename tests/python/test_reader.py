"""The reader, the statistics of paths, and the runner."""

import csv
import shutil

import numpy as np
import pytest

from phasefsi_tools import Run, ToolError
from phasefsi_tools.cases import load_case, with_settings
from phasefsi_tools.errors import RunError
from phasefsi_tools.motion import mean_squared_displacement
from phasefsi_tools.runner import binary, execute, run_case


def test_tables_read_back_exactly(finished):
    with (finished.folder / "particles.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["id"] == "1"]
    assert len(rows) == 7
    for name, values in finished.particle(1).items():
        assert values.tolist() == [float(row[name]) for row in rows]
    assert finished.diagnostics()["step"].tolist() == list(range(7))
    assert len(finished.events()["event"]) == 0


def test_restarts_may_change_the_format_of_the_particles(case, tmp_path):
    plain = run_case(case, tmp_path / "plain", timeout=600)
    for steps, kind in [(1, "hdf5"), (3, "csv"), (6, "hdf5")]:
        flags = [f"--set=time.end={steps * 2e-4}", f"--set=output.particle_format={kind}"]
        flags += ["--output", tmp_path / "mixed", "--restart"]
        execute([binary(), "run", tmp_path / "plain.toml", *flags], timeout=600)
        expected = {name: cells[: steps + 1] for name, cells in plain.particles().items()}
        np.testing.assert_equal(Run(tmp_path / "mixed").particles(), expected)
    assert len(list(tmp_path.glob("mixed/particles/*.h5"))) == 5


def test_a_plane_is_a_layer_of_the_field(finished):
    snapshot = finished.snapshot(5e-4)
    assert snapshot.step == 3
    velocity = snapshot.field("velocity")
    assert velocity.shape == (*snapshot.cells[::-1], 3)
    assert np.array_equal(snapshot.plane("velocity", 0, 4), velocity[:, :, 4])
    assert np.array_equal(snapshot.plane("velocity", 1, 5), velocity[:, 5])
    with pytest.raises(ToolError, match=r"no field speed\. It has .*velocity"):
        snapshot.field("speed")


def test_what_is_still_being_written_is_left_out(finished, tmp_path):
    run = Run(shutil.copytree(finished.folder, tmp_path / "copy"))
    for name in ("diagnostics.csv", "particles.csv"):
        (run.folder / name).write_bytes((run.folder / name).read_bytes()[:-2])
    (run.folder / "fields/step_0000000009.h5.partial").write_bytes(b"half")
    (run.folder / "summary.json").unlink()
    assert run.diagnostics()["step"][-1] == 5
    assert run.particles()["step"].tolist() == [[step, step] for step in range(6)]
    assert run.snapshot().step == 6
    assert run.summary() == {}


def test_straight_paths_are_ballistic_even_with_uneven_rows():
    times = np.array([0, 1, 2, 3, 5, 7, 8, 9, 9.3])
    velocities = np.array([[3.0, 4.0, 0.0], [0.0, 0.0, 1.0]])
    lags, squares = mean_squared_displacement(times, times[:, None, None] * velocities)
    assert lags.tolist() == list(range(1, 10))
    assert squares == pytest.approx((25 + 1) / 2 * lags**2)


@pytest.mark.parametrize("fine_first", [False, True])
def test_short_lags_use_only_rows_that_close_together(fine_first):
    """Swimmers that tumble ten times between most rows, and a restart with a row at every step."""
    speed, rate, step, swimmers = 0.5, 10.0, 5e-3, 400
    random = np.random.default_rng(1)
    tumbles = random.random((4400, swimmers)) < -np.expm1(-rate * step)
    latest = np.maximum.accumulate(np.arange(4400)[:, None] * tumbles)
    angles = np.take_along_axis(random.uniform(0, 2 * np.pi, tumbles.shape), latest, axis=0)
    paths = np.cumsum(speed * step * np.stack([np.cos(angles), np.sin(angles)], axis=-1), axis=0)
    rows = np.r_[0:400, 400:4400:200] if fine_first else np.r_[0:4000:200, 4000:4400]
    lags, squares = mean_squared_displacement(step * rows, paths[rows])
    assert lags[0] == pytest.approx(step)
    assert lags[-1] >= 20
    assert len(lags) >= 30
    exact = 2 * (speed / rate) ** 2 * (rate * lags - 1 + np.exp(-rate * lags))
    # The longest lag has one start, so its standard error is 1/√400. This allows three of those.
    assert squares == pytest.approx(exact, rel=0.15)
    assert squares[lags < 0.4] == pytest.approx(exact[lags < 0.4], rel=0.05)


def test_a_lag_that_few_close_rows_give_is_left_out():
    times = np.r_[0:60, 60 + 0.01 * np.arange(201)]
    lags, _ = mean_squared_displacement(times, times[:, None, None] * np.ones((1, 1)))
    assert lags[0] == pytest.approx(0.01)
    assert not np.any((lags > 0.1) & (lags < 0.99))


def test_rows_of_two_time_steps_keep_their_own_lags():
    times = np.r_[0.3 * np.arange(10), 2.7 + 0.07 * np.arange(1, 30)]
    lags, squares = mean_squared_displacement(times, times[:, None, None] * np.ones((1, 1)))
    assert np.isclose(lags[:, None], [0.07, 0.3]).any(axis=0).all()
    assert squares == pytest.approx(lags**2)


def test_a_run_is_reused_continued_or_replaced(case, tmp_path):
    def run(**settings):
        changed = with_settings(case, {key.replace("_", "."): v for key, v in settings.items()})
        return run_case(changed, tmp_path / "run", reuse=True, timeout=300)

    table = run().folder / "diagnostics.csv"
    written = table.stat().st_mtime_ns
    run()
    assert table.stat().st_mtime_ns == written
    assert run(time_end=2e-3).summary()["job_steps"] == 4
    assert run(time_end=2e-3, fluid_viscosity=2.0).summary()["job_steps"] == 10
    for _ in range(2):
        with pytest.raises(RunError, match="viscosity"):
            run(time_end=2e-3, fluid_viscosity=-1.0)


def test_a_job_ends_at_its_time_limit():
    with pytest.raises(RunError, match="took more than"):
        execute(["sleep", "100"], timeout=0.1)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "latin-1"])
def test_cases_load_as_people_save_them(tmp_path, encoding):
    path = tmp_path / "case.toml"
    path.write_bytes('# µm\r\n[[population]]\r\nfile = "é.csv"\r\n'.encode(encoding))
    assert load_case(path) == {"population": [{"file": str(tmp_path.resolve() / "é.csv")}]}
