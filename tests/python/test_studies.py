"""The scaling studies and the sweep, at their smallest."""

import csv
import dataclasses
import os
import subprocess

import numpy as np
import pytest

from conftest import AWKWARD_NAME, TIME_LIMIT, swimmer_case
from phasefsi_tools import Run
from phasefsi_tools.cases import JOBS, case_text, for_steps, load_case, with_settings
from phasefsi_tools.runner import AS_ROOT, SHARED_CORES, run_case
from phasefsi_tools.scaling import boxes, counts, model, traffic
from phasefsi_tools.sweep import index_cell, parse_values


@pytest.fixture
def case_file(case, tmp_path):
    (tmp_path / "case.toml").write_text(case_text(case))
    return tmp_path / "case.toml"


def table_rows(text):
    lines = [line for line in text.splitlines() if line.startswith("|")]
    return [[cell.strip() for cell in line.strip("|").split(" | ")] for line in lines[2:]]


def run_job(path, **environment):
    environment |= os.environ | AS_ROOT | SHARED_CORES
    subprocess.run(["bash", path], env=environment, check=True, timeout=TIME_LIMIT)


def test_a_weak_study_keeps_the_cells_of_a_rank(case_file, script, tmp_path):
    report = script("scaling", "weak", case_file, "--ranks=1,2,4", "--start=1", "--steps=2").stdout
    assert Run(tmp_path / "output/scaling/weak/ranks-00004").summary()["job_steps"] == 2
    rows = table_rows(report)
    assert [row[:2] for row in rows] == [["1", "30×22"], ["2", "30×44"], ["4", "60×44"]]
    times = np.array([float(row[2]) for row in rows])
    assert [float(row[3]) for row in rows] == pytest.approx(times[0] / times * [1, 2, 4], abs=0.02)
    assert (tmp_path / "output/scaling/weak/scaling.png").exists()


def test_windows_and_populations_grow_with_the_box(case):
    case |= {"model": {"support": "window"}, "population": [{"count": 5}]}
    larger = boxes.grown(case, 6)
    assert larger["domain"]["size"] == [3.0, 3.0]
    assert larger["population"] == [{"count": 30}]
    assert len({tuple(particle["center"]) for particle in larger["particle"]}) == 12


def test_slurm_jobs_run_and_are_reported(case_file, script, tmp_path):
    folder = tmp_path / AWKWARD_NAME
    flags = ["--ranks=1,2", "--start=3", "--steps=2", "--slurm"]
    script("scaling", "strong", case_file, *flags, "--output", folder)
    assert "has finished" in script("scaling", "report", "--output", folder, status=2).stderr
    for job in folder.glob("*.sbatch"):
        run_job(job)
    rows = table_rows(script("scaling", "report", "--output", folder).stdout)
    assert [row[:2] for row in rows] == [["1", "30×22"], ["2", "30×22"]]
    assert [Run(folder / "ranks-00002").summary()[key] for key in ("steps", "job_steps")] == [5, 2]


def test_traffic_is_counted_also_over_tcp(case_file, script):
    rows = table_rows(script("scaling", "traffic", case_file, "--ranks", 6, "--steps", 2).stdout)
    assert [(row[0], row[2]) for row in rows] == [("6", "default"), ("4", "TCP on loopback")]
    assert all(float(cell) > 0 for row in rows for cell in row[4:])
    assert rows[0][-1] == rows[1][-1]


def test_the_traffic_check_sees_a_small_change(case, tmp_path):
    changed = with_settings(case, {"fluid.viscosity": 1 + 1e-7})
    runs = [
        run_case(each, tmp_path / name, timeout=300) for name, each in [("a", case), ("b", changed)]
    ]
    assert traffic.disagreement(*runs) > traffic.TOLERANCE


def small_campaign(cells):
    """Under-resolved, to be quick."""
    coarse = with_settings(load_case(JOBS / "suspension.toml"), {"domain.cells": [96] * 3})
    return for_steps(boxes.in_box(coarse, cells), 2)


@pytest.mark.parametrize("formulation", ["refined", "paper"])
def test_the_model_predicts_the_traffic_of_more_ranks_than_it_has_counted(tmp_path, formulation):
    cells, grid = [96, 64, 64], (4, 4)
    case = small_campaign(cells)
    if formulation == "paper":
        case = for_steps(with_settings(swimmer_case(3), {"domain.boundary.1": "periodic"}), 2)
        cells = [128, 128, 64]
    counter = counts.Counter(tmp_path, untimed=0)
    step = model.predict(case, cells, grid, counter)
    counted = counter.count(boxes.in_box(case, cells), grid)
    print(step, counted)
    assert step.in_row + step.in_column == pytest.approx([counted.messages, counted.sent], rel=0.15)


def test_the_model_charges_the_network_for_what_leaves_a_node():
    step = model.Step((4, 4), 1.0, np.array([0, 2e9]), np.array([10, 1e9]), 1, (0,) * 5)
    network = model.Link(latency=0.5, bandwidth=1e8)
    assert step.seconds(16, network) == pytest.approx([1, 1.5, 0], abs=1e-4)
    assert step.seconds(8, network) == pytest.approx([1, 1, (10 + 8) * 0.5 + 10])
    assert step.seconds(2, network) == pytest.approx([1, 0, (10 + 8) * 0.5 + 30])
    # For a second the rank works while the link carries all that it can.
    hiding = dataclasses.replace(step, hidden=counts.LINK_RATES)
    assert hiding.seconds(8, network) == pytest.approx([1, 1, (10 + 8) * 0.5 + 9])
    assert hiding.seconds(16, network) == step.seconds(16, network)


def test_the_model_and_the_counts_grow_a_suspension(script, tmp_path):
    (tmp_path / "case.toml").write_text(case_text(small_campaign([24] * 3)))
    report = script("scaling", "model", "case.toml", "--ranks=2,8", "--per-node=2", "--steps=2")
    assert [row[:2] for row in table_rows(report.stdout)] == [["2", "24×24×48"], ["8", "48×48×48"]]
    assert "A model, not a measurement" in report.stdout
    # From one rank along the last axis to two, its halos begin to travel.
    report = script("scaling", "flat", "case.toml", "--ranks=2,4", "--steps=2", status=1)
    rows = table_rows(report.stdout)
    assert [row[1] for row in rows] == ["24×24×48", "24×24×96", "24×24×48", "24×48×48"]
    assert "grows by more than 20%" in report.stderr


def test_a_sweep_makes_cases_that_its_array_runs(case_file, script, tmp_path):
    folder = tmp_path / AWKWARD_NAME
    varied = ["--vary", "time.method=cn,bdf2", "--vary", "particle.0.swim=[1, 0],[0, 1]"]
    script("sweep", case_file, *varied, "--seeds", "3-4,9", "--output", folder)
    with (folder / "index.csv").open() as file:
        index = list(csv.DictReader(file))
    assert len({case_text(load_case(path)) for path in folder.glob("cases/*")}) == len(index) == 12
    assert list(index[8].values()) == ["8", "runs/0008", "bdf2", "[1, 0]", "9"]

    run_job(folder / "array.sbatch", SLURM_ARRAY_TASK_ID="8")
    ran = Run(folder / "runs/0008").case()
    assert (ran["time"]["method"], ran["particle"][0]["swim"], ran["seed"]) == ("bdf2", [1, 0], 9)
    refusal = script("sweep", case_file, "--seeds", "1", "--output", folder, status=2).stderr
    assert "not an empty folder" in refusal


@pytest.mark.parametrize(
    "limit", ["MaxArraySize   = 3", "MaxArraySize = 99\nSchedulerParameters = max_array_tasks=3"]
)
def test_a_sweep_is_split_into_arrays_that_slurm_takes(case_file, script, tmp_path, limit):
    folder = tmp_path / AWKWARD_NAME
    script("sweep", case_file, "--seeds", "0-6", "--output", folder)
    assert "--ntasks" not in (folder / "array.sbatch").read_text()
    # This sbatch runs the last task of each array at once.
    sbatch = 'echo "$1 $2 $4" >> submitted; SLURM_ARRAY_TASK_ID=${2##*-} bash "$3" "$4"'
    for name, body in {"scontrol": f"echo '{limit}'", "sbatch": sbatch}.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{body}\n")
        (tmp_path / name).chmod(0o755)
    environment = os.environ | {"PATH": f"{tmp_path}:{os.environ['PATH']}"} | AS_ROOT
    command = ["bash", folder / "submit.sh", "--time=5"]
    subprocess.run(command, cwd=tmp_path, env=environment, check=True, timeout=TIME_LIMIT)
    arrays = ["--time=5 --array=0-2 0", "--time=5 --array=0-2 3", "--time=5 --array=0-0 6"]
    assert (tmp_path / "submitted").read_text().splitlines() == arrays
    assert sorted(Run(run).case()["seed"] for run in folder.glob("runs/*")) == [2, 5, 6]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--vary", "fluid.viscosity=1,-1"], "fluid.viscosity = -1 is refused"),
        (["--vary", "particle.2.radius=0.1"], "index from 0 to 1"),
        (["--vary", "seed=1,2", "--seeds", "3"], "varied twice"),
        (["--seeds", "1-200", "--vary", f"time.end={','.join(map(str, range(1, 99)))}"], "limit"),
        (["--seeds", "5-1"], "such as 1-10"),
    ],
)
def test_a_bad_sweep_writes_nothing(case_file, script, tmp_path, flags, cause):
    assert cause in script("sweep", case_file, *flags, status=2).stderr
    assert not (tmp_path / "output").exists()


def test_values_stay_what_the_user_typed():
    assert parse_values('"min(x, y)", 1e-3') == ["min(x, y)", 1e-3]
    assert [index_cell(value) for value in ("-sin(x)", -1, "cn")] == ['"-sin(x)"', "-1", "cn"]
