"""The benchmark, at its smallest."""

import shlex

from phasefsi_tools.bench.rows import Row
from phasefsi_tools.runner import binary
from test_studies import table_rows


def test_the_benchmark_measures_every_row(script):
    rows = table_rows(script("bench", "--small").stdout)
    assert len(rows) == 22
    coupled = [row[0].split(":")[0] for row in rows if row[0].endswith("coupled step")]
    assert coupled == ["periodic-2d", "periodic-3d", "walls-3d"]
    assert all(float(row[2].split()[0]) > 0 for row in rows)


def test_a_missed_target_is_marked():
    assert [Row("", "", value, "B", at_most=0.5).cells()[-1] for value in (0.5, 0.501)] == [
        "yes",
        "no",
    ]
    assert [Row("", "", value, "", at_least=1.6).cells()[-1] for value in (1.7, 1.5)] == [
        "yes",
        "no",
    ]


def test_another_binary_is_run_beside_this_one(script, tmp_path):
    """The other binary is this one on twice the cells along x, so it needs more memory."""
    rival = tmp_path / "rival"
    rival.write_text(
        "#!/bin/sh\n"
        "cells=$(grep -A1 '^cells' \"$2\" | tr -cd 0-9)\n"
        f'exec {shlex.quote(binary())} "$@" --set domain.cells.0=$((2 * cells))\n'
    )
    rival.chmod(0o755)
    rows = table_rows(script("bench", "--small", "--against", "rival").stdout)
    assert [row[0].split(": ")[1] for row in rows] == ["step", "memory"] * 7
    assert all(0.4 < float(row[2].split()[0]) < 1 for row in rows[1::2])
    assert "not an executable" in script("bench", "--against", "absent", status=2).stderr
