"""Statistics of a run, with errors. Each takes a Run or its folder, and any of the `Options`.

A column or mean `name` has its standard error in `name_error` or `.error`. `analyse` takes several
statistics in one reading of the run, and `gather` the means of many runs.
"""

from typing import Unpack

from .blocks import Mean, Result
from .catalogue import Source, analyse
from .options import Options
from .sweeps import gather

__all__ = [
    "Mean",
    "Options",
    "Result",
    "analyse",
    "clusters",
    "correlations",
    "diagnostics",
    "flow_profile",
    "gather",
    "msd",
    "order",
    "profile",
    "rdf",
    "spectrum",
    "stress",
    "viscosity",
]


def msd(run: Source, **options: Unpack[Options]) -> Result:
    """The mean squared displacement by `lag`, and the `diffusivity`: NaN unless it diffuses."""
    return analyse(run, ["msd"], **options)["msd"]


def correlations(run: Source, **options: Unpack[Options]) -> Result:
    """⟨a(t)·a(t + lag)⟩ by `lag`, of the `heading` and of the `velocity`."""
    return analyse(run, ["correlations"], **options)["correlations"]


def rdf(run: Source, **options: Unpack[Options]) -> Result:
    """`g` by the distance `r`, and ⟨aᵢ·aⱼ⟩ of the `heading` and the `velocity` of those pairs."""
    return analyse(run, ["rdf"], **options)["rdf"]


def order(run: Source, **options: Unpack[Options]) -> Result:
    """`polar_order` and `nematic_order` by `time`, and their means."""
    return analyse(run, ["order"], **options)["order"]


def clusters(run: Source, **options: Unpack[Options]) -> Result:
    """The `count` of clusters and the `share` of particles in them by `size`, and mean sizes."""
    return analyse(run, ["clusters"], **options)["clusters"]


def profile(run: Source, **options: Unpack[Options]) -> Result:
    """The particles' number `density`, `velocity_x`… and `heading_x`… across a channel."""
    return analyse(run, ["profile"], **options)["profile"]


def flow_profile(run: Source, **options: Unpack[Options]) -> Result:
    """The snapshots' `velocity_x`… and `phi` across a channel."""
    return analyse(run, ["flow_profile"], **options)["flow_profile"]


def spectrum(run: Source, **options: Unpack[Options]) -> Result:
    """The flow's `energy` by the wavenumber `k`. Its integral is ½⟨|u|²⟩."""
    return analyse(run, ["spectrum"], **options)["spectrum"]


def stress(run: Source, **options: Unpack[Options]) -> Result:
    """The particles' part of the bulk stress, `stress_xx`…, by `time`, and its means."""
    return analyse(run, ["stress"], **options)["stress"]


def viscosity(run: Source, **options: Unpack[Options]) -> Result:
    """The `relative_viscosity` between sliding walls, and the same `_at_walls`, by `time`."""
    return analyse(run, ["viscosity"], **options)["viscosity"]


def diagnostics(run: Source, **options: Unpack[Options]) -> Result:
    """The columns of `diagnostics.csv` after step 0, and their means."""
    return analyse(run, ["diagnostics"], **options)["diagnostics"]
