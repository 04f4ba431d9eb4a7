"""Expands a case over parameters and seeds into one case per combination, and a Slurm job array.

  phasefsi sweep case.toml --vary fluid.viscosity=0.5,1,2 --seeds 1-10 --output sweep
  bash sweep/submit.sh --time=12:00:00

DIR gets cases/N.toml, index.csv with the values of each, array.sbatch, and submit.sh, which splits
the array if Slurm needs that. Task N writes to runs/N, and requeues itself until that run is
finished. Every case is checked first. A value may leave other keys idle, as a speed of 0 does.
"""

import csv
import json
import math
import re
import shlex
import shutil
import sys
import tempfile
from copy import deepcopy
from itertools import islice, product
from pathlib import Path

from .arguments import add_output, add_settings, new_parser, positive
from .cases import (
    Case,
    anchor_files,
    case_text,
    inline,
    load_case,
    parse_settings,
    parse_value,
    split_setting,
    with_settings,
)
from .errors import RunError, ToolError, exit_with
from .runner import binary, execute

MOST_CASES = 10_000
MOST_FINDINGS = 10

ARRAY = """#!/bin/bash
# One task for each row of index.csv. Give sbatch the time limit, partition and account.
# submit.sh also serves where this array is too large: its argument is added to the task's index.
# Without Slurm: SLURM_ARRAY_TASK_ID=0 bash array.sbatch
#SBATCH --job-name=phasefsi-sweep
#SBATCH --array=0-{last}
#SBATCH --output=phasefsi-%A-%a.log
#SBATCH --open-mode=append
#SBATCH --requeue
{tasks}
set -euo pipefail
sweep={folder}
built={binary}
export PHASEFSI=${{PHASEFSI:-$built}}
[[ -n ${{SLURM_JOB_ID:-}} ]] || export SLURM_NTASKS=${{SLURM_NTASKS:-{ranks}}}
name=$(printf %04d $((SLURM_ARRAY_TASK_ID + ${{1:-0}})))
exec bash "$sweep/campaign.sbatch" "$sweep/cases/$name.toml" "$sweep/runs/$name"
"""


def parse_values(text: str) -> list[object]:
    """A list with commas: TOML values such as `[1, 0],[0, 1]`, or bare words such as `cn,bdf2`."""
    values = parse_value(f"[{text}]")
    if isinstance(values, list):
        return values
    return [parse_value(word.strip()) for word in text.split(",")]


def parse_seeds(text: str) -> list[object]:
    seeds: list[object] = []
    for part in text.split(","):
        bounds = re.fullmatch(r"\s*(\d+)(?:-(\d+))?\s*", part)
        count = int(bounds[2] or bounds[1]) - int(bounds[1]) + 1 if bounds else 0
        if not bounds or not 0 < count <= MOST_CASES:
            raise ToolError(f"--seeds {text}: give up to {MOST_CASES} seeds, such as 1-10 or 3,7")
        seeds += range(int(bounds[1]), int(bounds[1]) + count)
    return seeds


def combinations(varied: list[str], seeds: str | None) -> list[dict[str, object]]:
    axes = [(key, parse_values(text)) for key, text in map(split_setting, varied)]
    axes += [("seed", parse_seeds(seeds))] if seeds is not None else []
    keys = [key for key, _ in axes]
    if not axes:
        raise ToolError("nothing is varied. Give --vary or --seeds")
    for key, values in axes:
        if keys.count(key) > 1:
            raise ToolError(f"{key} is varied twice. Give all its values in one list")
        if not values or len(set(map(repr, values))) < len(values):
            raise ToolError(f"{key} needs one or more values, each once")
    if (count := math.prod(len(values) for _, values in axes)) > MOST_CASES:
        raise ToolError(f"that makes {count} cases, and the limit is {MOST_CASES}. Split the sweep")
    return [dict(zip(keys, row, strict=True)) for row in product(*(values for _, values in axes))]


def index_cell(value: object) -> str:
    """Text that a spreadsheet would take for a formula keeps its quotation marks."""
    if isinstance(value, str) and not value.lstrip().startswith(("=", "+", "-", "@")):
        return value
    return json.dumps(value, ensure_ascii=False, default=str)


def anchored(settings: dict[str, object], folder: Path) -> dict[str, object]:
    """A copy in which the names of files are absolute."""
    tables = {key: {key.rpartition(".")[2]: deepcopy(value)} for key, value in settings.items()}
    anchor_files(tables, folder)
    return {key: value for key, table in tables.items() for value in table.values()}


def write_checked(case: Case, path: Path, ranks: int, settings: dict[str, object]) -> list[str]:
    """Writes a case in which the sweep has made some settings. Returns its notes and warnings."""
    path.parent.mkdir(exist_ok=True)
    path.write_text(case_text(case), encoding="utf-8")
    check: list[str | Path] = [binary(), "check", path, "--ranks", str(ranks)]
    try:
        report = execute(check)
    except RunError as error:
        if "allow_idle" not in str(error):
            raise
        # The solver tells a key that a setting leaves idle from one that is a mistake.
        report = execute([*check, *(f"--set={key}={inline(v)}" for key, v in settings.items())])
        path.write_text(case_text(case | {"allow_idle": True}), "utf-8")
    return re.findall(r"^# ((?:note|warning): .*)$", report, re.MULTILINE)


def print_findings(findings: dict[str, list[int]], count: int) -> None:
    """Prints what `check` has found, with the cases that it holds for."""
    for finding, numbers in islice(findings.items(), MOST_FINDINGS):
        listed = ", ".join(map(str, numbers[:5])) + (" and more" if len(numbers) > 5 else "")
        cases = "all cases" if len(numbers) == count else f"case {listed}"
        print(f"{cases}: {finding}", file=sys.stderr)
    if len(findings) > MOST_FINDINGS:
        print("`phasefsi check` gives further notes or warnings on single cases.", file=sys.stderr)


def main() -> None:
    parser = new_parser("sweep", __doc__)
    parser.add_argument("case", type=Path)
    parser.add_argument("--vary", action="append", default=[], metavar="KEY=A,B,...")
    parser.add_argument("--seeds", metavar="LIST", help="such as 1-10 or 3,7")
    parser.add_argument("--ranks", type=positive, help="of each run; default: what sbatch is given")
    add_settings(parser)
    add_output(parser, "output/sweep")
    options = parser.parse_args()
    folder: Path = options.output.resolve()
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise ToolError(f"{folder} is not an empty folder. Choose another --output")
    ranks: int = options.ranks or 1
    variants = combinations(options.vary, options.seeds)
    settings = parse_settings(options.settings)
    base = with_settings(load_case(options.case), settings)

    home = options.case.resolve().parent
    findings: dict[str, list[int]] = {}
    with tempfile.TemporaryDirectory() as scratch:
        for number, variant in enumerate(variants):
            case = with_settings(base, variant)
            anchor_files(case, home)
            path = Path(scratch, "cases", f"{number:04}.toml")
            try:
                for finding in write_checked(case, path, ranks, anchored(settings | variant, home)):
                    findings.setdefault(finding, []).append(number)
            except RunError as error:
                values = ", ".join(f"{key} = {value}" for key, value in variant.items())
                cause = str(error).partition("\n")[2].replace(str(path), path.name)
                raise ToolError(
                    f"the case with {values} is refused, so nothing was written:\n{cause}"
                ) from None
        shutil.copytree(Path(scratch, "cases"), folder / "cases")
    with (folder / "index.csv").open("w", encoding="utf-8", newline="") as file:
        index = csv.writer(file, lineterminator="\n")
        index.writerow(["task", "folder", *variants[0]])
        for number, variant in enumerate(variants):
            index.writerow([number, f"runs/{number:04}", *map(index_cell, variant.values())])
    execute([binary(), "new", "campaign.sbatch", folder])
    execute([binary(), "new", "submit-sweep.sh", folder / "submit.sh"])
    script = ARRAY.format(
        last=len(variants) - 1,
        # A count of tasks in the script would overrule sbatch's --nodes and --ntasks-per-node.
        tasks=f"#SBATCH --ntasks={ranks}\n" if options.ranks else "",
        ranks=ranks,
        folder=shlex.quote(str(folder)),
        binary=shlex.quote(binary()),
    )
    (folder / "array.sbatch").write_text(script, encoding="utf-8")
    print_findings(findings, len(variants))
    submit = shlex.join(["bash", str(folder / "submit.sh")])
    print(f"{len(variants)} cases. Submit them with: {submit}")


if __name__ == "__main__":
    exit_with(main)
