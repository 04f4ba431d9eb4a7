"""Keeps the figures of each row in its folder, and makes the table from them."""

import json
from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path

from ..errors import RunError, ToolError
from ..markdown import table
from .rows import Figure, Row, Solver

Results = dict[str, list[Figure]]
"""By the name of the row. A row that was not run has no figures."""

_FILE = "figures.json"
_START, _END = "<!-- table -->\n", "<!-- end of table -->\n"


def measure(row: Row, solver: Solver) -> list[Figure]:
    """Runs a row and keeps its figures. A run that fails is a missed target."""
    kept = solver.folder / _FILE
    kept.unlink(missing_ok=True)
    try:
        figures = row.measure(solver)
    except RunError as error:
        print(f"{row.name}: {error}", flush=True)
        figures = [Figure("the run", "failed", target="finishes", met=False)]
    kept.write_text(json.dumps([asdict(figure) for figure in figures]), encoding="utf-8")
    return figures


def load(output: Path, rows: Iterable[Row]) -> Results:
    def figures(path: Path) -> list[Figure]:
        return [Figure(**item) for item in json.loads(path.read_bytes())] if path.exists() else []

    return {row.name: figures(output / row.name / _FILE) for row in rows}


def failing(results: Results) -> list[str]:
    """The rows that missed a target or were not run."""
    return [name for name, row in results.items() if not (row and all(f.met for f in row))]


def as_table(results: Results) -> str:
    lines = []
    for name, figures in results.items():
        if not figures:
            lines.append([f"`{name}`", "", "", "", "", "", "**not run**"])
        for index, figure in enumerate(figures):
            verdict = "**missed**" if not figure.met else "met" if figure.target else ""
            numbers = figure.measured, figure.reference, figure.error, figure.target
            lines.append(["" if index else f"`{name}`", figure.quantity, *numbers, verdict])
    return table(("Row", "Quantity", "Measured", "Reference", "Error", "Target", "Result"), lines)


def write_into(page: Path, results: Results) -> None:
    """Replaces the table between the two marks in a Markdown page."""
    before, _, rest = page.read_text(encoding="utf-8").partition(_START)
    _, found, after = rest.partition(_END)
    if not found:
        raise ToolError(f"{page} lacks the lines {_START.strip()} and {_END.strip()}. Add them")
    page.write_text(f"{before}{_START}\n{as_table(results)}\n\n{_END}{after}", encoding="utf-8")
