"""Takes the benchmark's measurements, each at most once."""

import math
import os
import shutil
import sys
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from ..cases import Case, case_text, for_steps, with_settings
from ..reader import Run
from ..runner import binary, execute, release_folder, run_case
from . import ludwig

# How the solver starts Open MPI without a launcher.
_ALONE = {"OMPI_MCA_ess_singleton_isolated": "1", "OMPI_MCA_pml": "ob1"}


@dataclass(frozen=True)
class Cost:
    seconds: float
    """Of one step."""
    memory: int
    """The peak of the largest rank, in bytes."""
    stirring: str
    """The fluid's rms speed at the end, which shows that the run had work to do."""

    @classmethod
    def of(cls, run: Run) -> "Cost":
        summary, speeds = run.summary(), run.diagnostics().get("rms_speed")
        swimming = np.linalg.norm([run.particles()[name] for name in ("px", "py", "pz")], axis=0)
        if speeds is None:
            # Release 0.1, as the other binary.
            stirring = ""
        elif swimming.any():
            stirring = f"{speeds[-1] / swimming.max():.0%} of U₀"
        else:
            stirring = f"{speeds[-1]:.2g}"
        return cls(summary["seconds_per_step"], summary["peak_memory_bytes"], stirring)


class Meter:
    def __init__(self, folder: Path, small: bool, peer: Path | None = None) -> None:
        self.folder = folder
        self.small = small
        self.peer = peer
        """The executable of Ludwig."""
        self._costs: dict[tuple[str, int, int], Cost] = {}
        self._yardsticks: dict[tuple[str, ...], float] = {}

    def step(
        self, case: Case, steps: int, repeats: int = 4, ranks: int = 1, copies: int = 1
    ) -> Cost:
        """The quickest of some runs. `copies` of the run go at once, and the slowest counts."""
        case = for_steps(case, 2 if self.small else steps)
        key = (case_text(case), ranks, copies)
        if key not in self._costs:
            tries = [
                self._together(case, ranks, copies) for _ in range(1 if self.small else repeats)
            ]
            self._costs[key] = _quickest(tries)
        return self._costs[key]

    def begin(self, case: Case, steps: int) -> Run:
        """An untimed run with a row for every step. The next call overwrites it."""
        print(f"  {steps} steps on {case['domain']['cells']}", file=sys.stderr)
        case = with_settings(for_steps(case, steps), {"output.diagnostics_every": 1})
        return run_case(case, self.folder / "begun", timeout=1800)

    def settled(self, case: Case, start: int, steps: int) -> tuple[Cost, float]:
        """The cost of the steps that follow a start, and the flow solves per step late in it."""
        start, steps = (4, 2) if self.small else (start, steps)
        begun = self.begin(case, start)
        memory, solves = Cost.of(begun).memory, late_solves(begun)
        (checkpoint,) = begun.folder.glob("checkpoints/*.h5")
        timed = run_case(
            for_steps(case, start + steps),
            self.folder / "timed",
            checkpoint=checkpoint,
            timeout=1800,
        )
        cost = Cost.of(timed)
        for run in (begun, timed):
            shutil.rmtree(run.folder)
        return replace(cost, memory=max(memory, cost.memory)), solves

    def ludwig(self, program: Path, case: Case) -> float:
        """The seconds of Ludwig's step for the same swimmers."""
        start = run_case(with_settings(case, {"time.end": 0.0}), self.folder / "start", timeout=600)
        print(f"  Ludwig on {case['domain']['cells']}", file=sys.stderr)
        ludwig.write_input(start, self.folder, steps=5)
        return ludwig.quickest_step(program, self.folder)

    def beside(self, rival: Path, case: Case, steps: int) -> tuple[Cost, Cost]:
        """This binary and another. They take turns, so that a slow spell hits both."""
        case = for_steps(case, 2 if self.small else steps)
        rounds = [
            [self._together(case, program=program) for program in (None, rival)]
            for _ in range(1 if self.small else 3)
        ]
        ours, theirs = map(_quickest, zip(*rounds, strict=True))
        self._costs.setdefault((case_text(case), 1, 1), ours)
        return ours, theirs

    def _together(
        self, case: Case, ranks: int = 1, copies: int = 1, program: Path | None = None
    ) -> Cost:
        path = self.folder / "case.toml"
        path.write_text(case_text(case), encoding="utf-8")

        def run(copy: int) -> Cost:
            output = self.folder / f"run-{copy}"
            execute([program or binary(), "run", path, "--output", output], ranks, timeout=1800)
            cost = Cost.of(Run(output))
            shutil.rmtree(output)
            return cost

        print(f"  {copies} × {case['domain']['cells']} on {ranks} rank(s)", file=sys.stderr)
        with ThreadPoolExecutor(copies) as pool:
            return max(pool.map(run, range(copies)), key=lambda cost: cost.seconds)

    def fftw(self, boundary: str, cells: Sequence[int]) -> float:
        """T, the seconds of one FFTW solve; `boundary` is periodic or neumann."""
        key = (boundary, *map(str, cells))
        if key not in self._yardsticks:
            print(f"  FFTW, {boundary} {list(cells)}", file=sys.stderr)
            program = self._compile("fftw_poisson", "cc", "-lfftw3", "-lm")
            per_cell = _last_number([program, "0.02" if self.small else "2", *key])
            self._yardsticks[key] = 1e-9 * per_cell * math.prod(cells)
        return self._yardsticks[key]

    def poisson(self, boundary: str, cells: Sequence[int]) -> float:
        """The seconds of the same solve by the decomposition crate."""
        program = release_folder() / "examples" / "poisson"
        return 1e-9 * _last_number([program, boundary, *map(str, cells)]) * math.prod(cells)

    @cached_property
    def bandwidth(self) -> float:
        """Bytes per second between one core and the memory."""
        return _last_number([self._compile("triad", "cc"), str(2**18 if self.small else 2**25)])

    @cached_property
    def empty_process(self) -> float:
        """The bytes of a process that only starts MPI."""
        return _last_number([self._compile("empty_mpi", os.environ.get("MPICC") or "mpicc")])

    def _compile(self, name: str, compiler: str, *libraries: str) -> Path:
        program, source = self.folder / name, Path(__file__).with_name(f"{name}.c")
        if not program.exists():
            execute([compiler, "-O3", "-march=native", source, "-o", program, *libraries])
        return program


def late_solves(run: Run) -> float:
    """The flow solves per step, over the second half of a run."""
    solves = run.diagnostics()["flow_solves"]
    return float(solves[len(solves) // 2 :].mean())


def _quickest(costs: Sequence[Cost]) -> Cost:
    return min(costs, key=lambda cost: cost.seconds)


def _last_number(command: Sequence[str | Path]) -> float:
    return float(execute(command, environment=_ALONE, timeout=600).splitlines()[-1])
