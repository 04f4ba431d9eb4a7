"""One rank's share of a huge job, against that of a small one. One process plays the rank."""

import json
import math
import statistics
import sys
from collections.abc import Iterator

from ..cases import Case, case_text, for_steps, load_case, with_settings
from ..runner import execute, release_folder
from .meter import Meter
from .rows import CAMPAIGN, Row, megabytes, milliseconds, resized

STEPS = 6
TARGET = 1.2
FIGURES = {"set-up": milliseconds, "step": milliseconds, "memory": megabytes}


def _play(meter: Meter, case: Case) -> dict[str, float]:
    """Seconds of the processor, and bytes."""
    ranks = math.prod(case["domain"]["ranks"])
    print(f"  one of {ranks} ranks on {case['domain']['cells']}", file=sys.stderr)
    path, program = meter.folder / "case.toml", release_folder() / "examples" / "share"
    path.write_text(case_text(for_steps(case, STEPS)), encoding="utf-8")
    report = json.loads(execute([program, path, str(ranks)], timeout=600).splitlines()[-1])
    step = statistics.median(report["steps"])
    return {"set-up": report["setup"], "step": step, "memory": report["memory"]}


def share(meter: Meter) -> Iterator[Row]:
    """A large cube against two jobs of four ranks, all with as many swimmers for each rank.

    A pencil spans the box, so those of the large cube are thin. One small job has four of the same,
    and the other is the campaign.
    """
    side, count, growth, rows = (48, 16, 4, 16) if meter.small else (192, 1000, 10, 32)
    long, ranks, campaign = side * growth, 4 * growth**3, load_case(CAMPAIGN)
    columns = ranks // rows

    def job(cells: list[int], swimmers: int, grid: list[int]) -> Case:
        return with_settings(resized(campaign, cells, swimmers), {"domain.ranks": grid})

    pencils = [long, 2 * math.ceil(long / rows), 2 * math.ceil(long / columns)]
    large = job([long] * 3, count * growth**3, [rows, columns])
    small = {
        "on the same pencils": job(pencils, count, [2, 2]),
        "in a cube": job([side] * 3, count, [1, 4]),
    }
    # They take turns, so that a slow spell hits all.
    rounds = [
        [_play(meter, case) for case in (large, *small.values())]
        for _ in range(1 if meter.small else 4)
    ]
    for place, where in enumerate(small, 1):
        what = f"A rank's share of {count * growth**3:,} squirmers against {count:,} {where}"
        for name, shown in FIGURES.items():
            many, few = (min(each[at][name] for each in rounds) for at in (0, place))
            yield Row(f"{what}: {name}", shown(many, few), many / few, "×", TARGET)
