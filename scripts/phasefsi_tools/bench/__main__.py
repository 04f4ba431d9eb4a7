"""Times the solver beside FFTW in one run, and prints each figure as a ratio beside its target.

  steps        the three cases of jobs/bench/ in the paper's formulation, against the baseline B
  refined      the same cases in the refined formulation
  coupled      the coupled scheme against the decoupled
  poisson      one Poisson solve, against FFTW's time T
  fluid        a fluid with inertia and no particles
  memory       bytes per cell, and the memory bandwidth
  ranks        two ranks against one, and against two independent runs of half the size
  gliders      216 gliders with drag
  solves       the flow solves of a step as the box grows
  suspension   the cost of travel of the 1,000 squirmers of jobs/suspension.toml
  noise        the same with thermal noise, against without
  soft         the 100 solids of jobs/sheared-soft.toml, against elastic phase fields
  particles    ten times the particles at the same volume fraction
  share        one rank of a job of 1,000,000 squirmers against one of 1,000, without messages
  loading      surfaces and lists at their limits of size, against a tenth of them
  python       a script that takes one step at a time, against the command
  analysis     the memory of phasefsi analyse on 10⁷ rows

Without names it runs all, unless --against is given. Keep the machine quiet meanwhile.
"""

import argparse
import itertools
import platform
import re
import shutil
import sys
import tempfile
from pathlib import Path

from .. import markdown
from ..arguments import add_output, add_selection, new_parser
from ..errors import exit_with
from ..runner import binary, core_count, execute
from .driven import python
from .loading import loading
from .long_table import analysis
from .meter import Meter
from .rows import STEP_GROUPS, against
from .share import share

GROUPS = {**STEP_GROUPS, "share": share, "loading": loading, "python": python, "analysis": analysis}


def machine() -> str:
    name = re.search(r"^model name\s*: (.*)", Path("/proc/cpuinfo").read_text(), re.MULTILINE)
    version = "; ".join(execute([binary(), "--version"]).splitlines())
    return f"{name[1] if name else platform.machine()}, {core_count()} cores; {version}."


def executable(name: str) -> Path:
    found = shutil.which(name) or shutil.which(str(Path(name).absolute()))
    if not found:
        raise argparse.ArgumentTypeError(f"{name} is not an executable file")
    return Path(found).absolute()


def main() -> None:
    parser = new_parser("bench", __doc__)
    add_selection(parser, "groups", list(GROUPS))
    add_output(parser, "output/bench")
    parser.add_argument("--small", action="store_true", help="tiny runs, only to try the script")
    parser.add_argument(
        "--against",
        type=executable,
        metavar="BINARY",
        help="also compares the time and memory of the cases in jobs/bench/ with another phasefsi",
    )
    parser.add_argument(
        "--ludwig",
        type=executable,
        metavar="EXECUTABLE",
        help="a build of Ludwig 0.23, which the group suspension then times on the same swimmers",
    )
    options = parser.parse_intermixed_args()
    names = options.groups or ([] if options.against else list(GROUPS))
    if options.ludwig and "suspension" not in names:
        parser.error("--ludwig belongs to the group suspension. Name that group too")
    options.output.mkdir(parents=True, exist_ok=True)
    rows = []
    with tempfile.TemporaryDirectory(dir=options.output) as scratch:
        meter = Meter(Path(scratch).resolve(), options.small, options.ludwig)
        groups = [against(meter, options.against)] if options.against else []
        groups += [GROUPS[name](meter) for name in dict.fromkeys(names)]
        for row in itertools.chain(*groups):
            rows.append(row.cells())
            print(f"{row.what}: {rows[-1][2]}", file=sys.stderr)
    header = ["What", "Measured", "Result", "Fluid's rms speed", "Target", "Met"]
    # The targets are for the full sizes.
    width = 4 if options.small else len(header)
    report = f"{markdown.table(header[:width], (row[:width] for row in rows))}\n\n{machine()}\n"
    (options.output / "table.md").write_text(report, encoding="utf-8")
    print(report, end="")


if __name__ == "__main__":
    exit_with(main)
