"""Every statistic, and taking several in one reading of a run."""

import os
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from typing import Unpack

from phasefsi_tools.errors import InputError, NoDataError
from phasefsi_tools.reader import Run

from . import instants, lagged, neighbours, profiles, spectra
from .blocks import Result
from .options import Options, check
from .sample import Quantity, Sample

Source = Run | str | os.PathLike[str]

STATISTICS: dict[str, tuple[Callable[[Sample], Result], list[Quantity]]] = {
    "diagnostics": (instants.diagnostics, []),
    "msd": (lagged.msd, ["center"]),
    "correlations": (lagged.correlations, ["heading", "velocity"]),
    "rdf": (neighbours.rdf, ["center", "heading", "velocity"]),
    "order": (instants.order, ["heading"]),
    "clusters": (neighbours.clusters, ["center"]),
    "profile": (profiles.profile, ["center", "heading", "velocity"]),
    "flow_profile": (profiles.flow_profile, []),
    "spectrum": (spectra.spectrum, []),
    "stress": (instants.stress, ["stress"]),
    "viscosity": (instants.viscosity, []),
}
"""Each with what it reads of the particles. Of two means with one name, the later counts."""


def as_run(source: Source) -> Run:
    return source if isinstance(source, Run) else Run(os.fspath(source))


def attempt(
    source: Source, statistics: Iterable[str] | None, options: Options
) -> tuple[dict[str, Result], dict[str, str]]:
    """The results, and for each statistic that the run has no data for, the reason."""
    names = [statistics] if isinstance(statistics, str) else list(statistics or STATISTICS)
    if unknown := [name for name in names if name not in STATISTICS]:
        raise InputError(f"there is no statistic {unknown[0]}. Try {', '.join(STATISTICS)}")
    check(options)
    quantities = {quantity for name in names for quantity in STATISTICS[name][1]}
    results, reasons = {}, {}
    with ExitStack() as scratch:
        sample = Sample(as_run(source), options, quantities, scratch)
        for name in filter(names.__contains__, STATISTICS):
            try:
                results[name] = STATISTICS[name][0](sample)
            except NoDataError as error:
                reasons[name] = str(error)
    return results, reasons


def refuse(reasons: dict[str, str]) -> None:
    for name, reason in reasons.items():
        raise NoDataError(f"no {name}: {reason}")


def analyse(
    run: Source, statistics: Iterable[str] | None = None, **options: Unpack[Options]
) -> dict[str, Result]:
    """The statistics that are named, or else all for which the run has data."""
    results, reasons = attempt(run, statistics, options)
    if statistics or not results:
        refuse(reasons)
    return results
