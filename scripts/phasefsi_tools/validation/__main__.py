"""Runs rows of the validation table. The status is 1 if a target is missed."""

import argparse
import time
import tomllib
from collections.abc import Sequence
from fnmatch import fnmatch
from pathlib import Path
from urllib.parse import quote

from ..cases import ROOT
from ..errors import ToolError, exit_with
from . import ROWS, results
from .rows import Row, Solver


def parser() -> argparse.ArgumentParser:
    names = ", ".join(row.name for row in ROWS)
    parser = argparse.ArgumentParser("validate.sh", description=__doc__, epilog=f"Rows: {names}")
    add = parser.add_argument
    add("rows", nargs="*", metavar="ROW", help="names, or patterns such as 'disks-*'; default: all")
    add("--quick", action="store_true", help="only the rows that take under a minute together")
    add("--set", action="append", default=[], metavar="KEY=VALUE", help="change every case")
    add("--adaptive", action="store_true", help="leave out the step, in the rows that allow it")
    add("--ranks", type=int, default=1, help="MPI ranks for each run; default: 1")
    add(
        "--output", type=Path, default=ROOT / "output/validation", help="default: output/validation"
    )
    add("--kept", action="store_true", help="run nothing, and show the results of earlier runs")
    add("--docs", action="store_true", help="then write all kept results into docs/validation.md")
    return parser


def select(patterns: Sequence[str], quick: bool) -> list[Row]:
    offered = [row for row in ROWS if row.quick or not quick]
    for pattern in patterns:
        if not any(fnmatch(row.name, pattern) for row in offered):
            names = ", ".join(row.name for row in offered)
            raise ToolError(f"no row is named {pattern}. Choose from {names}")
    return [row for row in offered if any(fnmatch(row.name, each) for each in patterns or ["*"])]


def parse_setting(setting: str) -> tuple[str, object]:
    """Takes what is not a TOML value as a word, as the solver does."""
    key, found, value = setting.partition("=")
    if not found:
        raise ToolError(f"--set {setting} has no value. Write it as in time.scheme=coupled")
    try:
        return key.strip(), tomllib.loads(f"value = {value}")["value"]
    except tomllib.TOMLDecodeError:
        return key.strip(), value.strip()


def main(words: Sequence[str] | None = None) -> int:
    arguments = parser().parse_args(words)
    rows = select(arguments.rows, arguments.quick)
    rows = [row for row in rows if not (arguments.adaptive and row.needs_step)]
    settings = dict(map(parse_setting, arguments.set))
    if (settings or arguments.adaptive) and arguments.docs:
        raise ToolError("the docs show the default settings. Leave out --set, --adaptive or --docs")
    if arguments.ranks < 1:
        raise ToolError(f"--ranks is {arguments.ranks}. Give 1 or more")
    # Results under other settings must never pass for those of the defaults.
    output = arguments.output / (
        quote(",".join(arguments.set + ["adaptive"] * arguments.adaptive), safe="=,") or "default"
    )
    for row in [] if arguments.kept else rows:
        start = time.monotonic()
        figures = results.measure(
            row, Solver(output / row.name, settings, arguments.ranks, arguments.adaptive)
        )
        verdict = "missed" if results.failing({row.name: figures}) else "met"
        print(f"{row.name}: {verdict} ({time.monotonic() - start:.1f} s)", flush=True)
    kept = results.load(output, rows)
    print(f"\n{results.as_table(kept)}")
    if arguments.docs:
        results.write_into(ROOT / "docs/validation.md", results.load(output, ROWS))
    if failing := results.failing(kept):
        print(f"\nMissed or not run: {', '.join(failing)}")
    return 1 if failing else 0


if __name__ == "__main__":
    exit_with(main)
