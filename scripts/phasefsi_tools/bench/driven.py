"""What it costs to drive a run from Python, one step at a time."""

import shutil
import sys
from collections.abc import Iterator

from ..cases import case_text, for_steps, with_settings
from ..reader import Run
from ..runner import execute, run_case
from .meter import Meter
from .rows import Row, bench_case, milliseconds

# It stops before the last step, which writes a checkpoint.
_SCRIPT = """
import sys, time, phasefsi
with phasefsi.Simulation(sys.argv[1], output=sys.argv[2]) as simulation:
    steps, start = int(sys.argv[3]), time.perf_counter()
    while simulation.steps < steps:
        simulation.step()
    print((time.perf_counter() - start) / steps)
"""


def python(meter: Meter) -> Iterator[Row]:
    """The case with the shortest step. Both take turns, so that a slow spell hits both."""
    steps, rounds = (2, 1) if meter.small else (1000, 10)
    case = with_settings(bench_case(meter, "periodic-2d"), {"model.formulation": "refined"})
    case, path, output = for_steps(case, steps + 1), meter.folder / "py.toml", meter.folder / "py"
    path.write_text(case_text(case), encoding="utf-8")
    commands, scripts = [], []
    for _ in range(rounds):
        run = run_case(case, meter.folder / "command", timeout=1800)
        commands.append(run.summary()["seconds_per_step"])
        log = execute([sys.executable, "-c", _SCRIPT, path, output, str(steps)], timeout=1800)
        scripts.append((float(log.splitlines()[-1]), Run(output).summary()["seconds_per_step"]))
        shutil.rmtree(output)
    loop, solver = min(scripts)
    what = "periodic-2d, refined: step from Python"
    yield Row(what, milliseconds(loop, min(commands)), loop / min(commands), "× the command", 1.02)
    yield Row(what, milliseconds(loop, solver), loop / solver, "× the solver within it", 1.02)
