"""The rows of the benchmark, in groups that can be run alone."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from ..cases import JOBS, Case, load_case, with_settings
from . import ludwig
from .meter import Cost, Meter, late_solves

STEPS = {"periodic-2d": 500, "periodic-3d": 50, "walls-3d": 50}
FLUID_STEPS = 30
GLIDERS = JOBS / "bench" / "gliders-3d.toml"
CAMPAIGN = JOBS / "suspension.toml"


@dataclass(frozen=True)
class Row:
    what: str
    measured: str
    """The figures from which the value comes."""
    value: float
    unit: str
    at_most: float | None = None
    at_least: float | None = None
    stirring: str = ""

    def cells(self) -> list[str]:
        value = f"{self.value:.0f}" if self.value >= 100 else f"{self.value:.2f}"
        target, met = "", ""
        if self.at_most is not None:
            target, met = f"≤ {self.at_most:g}", "yes" if self.value <= self.at_most else "no"
        if self.at_least is not None:
            target, met = f"≥ {self.at_least:.3g}", "yes" if self.value >= self.at_least else "no"
        return [self.what, self.measured, f"{value} {self.unit}", self.stirring, target, met]


def milliseconds(*seconds: float) -> str:
    return " against ".join(f"{1e3 * value:.4g} ms" for value in seconds)


def megabytes(*sizes: float) -> str:
    return " against ".join(f"{size / 1e6:.1f} MB" for size in sizes)


def bench_case(meter: Meter, name: str) -> Case:
    case = load_case(JOBS / "bench" / f"{name}.toml")
    cells = [count // 2 if meter.small else count for count in case["domain"]["cells"]]
    return with_settings(case, {"domain.cells": cells})


def time_row(
    what: str, cost: Cost, yardstick: float, unit: str, at_most: float | None = None
) -> Row:
    measured, ratio = milliseconds(cost.seconds, yardstick), cost.seconds / yardstick
    return Row(f"{what}: step", measured, ratio, unit, at_most, stirring=cost.stirring)


def memory_row(meter: Meter, what: str, case: Case, cost: Cost, at_most: float) -> Row:
    per_cell = (cost.memory - meter.empty_process) / math.prod(case["domain"]["cells"])
    measured = f"{cost.memory / 1e6:.0f} MB, less {meter.empty_process / 1e6:.0f} MB"
    return Row(f"{what}: memory", measured, per_cell, "bytes per cell", at_most)


def against(meter: Meter, rival: Path) -> Iterator[Row]:
    """Every case in each formulation, beside another binary of the solver."""
    cases = {"fluid-3d": (bench_case(meter, "fluid-3d"), FLUID_STEPS)}
    for name, count in STEPS.items():
        for formulation in ("paper", "refined"):
            case = with_settings(bench_case(meter, name), {"model.formulation": formulation})
            cases[f"{name}, {formulation}"] = case, count
    for what, (case, count) in cases.items():
        ours, theirs = meter.beside(rival, case, count)
        yield time_row(what, ours, theirs.seconds, "× the other", 1.1)
        measured = megabytes(ours.memory, theirs.memory)
        yield Row(f"{what}: memory", measured, ours.memory / theirs.memory, "× the other", 1)


def over_baseline(meter: Meter, formulation: str, targets: dict[str, float]) -> Iterator[Row]:
    for name, count in STEPS.items():
        case = with_settings(bench_case(meter, name), {"model.formulation": formulation})
        cells, particles = case["domain"]["cells"], len(case["particle"])
        solves = 3 * particles + (2 + particles) * len(cells) + 1
        walls = "wall" in case["domain"]["boundary"]
        baseline = solves * meter.fftw("neumann" if walls else "periodic", cells)
        cost = meter.step(case, count)
        yield time_row(f"{name}, {formulation}", cost, baseline, "B", targets.get(name))


def steps(meter: Meter) -> Iterator[Row]:
    return over_baseline(meter, "paper", {})


def refined(meter: Meter) -> Iterator[Row]:
    targets = {"periodic-2d": 0.5, "periodic-3d": 0.5, "walls-3d": 0.25}
    return over_baseline(meter, "refined", targets)


def coupled(meter: Meter) -> Iterator[Row]:
    for name, count in STEPS.items():
        case = bench_case(meter, name)
        variant = with_settings(case, {"time.scheme": "coupled"})
        cost, plain = meter.step(variant, count // 10, 1), meter.step(case, count)
        yield time_row(f"{name}, coupled", cost, plain.seconds, "× decoupled")


def poisson(meter: Meter) -> Iterator[Row]:
    cells = [16 if meter.small else 128] * 3
    for boundary, target in (("periodic", 0.6), ("neumann", 0.25)):
        pair = meter.poisson(boundary, cells), meter.fftw(boundary, cells)
        what = f"Poisson solve, {cells[0]}³, {boundary}"
        yield Row(what, milliseconds(*pair), pair[0] / pair[1], "T", target)


def fluid(meter: Meter) -> Iterator[Row]:
    case = bench_case(meter, "fluid-3d")
    cost, yardstick = meter.step(case, FLUID_STEPS), meter.fftw("periodic", case["domain"]["cells"])
    yield time_row("fluid-3d", cost, yardstick, "T", 4)
    yield memory_row(meter, "fluid-3d", case, cost, 165)


def memory(meter: Meter) -> Iterator[Row]:
    case = bench_case(meter, "periodic-3d")
    cost = meter.step(case, STEPS["periodic-3d"])
    yield memory_row(meter, "periodic-3d", case, cost, 600)
    yield Row("Memory bandwidth, one core", "", meter.bandwidth / 1e9, "GB/s")
    ceiling = meter.bandwidth * cost.seconds / math.prod(case["domain"]["cells"])
    what = "periodic-3d: what that bandwidth moves in a step"
    yield Row(what, milliseconds(cost.seconds), ceiling, "bytes per cell")


def ranks(meter: Meter) -> Iterator[Row]:
    case, count = bench_case(meter, "periodic-3d"), STEPS["periodic-3d"]
    one, two = (meter.step(case, count, ranks=size).seconds for size in (1, 2))
    half = with_settings(case, {"domain.cells.2": case["domain"]["cells"][2] // 2})
    apart = meter.step(half, count, copies=2).seconds
    what = "periodic-3d: two independent half-size runs"
    yield Row(what, milliseconds(apart, one), one / apart, "× faster")
    # Where memory holds even independent runs back, coming within 10% of them is enough.
    target = min(1.6, 0.9 * one / apart)
    yield Row("periodic-3d: two ranks", milliseconds(two, one), one / two, "× faster", None, target)


def resized(case: Case, cells: list[int], count: int) -> Case:
    """A suspension with the same cell size, in another box."""
    spacing = case["domain"]["size"][0] / case["domain"]["cells"][0]
    box = {"domain.cells": cells, "domain.size": [spacing * each for each in cells]}
    return with_settings(case, {**box, "population.0.count": count})


def crowd(meter: Meter, path: Path, kind: str) -> tuple[Case, str]:
    """A suspension, and what to call it."""
    case = resized(load_case(path), [40] * 3, 6) if meter.small else load_case(path)
    return case, f"{case['population'][0]['count']:,} {kind} on {case['domain']['cells'][0]}³"


def gliders(meter: Meter) -> Iterator[Row]:
    case, what = crowd(meter, GLIDERS, "gliders")
    cost, solves = meter.settled(case, 48, 20)
    yardstick = meter.fftw("periodic", case["domain"]["cells"])
    yield time_row(what, cost, yardstick, "T", 16)
    yield Row(f"{what}: flow solves", "", solves, "per step")


def solves(meter: Meter) -> Iterator[Row]:
    """The gliders at one volume fraction and resolution, in ever larger boxes."""
    sides, count = ([32, 40], 4) if meter.small else ([32, 64, 128], 32)
    for name, boundary in (("periodic", "periodic"), ("between walls", "wall")):
        case = with_settings(load_case(GLIDERS), {"domain.boundary": ["periodic"] * 2 + [boundary]})
        boxes = (resized(case, [side] * 3, round(3 * (side / 32) ** 3)) for side in sides)
        found = [late_solves(meter.begin(each, count)) for each in boxes]
        what = f"Flow solves per step, {name}: {sides[-1]}³ against {sides[0]}³"
        measured = ", ".join(f"{n:.1f} on {side}³" for n, side in zip(found, sides, strict=True))
        yield Row(what, measured, found[-1] / found[0], "×", 1)


def suspension(meter: Meter) -> Iterator[Row]:
    case, what = crowd(meter, CAMPAIGN, "squirmers")
    cost, solves = meter.settled(case, 72, 16)
    domain = case["domain"]
    yardstick = meter.fftw("periodic", domain["cells"])

    def travel(code: str, seconds: float, stride: float, at_most: float | None) -> Row:
        measured = f"{seconds / yardstick:.1f} T for {stride:.3g} cells"
        return Row(
            f"{code}: cost of travel", measured, seconds / yardstick / stride, "T per cell", at_most
        )

    distance = case["population"][0]["speed"] * case["time"]["step"]
    yield time_row(what, cost, yardstick, "T")
    yield Row(f"{what}: flow solves", "", solves, "per step")
    yield travel(what, cost.seconds, distance * domain["cells"][0] / domain["size"][0], 40)
    yield Row(f"{what}: memory", "", cost.memory / 1e9, "GB", 2)
    if meter.peer:
        yield travel("The same in Ludwig", meter.ludwig(meter.peer, case), ludwig.STRIDE, None)


def noise(meter: Meter) -> Iterator[Row]:
    """The swimmers diffuse by a tenth of a cell in a step. A flow solve is its share of a step."""
    case, what = crowd(meter, CAMPAIGN, "squirmers")
    cell = case["domain"]["size"][0] / case["domain"]["cells"][0]
    drag = 6 * math.pi * case["fluid"]["viscosity"] * case["population"][0]["radius"]
    energy = drag * (0.1 * cell) ** 2 / (2 * case["time"]["step"])
    warm = with_settings(case, {"fluid.thermal_energy": energy})
    (cold_cost, cold_solves), (cost, solves) = (
        meter.settled(case, 72, 16),
        meter.settled(warm, 4, 4),
    )
    pair = cost.seconds / solves, cold_cost.seconds / cold_solves
    yield Row(
        f"{what}, with noise: flow solve", milliseconds(*pair), pair[0] / pair[1], "× without", 1.5
    )
    yield Row(f"{what}, with noise: flow solves", "", solves, "per step")


def soft(meter: Meter) -> Iterator[Row]:
    """Both forms take the step in which the walls cross a tenth of a cell."""
    case, what = crowd(meter, JOBS / "sheared-soft.toml", "soft spheres")
    cell = case["domain"]["size"][0] / case["domain"]["cells"][0]
    step = 0.1 * cell / case["domain"]["wall_velocity"]["y_high"][0]
    solids = with_settings(case, {"time.step": step})
    phases = {"population.0.material": "elastic", "model.elastic_form": "phase"}
    cost, other = (
        meter.settled(each, 12, 12)[0] for each in (solids, with_settings(solids, phases))
    )
    yield time_row(what.split(" on ")[0], cost, other.seconds, "× elastic phase fields", 1.5)


def particles(meter: Meter) -> Iterator[Row]:
    cells, count = ([24, 24, 32], 2) if meter.small else ([96, 96, 64], 83)
    larger = [2 * cells[0], 2 * cells[1], 5 * cells[2] // 2]
    few, _ = meter.settled(resized(load_case(CAMPAIGN), cells, count), 24, 12)
    many, _ = meter.settled(resized(load_case(CAMPAIGN), larger, 10 * count), 24, 12)
    what = f"{10 * count} squirmers against {count}"
    yield time_row(what, many, few.seconds, "×", 12)
    sizes = [cost.memory - meter.empty_process for cost in (many, few)]
    yield Row(f"{what}: memory", megabytes(*sizes), sizes[0] / sizes[1], "×", 12)


STEP_GROUPS: dict[str, Callable[[Meter], Iterator[Row]]] = {
    group.__name__: group
    for group in (
        steps,
        refined,
        coupled,
        poisson,
        fluid,
        memory,
        ranks,
        gliders,
        solves,
        suspension,
        noise,
        soft,
        particles,
    )
}
