"""The benchmark, at its smallest."""

import shlex

import numpy as np
import pytest

from phasefsi_tools.bench.rows import Row
from phasefsi_tools.runner import binary
from test_studies import table_rows


def test_the_benchmark_measures_every_row(script):
    rows = table_rows(script("bench", "--small").stdout)
    assert len(rows) == 45
    coupled = [row[0].split(",")[0] for row in rows if row[0].endswith("coupled: step")]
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
    """The other binary is this one, with a digit added to the peak that it reports."""
    rival = tmp_path / "rival"
    rival.write_text(
        "#!/bin/sh\n"
        f'{shlex.quote(binary())} "$@" || exit\n'
        'sed -i -E \'s/("peak_memory_bytes": *[0-9]+)/\\10/\' "$4/summary.json"\n'
    )
    rival.chmod(0o755)
    rows = table_rows(script("bench", "--small", "--against", "rival").stdout)
    assert [row[0].split(": ")[1] for row in rows] == ["step", "memory"] * 7
    assert [float(row[2].split()[0]) for row in rows[1::2]] == pytest.approx([0.1] * 7, abs=0.03)
    assert "not an executable" in script("bench", "--against", "absent", status=2).stderr


def test_ludwig_gets_the_same_swimmers_and_its_quickest_step_counts(script, tmp_path):
    """A stand-in keeps the input, and prints the end of Ludwig's log."""
    peer = tmp_path / "peer"
    peer.write_text(
        "#!/bin/sh\n"
        f"cp input config.cds.init.001-001 {shlex.quote(str(tmp_path))}\n"
        "echo '      Time step loop:      0.500      0.900      3.000   0.600000 (5 calls)'\n"
        "echo 'Ludwig finished normally.'\n"
    )
    peer.chmod(0o755)
    rows = table_rows(script("bench", "suspension", "--small", "--ludwig", "peer").stdout)
    yardstick = 1e-3 * float(rows[0][1].split()[-2])
    assert float(rows[-1][2].split()[0]) == pytest.approx(0.5 / yardstick * 30, rel=2e-3)
    assert "size 40_40_40\n" in (tmp_path / "input").read_text()
    reals = np.loadtxt(tmp_path / "config.cds.init.001-001", skiprows=1).reshape(6, 80)[:, 32:]
    assert reals[:, [0, 1, 17, 18]] == pytest.approx(np.tile([6, 6, 0.05, -0.15], (6, 1)))
    assert np.linalg.norm(reals[:, 14:17], axis=1) == pytest.approx(1)

    peer.write_text("#!/bin/sh\necho 'Unknown key'\n")
    failed = script("bench", "suspension", "--small", "--ludwig", "peer", status=1)
    assert "Unknown key" in failed.stderr
