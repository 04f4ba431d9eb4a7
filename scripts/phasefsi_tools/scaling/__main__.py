"""Scaling studies.

  strong    the same case on more and more ranks
  weak      a case that grows with the ranks
  report    the table and the plot of a study in --output, such as one that ran under Slurm
  traffic   results and message counts on more ranks than cores, and over TCP on loopback
  flat      a rank's messages, bytes, memory and work on more and more ranks, counted
  nodes     two ranks on one node and on two, against one rank and against the model; needs root
  model     a model of weak scaling, or of strong scaling with --side, from counted work and traffic

The default case is the campaign, jobs/suspension.toml. Where it grows with the ranks, each has 250
of its swimmers on 120³ cells. For traffic it is jobs/bench/periodic-3d.toml.
"""

import argparse
import shlex
from pathlib import Path

from ..arguments import add_settings, new_parser, positive
from ..cases import JOBS, Case, for_steps, load_case, parse_settings, with_settings
from ..errors import RunError, ToolError, exit_with
from ..runner import core_count
from . import boxes, flat, model, nodes, study, traffic
from .counts import Counter

RANKS = {"traffic": [16, 64], "flat": [8, 64], "model": [64, 512, 4096]}
STEPS = {"strong": 50, "weak": 50, "traffic": 5, "flat": 8, "nodes": 48, "model": 8}
# The first step of a suspension takes a dozen flow solves. By step 72 its swimmers have met.
CAMPAIGN_START = {"strong": 72, "weak": 72, "nodes": 72}
START = {"flat": 1, "model": 1}


def rank_counts(text: str) -> list[int]:
    return sorted({positive(word.strip()) for word in text.split(",")})


def parse_arguments() -> argparse.Namespace:
    parser = new_parser("scaling", __doc__)
    parser.add_argument(
        "kind", choices=["strong", "weak", "report", "traffic", "flat", "nodes", "model"]
    )
    parser.add_argument("case", type=Path, nargs="?")
    parser.add_argument("--output", type=Path, metavar="DIR", help="default: output/scaling/KIND")
    parser.add_argument(
        "--ranks",
        type=rank_counts,
        metavar="A,B,...",
        help="default: powers of two up to the cores; 16,64 for traffic, 8,64 for flat, and "
        "64,512,4096 for model",
    )
    parser.add_argument(
        "--steps",
        type=positive,
        help="default: 50 in a study, 48 for nodes, 8 to count, 5 for traffic",
    )
    parser.add_argument(
        "--start",
        type=int,
        metavar="STEPS",
        help="steps that are left out at first; default: 72 to time the campaign, 1 to count",
    )
    parser.add_argument(
        "--repeats", type=positive, default=2, help="of each run of nodes; default: 2"
    )
    add_settings(parser)
    parser.add_argument("--slurm", action="store_true", help="write the study as Slurm jobs")
    network = parser.add_argument_group("what the model assumes")
    network.add_argument("--side", type=positive, help="cells along each side of a fixed box")
    network.add_argument("--per-node", type=positive, default=64, help="ranks; default: 64")
    network.add_argument("--latency", type=float, default=2.0, help="µs; default: 2")
    network.add_argument(
        "--bandwidth", type=float, default=0.125, help="GB/s a rank; default: 0.125"
    )
    options = parser.parse_intermixed_args()
    if options.slurm and options.kind not in ("strong", "weak"):
        parser.error("--slurm is for strong and weak studies")
    if not ((options.side or 128) >= 128 and options.latency >= 0 and options.bandwidth > 0):
        parser.error("the model needs --side ≥ 128, --latency ≥ 0 and --bandwidth > 0")
    if (options.start or 0) < 0 or (options.start and options.kind == "traffic"):
        parser.error("--start is a count of steps, 0 or more, and is not for traffic")
    return options


def chosen_case(options: argparse.Namespace) -> Case:
    """With its settings. Where it grows, it is for the fewest ranks of a study, or else for one."""
    default = JOBS / ("bench/periodic-3d.toml" if options.kind == "traffic" else "suspension.toml")
    case = load_case(options.case or default)
    if options.case is None and options.kind in ("weak", "flat", "model"):
        case = with_settings(boxes.in_box(case, [120] * 3), {"population.0.count": 250})
        if options.kind == "weak" and options.ranks:
            case = boxes.grown(case, options.ranks[0])
    return with_settings(case, parse_settings(options.settings))


def main() -> None:
    options = parse_arguments()
    if options.kind == "report":
        if options.output is None:
            raise ToolError("report needs the study's folder as --output")
        print(study.report(options.output), end="")
        return
    folder: Path = options.output or Path("output/scaling", options.kind)
    start = (START if options.case else START | CAMPAIGN_START).get(options.kind, 0)
    start, steps = (
        start if options.start is None else options.start,
        options.steps or STEPS[options.kind],
    )
    case, latency = for_steps(chosen_case(options), start + steps), 1e-6 * options.latency
    counts = options.ranks or RANKS.get(options.kind)
    counts = counts or [2**power for power in range(core_count().bit_length())]
    counter = Counter(folder, start)
    if options.kind == "model":
        network = model.Link(latency, 1e9 * options.bandwidth)
        print(model.study(case, options.side, counts, options.per_node, network, counter))
    elif options.kind == "nodes":
        print(nodes.check(case, start, steps, options.repeats, latency, folder))
    elif options.kind == "flat":
        table, is_flat = flat.check(case, counts, counter)
        print(table)
        if not is_flat:
            raise RunError(f"with the same pencils, a figure grows by more than {flat.FLAT:.0%}")
    elif options.kind == "traffic":
        table, agreed = traffic.check(case, counts, 4, folder)
        print(table)
        if not agreed:
            raise RunError(f"a run differs from one rank by more than {traffic.TOLERANCE:g}")
    else:
        for job in study.start(options.kind, case, start, counts, folder, options.slurm):
            print(shlex.join(["sbatch", str(job)]))
        if options.slurm:
            print("# then:", shlex.join(["scripts/scaling.sh", "report", "--output", str(folder)]))
        else:
            print(study.report(folder), end="")


if __name__ == "__main__":
    exit_with(main)
