"""Takes statistics of a run, with errors, also while it goes on. Of a sweep it gathers the means.

  diagnostics   the mean of each column of diagnostics.csv
  msd           mean squared displacement, and the effective diffusivity
  correlations  of heading and velocity, over time
  rdf           g(r), and those correlations over distance
  order         polar and nematic
  clusters      their sizes
  profile       density, velocity and heading of the particles across a channel
  flow_profile  the flow across it
  spectrum      the flow's energy spectrum
  stress        the particles' part of the bulk stress
  viscosity     the relative viscosity between sliding walls

Without names it takes all for which the run has data. It writes a table of each, means.csv and
overview.png.
"""

import argparse
import csv
import math
import re
import sys
from pathlib import Path
from typing import cast

import numpy as np

from phasefsi_tools import markdown
from phasefsi_tools.arguments import add_selection, new_parser
from phasefsi_tools.plots.canvas import save
from phasefsi_tools.reader import Table
from phasefsi_tools.sweep import index_cell

from .blocks import Mean
from .catalogue import STATISTICS, attempt, refuse
from .figure import overview
from .options import Options
from .sweeps import all_means, gather

_MOST_IDS = 10**8


def id_list(text: str) -> list[int]:
    ids: list[int] = []
    for part in text.split(","):
        bounds = re.fullmatch(r"\s*(\d+)(?:-(\d+))?\s*", part)
        if not bounds or not int(bounds[1]) <= int(bounds[2] or bounds[1]) < _MOST_IDS:
            raise argparse.ArgumentTypeError(f"{text!r} is not a list such as 0-99,200")
        ids += range(int(bounds[1]), int(bounds[2] or bounds[1]) + 1)
    return ids


def parse_arguments() -> argparse.Namespace:
    parser = new_parser("analyse", __doc__)
    add = parser.add_argument
    add("folder", type=Path, help="the output folder of a run, or the folder of a sweep")
    add_selection(parser, "statistics", list(STATISTICS))
    add("--output", type=Path, metavar="DIR", help="default: FOLDER/analysis")
    add("--start", type=float, metavar="TIME", help="leaves out what came before")
    add("--end", type=float, metavar="TIME", help="leaves out what came after")
    add("--ids", type=id_list, metavar="LIST", help="such as 0-99,200; default: all but obstacles")
    add("--blocks", type=int, metavar="N", help="of time, for the errors; default: 10")
    add("--heading", choices=["swim", *"xyz"], help="or an axis of the body; default: swim")
    add("--lags", type=int, metavar="N", help="at most; default: 40")
    add("--fit", type=float, nargs=2, metavar="LAG", help="between which the diffusivity is taken")
    add("--reach", type=float, metavar="R", help="of g(r); default: 10 mean radii")
    add("--bins", type=int, metavar="N", help="default: 100 for g(r), 50 for the profile")
    add("--gap", type=float, metavar="G", help="that joins a cluster; default: 0.1 mean radii")
    add("--frames", type=int, metavar="N", help="the most times for g(r) and clusters")
    add("--axis", choices=list("xyz"), help="of the profiles; default: the first with walls")
    return parser.parse_intermixed_args()


def write_table(table: Table, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    columns = [
        map(index_cell, cells.tolist()) if cells.dtype.kind == "U" else cells.tolist()
        for cells in table.values()
    ]
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([table, *zip(*columns, strict=True)])
    print(path)


def report(means: dict[str, Mean]) -> str:
    rows = [
        (name, f"{mean.value:.6g}", f"{mean.error:.2g}" + " *" * mean.is_correlated)
        for name, mean in means.items()
        if not math.isnan(mean.value)
    ]
    lines = [markdown.table(["Mean", "Value", "Error"], rows)] if rows else []
    if any(mean.is_correlated for mean in means.values()):
        lines += ["* Too small, since the blocks are correlated. Run longer, or --start later."]
    if "diffusivity" in means and math.isnan(means["diffusivity"].value):
        lines += ["No diffusivity: the MSD does not yet grow as the lag. --fit takes it anyway."]
    return "\n".join(lines)


def main() -> None:
    arguments = parse_arguments()
    given = {name: getattr(arguments, name) for name in Options.__annotations__}
    options = cast(Options, {name: value for name, value in given.items() if value is not None})
    output: Path = arguments.output or arguments.folder / "analysis"
    if (arguments.folder / "index.csv").is_file():
        write_table(gather(arguments.folder, arguments.statistics, **options), output / "means.csv")
        return
    results, reasons = attempt(arguments.folder, arguments.statistics, options)
    if arguments.statistics or not results:
        refuse(reasons)
    for name, reason in reasons.items():
        print(f"no {name}: {reason}", file=sys.stderr)
        # That of an earlier analysis would pass for this one's.
        (output / f"{name}.csv").unlink(missing_ok=True)
    means = all_means(results)
    # The solver's own figures would bury the rest.
    shown = {name: it for name, it in results.items() if name != "diagnostics"}
    print(report(means if arguments.statistics else all_means(shown) or means))
    for name, result in results.items():
        write_table(result.table, output / f"{name}.csv")
    columns = {
        "name": list(means),
        "value": [mean.value for mean in means.values()],
        "error": [mean.error for mean in means.values()],
        "correlated": [int(mean.is_correlated) for mean in means.values()],
    }
    write_table({name: np.array(cells) for name, cells in columns.items()}, output / "means.csv")
    if figure := overview(results):
        print(save(figure, output / "overview.png"))
