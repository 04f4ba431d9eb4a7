"""Short versions of the paper's examples, from the files of the full ones."""

import numpy as np
import pytest

from phasefsi_tools.paper.convergence import difference
from phasefsi_tools.paper.study import greatest_rise

SWIMMERS = ["history", "paths", "velocity", "vorticity"]
FIGURES = {
    "1": ["example1-orders"],
    "2": ["example2-coupled", "example2-decoupled", "example2-sweeps"],
    "3": [f"example3-{case}-{figure}" for case in ("run", "tumble") for figure in SWIMMERS],
    "3d": ["obstacle-3d-path", "obstacle-3d-slices"],
}


@pytest.mark.parametrize("example", FIGURES)
def test_one_command_gives_the_figures(script, tmp_path, example):
    report = script("paper", example, "--short", "--ranks", 1).stdout
    assert (
        sorted(path.stem for path in tmp_path.glob("output/paper/short/*.png")) == FIGURES[example]
    )
    assert "nan" not in report
    assert "failed" not in report


def test_grids_are_compared_at_the_same_points():
    def ramp(cells):
        centers = (np.arange(cells) + 0.5) / cells
        return centers + 3 * centers[:, None]

    bumped = ramp(4)
    bumped[1, 2] += 1
    assert difference(bumped, ramp(8)) == pytest.approx((1 / 4, 1))


def test_a_slow_climb_counts_whole():
    assert greatest_rise(np.array([5.0, 1.0, 2.0, 3.0, 0.0])) == 2
    assert greatest_rise(np.array([5.0, 4.0, 4.0])) == 0
