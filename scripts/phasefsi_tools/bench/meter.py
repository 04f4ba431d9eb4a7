"""Takes the benchmark's measurements, each at most once."""

import math
import os
import shutil
import sys
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from ..cases import Case, case_text, for_steps
from ..reader import Run
from ..runner import binary, execute, release_folder

# How the solver starts Open MPI without a launcher.
_ALONE = {"OMPI_MCA_ess_singleton_isolated": "1", "OMPI_MCA_pml": "ob1"}


@dataclass(frozen=True)
class Cost:
    seconds: float
    """Of one step."""
    memory: int
    """The peak of the largest rank, in bytes."""


class Meter:
    def __init__(self, folder: Path, small: bool) -> None:
        self.folder = folder
        self.small = small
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
            summary = Run(output).summary()
            shutil.rmtree(output)
            return Cost(summary["seconds_per_step"], summary["peak_memory_bytes"])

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


def _quickest(costs: Sequence[Cost]) -> Cost:
    return min(costs, key=lambda cost: cost.seconds)


def _last_number(command: Sequence[str | Path]) -> float:
    return float(execute(command, environment=_ALONE, timeout=600).splitlines()[-1])
