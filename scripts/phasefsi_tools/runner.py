"""Starts the solver. PHASEFSI names another binary, and MPIEXEC another launcher than mpirun."""

import os
import shlex
import shutil
import subprocess
import tomllib
from collections.abc import Mapping, Sequence
from importlib import metadata
from pathlib import Path

from .cases import ROOT, Case, case_text, with_settings
from .errors import RunError, ToolError
from .reader import Run

SHARED_CORES = {
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    # Open MPI 5 reads these in place of the settings above and below.
    "PRTE_MCA_rmaps_default_mapping_policy": "slot:oversubscribe",
    "PRTE_MCA_hwloc_default_binding_policy": "none",
    "OMPI_MCA_hwloc_base_binding_policy": "none",
    "OMPI_MCA_mpi_yield_when_idle": "1",
}
_END_WITH_A_RANK = {"SLURM_KILL_BAD_EXIT": "1"}
AS_ROOT = {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}


def launcher() -> list[str]:
    return shlex.split(os.environ.get("MPIEXEC") or "mpirun")


def release_folder() -> Path:
    """Where cargo puts what it builds."""
    return ROOT / os.environ.get("CARGO_TARGET_DIR", "target") / "release"


def binary() -> str:
    """The solver, by a path that holds in any folder."""
    name = os.environ.get("PHASEFSI") or str(_own_command())
    return str(Path(shutil.which(name) or name).absolute())


def _own_command() -> Path:
    """What cargo has built in a checkout, or else what pip has installed with this file."""
    if (ROOT / "Cargo.toml").is_file() and (release_folder() / "phasefsi").is_file():
        return release_folder() / "phasefsi"
    for package in metadata.distributions(name="phasefsi"):
        for file in package.files or ():
            if file.parts[-2:] == ("bin", "phasefsi"):
                return Path(str(file.locate())).resolve()
    return release_folder() / "phasefsi"


def core_count() -> int:
    """The cores that this process may use. Hardware threads of one core count once."""
    cpus = Path("/sys/devices/system/cpu")
    siblings = [cpus / f"cpu{n}/topology/thread_siblings_list" for n in os.sched_getaffinity(0)]
    return len({path.read_text() if path.exists() else path for path in siblings})


def execute(
    command: Sequence[str | Path],
    ranks: int = 1,
    *,
    launch: Sequence[str] = (),
    environment: Mapping[str, str] | None = None,
    timeout: float | None = None,
) -> str:
    """Runs a program, under the launcher if on several ranks, and returns all that it printed."""
    words = [str(word) for word in command]
    if ranks > 1:
        words = [*(launch or launcher()), "-n", str(ranks), *words]
    defaults = AS_ROOT | _END_WITH_A_RANK | (SHARED_CORES if ranks > core_count() else {})
    try:
        job = subprocess.Popen(
            words,
            env={**defaults, **os.environ, **(environment or {})},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
        )
    except FileNotFoundError as error:
        raise ToolError(
            f"{words[0]} was not found. Run scripts/setup.sh and build, or set PHASEFSI or MPIEXEC"
        ) from error
    try:
        log, _ = job.communicate(timeout=timeout)
    except subprocess.TimeoutExpired as error:
        raise RunError(f"{shlex.join(words)} took more than {timeout} s") from error
    finally:
        _stop(job)
    if job.returncode != 0:
        ending = "\n".join(log.splitlines()[-20:])
        raise RunError(f"{shlex.join(words)} ended with status {job.returncode}:\n{ending}")
    return log


def _stop(job: subprocess.Popen[str]) -> None:
    """Asks first: the solver then writes a checkpoint, and a launcher takes its ranks along."""
    if job.poll() is None:
        job.terminate()
        try:
            job.communicate(timeout=30)
        except subprocess.TimeoutExpired:
            job.kill()
            job.wait()


def run_case(
    case: Case,
    output: Path,
    ranks: int = 1,
    *,
    reuse: bool = False,
    checkpoint: Path | None = None,
    launch: Sequence[str] = (),
    environment: Mapping[str, str] | None = None,
    timeout: float | None = None,
) -> Run:
    """Runs a case to its end in `output`, and leaves the case and the log beside that folder.

    With `reuse`, a finished run of the same case is kept, and one that is unfinished or had an
    earlier end time is continued. Anything else in `output` is overwritten. A fresh run starts
    from `checkpoint`, if one is given. `launch` takes the place of the launcher.
    """
    path, text = output.with_name(output.name + ".toml"), case_text(case)
    earlier = tomllib.loads(path.read_text(encoding="utf-8")) if reuse and path.is_file() else None
    if earlier == case and is_finished(output):
        return Run(output)
    # Should the start fail, the old results must not pass for those of the new case.
    (output / "summary.json").unlink(missing_ok=True)
    if earlier is None or not _leads_to(earlier, case):
        for stale in output.glob("checkpoints/*.h5"):
            stale.unlink()
    output.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")
    command: list[str | Path] = [binary(), "run", path, "--output", output]
    if any(output.glob("checkpoints/*.h5")):
        command += ["--restart"]
    else:
        command += ["--overwrite", *(["--restart", str(checkpoint)] if checkpoint else [])]
    log = execute(command, ranks, launch=launch, environment=environment, timeout=timeout)
    output.with_name(output.name + ".log").write_text(log, encoding="utf-8")
    if not is_finished(output):
        raise RunError(f"the run in {output} was stopped before its end")
    return Run(output)


def _leads_to(earlier: Case, case: Case) -> bool:
    end = case["time"]["end"]
    return bool(earlier["time"]["end"] <= end) and with_settings(earlier, {"time.end": end}) == case


def is_finished(output: Path) -> bool:
    return (output / "case.toml").is_file() and bool(Run(output).summary().get("finished"))
