"""The trial of large suspensions, at its smallest."""

from test_studies import table_rows


def test_a_restart_on_other_ranks_is_compared_with_the_unbroken_run(script):
    rows = table_rows(script("check-large", "--count", 20, "--memory", 0.17).stdout)
    assert rows[0][:2] == ["20", "96×96"]
    assert int(rows[1][0]) > 5
    assert all(float(row[-1]) < 1e-9 for row in rows)
    assert "no cube fits" in script("check-large", "3d", "--memory", 0.01, status=2).stderr
