"""Runs the examples of the paper, draws their figures and prints what was measured.

  1             orders of accuracy in time and space, both schemes and both methods
  2-decoupled   energy and s₂ for S = ϵ and S = 0, over the paper's steps
  2-coupled     the same for the coupled scheme
  2-sweeps      original and modified energy, over S and over ε
  3-run         three swimmers, case I
  3-tumble      three swimmers, case II
  3d            a swimmer and a fixed sphere

2 and 3 stand for all their parts; no name stands for everything. Finished runs are reused and
unfinished ones continued, so the command can be interrupted and repeated.
"""

from collections.abc import Callable

from ..arguments import add_output, add_selection, add_settings, new_parser, positive
from ..cases import parse_settings
from ..errors import exit_with
from ..runner import core_count
from . import convergence, stability, swimmers
from .study import Study

EXAMPLES: dict[str, Callable[[Study], str]] = {
    "1": convergence.orders,
    "2-decoupled": lambda study: stability.long_steps(study, "decoupled"),
    "2-coupled": lambda study: stability.long_steps(study, "coupled"),
    "2-sweeps": stability.sweeps,
    "3-run": lambda study: swimmers.three_swimmers(study, "example3-run"),
    "3-tumble": lambda study: swimmers.three_swimmers(study, "example3-tumble"),
    "3d": swimmers.obstacle,
}


def main() -> None:
    parser = new_parser("paper", __doc__)
    add_selection(parser, "examples", sorted([*EXAMPLES, "2", "3"]))
    add_output(parser, "output/paper")
    add_settings(parser)
    parser.add_argument("--ranks", type=positive, default=core_count(), help="default: all cores")
    parser.add_argument("--short", action="store_true", help="a few steps each, in DIR/short")
    parser.add_argument(
        "--smallest-step", type=float, default=0.0, metavar="STEP", help="for Example 2"
    )
    options = parser.parse_intermixed_args()
    folder = options.output / "short" if options.short else options.output
    settings = parse_settings(options.settings)
    study = Study(folder, options.ranks, options.short, settings, options.smallest_step)
    for name, example in EXAMPLES.items():
        if not options.examples or {name, name.partition("-")[0]} & set(options.examples):
            report = f"## {name}\n\n{example(study)}\n"
            (folder / f"{name}.md").write_text(report, encoding="utf-8")
            print(report, flush=True)


if __name__ == "__main__":
    exit_with(main)
