"""scripts/plot.sh, and scripts/run.sh, which ends with it."""

import subprocess
import time

import numpy as np
import pytest
from PIL import Image

from phasefsi_tools import Run
from phasefsi_tools.cases import case_text, with_settings
from phasefsi_tools.plots import fields
from phasefsi_tools.runner import binary


def names(folder):
    return sorted(path.name for path in folder.iterdir())


def test_every_figure_is_drawn(finished, script, tmp_path):
    figures = ["history", "paths", "snapshot", "animation"]
    script("plot", finished.folder, *figures, "--field", "velocity", "--output", "drawn")
    expected = ["history.png", "paths.png", "velocity.gif", "velocity.png"]
    assert names(tmp_path / "drawn") == expected
    assert Image.open(tmp_path / "drawn/velocity.gif").n_frames == 3


def test_outlines_lie_on_the_particles(finished):
    particle = finished.case()["particle"][1]
    center = np.array([*particle["center"], 0.5][:3])
    for axis in range(3) if finished.dimensions() == 3 else [2]:
        view = fields.View("phi", axis, center[axis])
        [outlines] = fields.picture(finished.snapshot(0), view).axes[0].collections
        distances = np.linalg.norm(outlines.get_paths()[0].vertices - center[view.sides], axis=1)
        near = distances[distances < 1.5 * particle["radius"]]
        assert len(near) > 20
        assert near == pytest.approx(particle["radius"], abs=0.01)


def test_mistakes_are_named(finished, script):
    assert "no case.toml" in script("plot", "nowhere", status=2).stderr
    refusal = script("plot", finished.folder, "snapshot", "--slice", "z=9", status=2).stderr
    assert ("outside the box" if finished.dimensions() == 3 else "nothing to slice") in refusal


def test_a_run_in_progress_is_drawn(case, script, tmp_path):
    endless = {"time.end": 1e4, "output.diagnostics_every": 200, "output.fields_every": 5000}
    (tmp_path / "case.toml").write_text(case_text(with_settings(case, endless)))
    command = [binary(), "run", "case.toml", "--output", "live", "--wall-limit", "300"]
    job = subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL)
    try:
        while not (tmp_path / "live/fields/step_0000005000.h5").exists():
            assert job.poll() is None
            time.sleep(0.05)
        script("plot", "live")
        assert job.poll() is None
    finally:
        job.kill()
        job.wait()
    assert names(tmp_path / "live/figures") == ["history.png", "paths.png", "vorticity.png"]


def test_the_first_command_works_twice(script, tmp_path):
    for end in (0.0002, 0.0004):
        script("run", "--set", f"time.end={end}", RANKS="2")
        run = Run(tmp_path / "output/swimmers")
        assert (run.summary()["ranks"], run.summary()["time"]) == (2, pytest.approx(end))
    assert run.particles()["id"].shape[1] == 3
    assert (run.folder / "fields.xdmf").exists()
    assert (run.folder / "figures/vorticity.png").exists()


def test_another_case_runs_and_keeps_its_results(case, script, tmp_path):
    bare = with_settings(case, {"particle": None, "output.fields_every": 0})
    (tmp_path / "my case.toml").write_text(case_text(bare))
    script("run", "my case.toml", RANKS="1")
    assert names(tmp_path / "output/my case/figures") == ["history.png"]
    assert "--overwrite" in script("run", "my case.toml", status=2, RANKS="1").stderr
