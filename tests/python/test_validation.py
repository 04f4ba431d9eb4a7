"""The validation tool itself. Its rows are run by scripts/validate.sh."""

import h5py
import numpy as np
import pytest

from phasefsi_tools.cases import ROOT
from phasefsi_tools.reader import Snapshot
from phasefsi_tools.validation import ROWS, results
from phasefsi_tools.validation.measures import aspect_ratio, filling, peak
from phasefsi_tools.validation.rows import below, between, near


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
