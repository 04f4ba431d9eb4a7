"""The validation tool itself. Its rows are run by scripts/validate.sh."""

import h5py
import numpy as np
import pytest

from phasefsi_tools.cases import ROOT
from phasefsi_tools.reader import Snapshot
from phasefsi_tools.validation import ROWS, exact, results
from phasefsi_tools.validation.measures import aspect_ratio, filling, peak
from phasefsi_tools.validation.rows import below, between, near, within, worst


def test_a_figure_past_its_target_or_not_a_number_is_missed():
    for value, met in [(1.02, True), (0.96, False), (1.04, False), (np.nan, False)]:
        assert near("", value, 1, 0.03).met is met
        assert below("", value - 1, 0.03).met is met
        assert between("", value, 0.97, 1.03).met is met


def test_area_and_aspect_ratio_are_found_within_a_cell(tmp_path):
    x, y = np.meshgrid(np.arange(48) - 23.2, np.arange(40) - 19.9)
    level = 8 * (1 - np.hypot((0.8 * x + 0.6 * y) / 12, (0.8 * y - 0.6 * x) / 8))
    with h5py.File(tmp_path / "phi.h5", "w") as file:
        file["phi"] = (1 + np.tanh(level[None] / 1.8)) / 2
    snapshot = Snapshot(tmp_path / "phi.h5", 0, 0.0, np.array([48, 40, 1]), (48, 40, 1), ("phi",))
    assert filling(snapshot).sum() == pytest.approx(np.pi * 96, rel=3e-3)
    assert aspect_ratio(snapshot) == pytest.approx(1.5, rel=3e-3)
    assert peak(3 - (np.arange(9) - 4.3) ** 2) == pytest.approx(3)


def test_results_are_kept_and_other_settings_stay_apart(script):
    output = ("--output", "results")
    assert "met" in script("validate", "poiseuille", *output).stdout
    wrong = script("validate", "poiseuille", "--set", "fluid.viscosity=1.1", *output, status=1)
    assert "**missed**" in wrong.stdout
    refused = script("validate", "couette", "--set", "time.scheme=neither", *output, status=1)
    assert "time.scheme" in refused.stdout
    kept = script("validate", "--kept", "poiseuille", "couette", *output, status=1).stdout
    assert "**missed**" not in kept
    assert kept.endswith("Missed or not run: couette\n")
    assert "poiseuille" in script("validate", "poiseulle", status=2).stderr


def test_the_docs_list_every_row_and_only_their_table_is_rewritten(tmp_path):
    text = (ROOT / "docs/validation.md").read_text(encoding="utf-8")
    assert all(f"| `{row.name}`" in text for row in ROWS)
    page = tmp_path / "page.md"
    page.write_text(text, encoding="utf-8")
    results.write_into(page, {"new": [near("drag", 1.1, 1, 0.03)]})
    changed = page.read_text(encoding="utf-8")
    assert "+10.00%" in changed
    assert changed.split("<!-- table")[0] == text.split("<!-- table")[0]
    assert changed.split("<!-- end")[1] == text.split("<!-- end")[1]


def test_the_worst_of_several_values_counts_and_none_is_a_miss():
    assert worst("", [1.01, 1.9, 3.0], [1, 2, 3], 0.03).error == "-5.00%"
    for errors, met in [
        ([0.01, -0.02], True),
        ([0, -0.04], False),
        ([0, np.nan], False),
        ([], False),
    ]:
        assert worst("", np.add(errors, 1), 1, 0.03).met is met
        assert within("", errors, 0.03).met is met


def test_the_exact_drags_match_independent_solutions():
    gaps = np.array([1, 0.5, 0.1, 0.01])
    for formula, drags in [
        (exact.sphere_toward_wall, [2.1255, 3.2054, 11.459, 101.90]),
        (exact.spheres_approaching, [2.0387, 2.7724, 7.4133, 53.422]),
        (exact.disk_toward_wall, [27.868, 57.892, 465.93, 13469]),
        (exact.disk_along_wall, [9.5420, 13.057, 28.330, 88.932]),
    ]:
        assert formula(gaps) == pytest.approx(drags, rel=5e-5)


@pytest.mark.parametrize("heading", [[0.8, 0.6], [0.8, 0.48, 0.36]])
def test_the_exact_squirmer_slips_as_defined_and_keeps_volume(heading):
    heading, axes = np.array(heading), np.eye(len(heading))
    b1, b2 = exact.squirming_modes(len(heading), -3)
    cos = heading[:, None]
    slip = exact.squirmer_flow(axes, heading, -3) - heading
    assert slip == pytest.approx((b1 + b2 * cos) * (cos * axes - heading))
    ahead, behind = (exact.squirmer_flow(1.1 + h * axes, heading, -3) for h in (1e-5, -1e-5))
    assert np.trace(ahead - behind) / 2e-5 == pytest.approx(0, abs=1e-8)
