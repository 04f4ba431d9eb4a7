"""Chains, sweeps and studies on a real Slurm. scripts/check-slurm.sh makes its two nodes.

SRUN_MPI is what `srun --mpi=` needs for the MPI of the binary.
"""

import os
import re
import signal
import subprocess
import time
from pathlib import Path

import pytest

from phasefsi_tools import Run
from phasefsi_tools.cases import JOBS, ROOT
from phasefsi_tools.runner import binary, is_finished
from phasefsi_tools.scaling.traffic import disagreement

CASE = ROOT / "tests/fixtures/swimmers.toml"
FOUR_RANKS = ["--nodes=2", "--ntasks-per-node=2"]
LAUNCHERS = {
    "mpirun": os.environ.get("MPIEXEC") or "mpirun",
    "srun": f"srun --mpi={os.environ.get('SRUN_MPI') or 'pmix'}",
}
# Each job then takes one step, so that three steps make a chain of three jobs.
THREE_JOBS = ["--set", "time.end=3e-4", "--set", "time.wall_limit=1e-3"]
EVERY_ROW = ["--set", "output.diagnostics_every=1"]
ENDLESS = ["--set", "time.end=1000", "--set", "output.fields_every=0"]


def command(*words, status=0):
    done = subprocess.run(list(map(str, words)), capture_output=True, text=True, timeout=300)
    assert done.returncode == status, done.stdout + done.stderr
    return done.stdout + done.stderr


def logs():
    return "".join(path.read_text() for path in sorted(Path().glob("*.log")))


def wait_until(condition, seconds=300):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, command("squeue") + logs()
        time.sleep(0.3)


def wait_for_the_queue(seconds=300):
    wait_until(lambda: not command("squeue", "--noheader"), seconds)


def submit(options, *arguments):
    script = JOBS / "campaign.sbatch"
    return command("sbatch", "--parsable", *options, script, CASE, "out", *arguments).strip()


def has_started():
    return any(Path("out/checkpoints").glob("*10.h5"))


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    # Any other cluster is someone's workplace, and this cancels all jobs.
    assert "ClusterName=phasefsi\n" in Path(os.environ["SLURM_CONF"]).read_text()
    monkeypatch.chdir(tmp_path)
    yield
    command("scancel", "--me")
    wait_for_the_queue()


@pytest.fixture(params=LAUNCHERS)
def launcher(request, monkeypatch):
    monkeypatch.setenv("MPIEXEC", LAUNCHERS[request.param])


@pytest.fixture
def ranks_on(scratch, monkeypatch):
    """Gives the ids of all processes that jobs have started as ranks on a node."""
    note = '[ -z "$SLURM_JOB_ID" ] || echo $$ >> "$(hostname).ranks"'
    Path("rank").write_text(f'#!/bin/sh\n{note}\nexec "{binary()}" "$@"\n')
    Path("rank").chmod(0o755)
    monkeypatch.setenv("PHASEFSI", str(Path("rank").resolve()))
    return lambda node: [int(word) for word in Path(f"{node}.ranks").read_text().split()]


@pytest.mark.parametrize("requeue", ["--requeue", "--no-requeue"])
def test_each_job_of_a_chain_has_the_resources_of_the_first(
    launcher, requeue, ranks_on, monkeypatch
):
    note = 'echo "$SLURM_JOB_NODELIST $SLURM_TASKS_PER_NODE $SLURM_MEM_PER_NODE"'
    note += ' $(squeue -h -j "$SLURM_JOB_ID" -o "%f %l") >> resources'
    Path("launch").write_text(f'{note}\nexec {os.environ["MPIEXEC"]} "$@"\n')
    monkeypatch.setenv("MPIEXEC", "sh launch")
    options = [*FOUR_RANKS, "--mem=700", "--constraint=either", "--time=7", requeue]
    submit(options, *THREE_JOBS, *EVERY_ROW)
    wait_for_the_queue()
    assert Path("resources").read_text() == 3 * "node[1-2] 2(x2) 700 either 7:00\n", logs()
    assert logs().count("ranks 4,") == 3
    assert len(ranks_on("node1")) == len(ranks_on("node2")) == 6
    assert is_finished(Path("out"))
    command(binary(), "run", CASE, "--output", "alone", "--set", "time.end=3e-4", *EVERY_ROW)
    difference = disagreement(Run("out"), Run("alone"))
    print(f"difference from one rank: {difference:.1e}")
    assert difference < 1e-12


def test_a_job_stops_before_the_time_limit_of_slurm_and_scancel_ends_the_chain():
    job = submit(["--nodes=2", "--time=1"], *ENDLESS, "--set", "output.checkpoint_every=0")
    wait_until(lambda: logs().count("running steps") == 2)
    assert "ranks 2," in logs()
    assert "(wall limit), with a checkpoint" in logs()
    assert "reached its time limit" not in logs()
    command("scancel", job)
    wait_for_the_queue(60)
    assert "the job was cancelled" in logs()


def test_a_job_that_slurm_ends_at_its_limit_goes_on_in_the_next(monkeypatch):
    hang_once = "[ -e hung ] || { touch hung; exec sleep 1000; }"
    Path("launch").write_text(f'{LAUNCHERS["mpirun"]} "$@"\n{hang_once}\n')
    monkeypatch.setenv("MPIEXEC", "sh launch")
    submit(["--time=1"], *THREE_JOBS)
    wait_for_the_queue()
    assert "reached its time limit" in logs()
    assert is_finished(Path("out")), logs()


def test_a_signal_to_the_script_goes_on_in_the_next_job(launcher):
    job = submit(FOUR_RANKS, *ENDLESS)
    wait_until(has_started)
    command("scancel", "--batch", "--signal=USR1", job)
    wait_until(lambda: logs().count("running steps") == 2)
    assert "(signal), with a checkpoint" in logs()
    Path("out/STOP").touch()
    wait_for_the_queue()
    assert "stopped on request" in logs()


def test_a_dead_rank_ends_the_job(launcher, ranks_on):
    submit(FOUR_RANKS, *ENDLESS)
    wait_until(has_started)
    os.kill(ranks_on("node2")[0], signal.SIGKILL)
    wait_for_the_queue(60)
    assert "the run failed" in logs()


def test_srun_without_a_matching_pmi_computes_nothing(monkeypatch):
    monkeypatch.setenv("MPIEXEC", "srun --mpi=none")
    submit(FOUR_RANKS, *ENDLESS)
    wait_for_the_queue(60)
    # Open MPI 4 refuses by itself.
    assert re.search("did not connect them|not built with SLURM's PMI", logs()), logs()
    assert not Path("out").exists()


def test_every_task_of_a_sweep_larger_than_an_array_ends(launcher):
    command(ROOT / "scripts/sweep.sh", CASE, "--seeds=1-9", *THREE_JOBS, "--output=sweep")
    assert "Invalid job array" in command("sbatch", "sweep/array.sbatch", status=1)
    command("bash", "sweep/submit.sh", "--nodes=2", "--ntasks-per-node=1")
    wait_for_the_queue(600)
    runs = [Run(folder) for folder in sorted(Path("sweep/runs").iterdir())]
    assert [run.case()["seed"] for run in runs] == list(range(1, 10))
    assert all(run.summary()["finished"] for run in runs), logs()
    assert logs().count("ranks 2,") == 27


def test_a_scaling_study_runs_as_jobs(launcher):
    study = [ROOT / "scripts/scaling.sh", "--output=study"]
    command(*study, "strong", CASE, "--ranks=1,2,6", "--steps=3", "--slurm")
    for job in Path("study").glob("*.sbatch"):
        command("sbatch", job)
    wait_for_the_queue()
    assert re.findall(r"^\| (\d+) ", command(*study, "report"), re.MULTILINE) == ["1", "2", "6"]


def test_a_disk_that_really_fills_loses_nothing():
    """The output is on a small tmpfs, which grows after each failure. Only this node sees it."""
    run = [binary(), "run", CASE, "--restart", "--output"]
    launch = [*LAUNCHERS["mpirun"].split(), "-n", "2"]
    command(*launch, *run, "unbroken")
    Path("disk").mkdir()
    command("mount", "-t", "tmpfs", "-o", "size=4k", "tmpfs", "disk")
    try:
        failures = 0
        for kibibytes in range(4, 2000, 20):
            command("mount", "-o", f"remount,size={kibibytes}k", "disk")
            job = subprocess.run([*launch, *run, "disk/out"], capture_output=True, timeout=120)
            if job.returncode == 0:
                break
            assert job.returncode == 1, job.stderr
            assert re.search(b"error: cannot .*(No space left|Check the disk)", job.stderr)
            failures += 1
        print(f"full disks: {failures}")
        assert failures > 10
        for name in ("diagnostics.csv", "particles.csv", "events.csv", "fields.xdmf"):
            assert Path("disk/out", name).read_bytes() == Path("unbroken", name).read_bytes()
    finally:
        command("umount", "disk")
