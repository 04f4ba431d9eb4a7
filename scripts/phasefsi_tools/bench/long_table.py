"""The memory that the analysis of a long table takes."""

import shutil
import sys
from collections.abc import Iterator
from itertools import cycle
from pathlib import Path

from ..cases import load_case
from ..runner import execute
from .meter import Meter
from .rows import CAMPAIGN, Row, resized

# getrusage would count the memory of the process that has started this one.
_SCRIPT = """
import re, sys, time, phasefsi.__main__
sys.argv.insert(1, "analyse")
try:
    phasefsi.__main__.main()
finally:
    print(time.process_time(), re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
"""


def _lengthen(path: Path, count: int, steps: int) -> None:
    """Repeats the rows of a table of so many particles, as if the run had gone on."""
    header, *rows = path.read_text(encoding="utf-8").splitlines(keepends=True)
    cells = [row.split(",", 2)[2] for row in rows]
    frames = [["", *cells[first : first + count]] for first in range(0, len(cells), count)]
    with path.open("w", encoding="utf-8") as file:
        file.write(header)
        for step, frame in zip(range(steps), cycle(frames)):
            file.write(f"{step},{step},".join(frame))


def analysis(meter: Meter) -> Iterator[Row]:
    """Every statistic of the campaign's first steps, repeated to 10⁷ rows, or 5 GB of disk."""
    case = resized(load_case(CAMPAIGN), [32] * 3, 3) if meter.small else load_case(CAMPAIGN)
    count, steps = case["population"][0]["count"], 10 if meter.small else 10_000
    folder = meter.begin(case, 2).folder
    _lengthen(folder / "particles.csv", count, steps)
    size = (folder / "particles.csv").stat().st_size
    log = execute([sys.executable, "-c", _SCRIPT, folder, "--axis", "x"], timeout=3600)
    shutil.rmtree(folder)
    seconds, kibibytes = map(float, log.splitlines()[-1].split())
    measured = f"{size / 1e9:.1f} GB of text in {seconds:.0f} s"
    yield Row(f"Analysis of {count * steps:,} rows: memory", measured, kibibytes * 1024e-9, "GB", 1)
