"""Scaling studies.

  strong    the same case on more and more ranks
  weak      a case that grows with the ranks
  report    the table and the plot of a study in --output, such as one that ran under Slurm
  traffic   results and message counts on more ranks than cores, and over TCP on loopback
  model     a latency and bandwidth model for a large grid, from counted traffic

The default case is jobs/bench/periodic-3d.toml.
"""

import argparse
import shlex
from pathlib import Path

from ..arguments import add_settings, new_parser, positive
from ..cases import JOBS, for_steps, load_case, parse_settings, with_settings
from ..errors import RunError, ToolError, exit_with
from ..runner import core_count
from . import model, study, traffic


def rank_counts(text: str) -> list[int]:
    return sorted({positive(word.strip()) for word in text.split(",")})


def parse_arguments() -> argparse.Namespace:
    parser = new_parser("scaling", __doc__)
    parser.add_argument("kind", choices=["strong", "weak", "report", "traffic", "model"])
    parser.add_argument("case", type=Path, nargs="?", default=JOBS / "bench/periodic-3d.toml")
    parser.add_argument("--output", type=Path, metavar="DIR", help="default: output/scaling/KIND")
    parser.add_argument(
        "--ranks",
        type=rank_counts,
        metavar="A,B,...",
        help="default: powers of two up to the cores; 16,64 for traffic",
    )
    parser.add_argument("--steps", type=positive, help="default: 50 in a study, else 5")
    add_settings(parser)
    parser.add_argument("--slurm", action="store_true", help="write the study as Slurm jobs")
    network = parser.add_argument_group("what the model assumes")
    network.add_argument("--side", type=positive, default=1024, help="cells; default: 1024")
    network.add_argument("--latency", type=float, default=2.0, help="µs; default: 2")
    network.add_argument("--bandwidth", type=float, default=0.5, help="GB/s a rank; default: 0.5")
    options = parser.parse_intermixed_args()
    if options.slurm and options.kind not in ("strong", "weak"):
        parser.error("--slurm is for strong and weak studies")
    if not (options.side >= 128 and options.latency >= 0 and options.bandwidth > 0):
        parser.error("the model needs --side ≥ 128, --latency ≥ 0 and --bandwidth > 0")
    return options


def main() -> None:
    options = parse_arguments()
    if options.kind == "report":
        if options.output is None:
            raise ToolError("report needs the study's folder as --output")
        print(study.report(options.output), end="")
        return
    folder: Path = options.output or Path("output/scaling", options.kind)
    case = with_settings(load_case(options.case), parse_settings(options.settings))
    case = for_steps(case, options.steps or (50 if options.kind in ("strong", "weak") else 5))
    if options.kind == "model":
        latency, bandwidth = 1e-6 * options.latency, 1e9 * options.bandwidth
        print(model.predict(case, options.side, latency, bandwidth, folder))
    elif options.kind == "traffic":
        table, agreed = traffic.check(case, options.ranks or [16, 64], 4, folder)
        print(table)
        if not agreed:
            raise RunError(f"a run differs from one rank by more than {traffic.TOLERANCE:g}")
    else:
        counts = options.ranks or [2**power for power in range(core_count().bit_length())]
        for job in study.start(options.kind, case, counts, folder, options.slurm):
            print(shlex.join(["sbatch", str(job)]))
        if options.slurm:
            print("# then:", shlex.join(["scripts/scaling.sh", "report", "--output", str(folder)]))
        else:
            print(study.report(folder), end="")


if __name__ == "__main__":
    exit_with(main)
