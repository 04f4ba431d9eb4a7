"""Checks that many ranks give the results of one, and counts what they send."""

from pathlib import Path

import numpy as np

from .. import markdown
from ..cases import Case, with_settings
from ..reader import Run
from ..runner import run_case

TOLERANCE = 1e-9

# Open MPI then sends every message through sockets, on this machine only.
TCP_ON_LOOPBACK = {
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_btl": "tcp,self",
    "OMPI_MCA_btl_tcp_if_include": "lo",
    "OMPI_MCA_oob_tcp_if_include": "lo",
}

_DIAGNOSTICS = (
    "energy",
    "modified_energy",
    "kinetic_energy",
    "elastic_energy",
    "dissipation",
    "s2",
)
_PARTICLES = (("x", "y", "z"), ("vx", "vy", "vz"), ("mass",), ("volume",))


def disagreement(run: Run, reference: Run) -> float:
    """The greatest difference in the tables, as a share of the largest value of its quantity."""

    def quantities(each: Run) -> list[np.typing.NDArray[np.float64]]:
        diagnostics, particles = each.diagnostics(), each.particles()
        vectors = [np.array([particles[name] for name in names]) for names in _PARTICLES]
        return [diagnostics[name] for name in _DIAGNOSTICS] + vectors

    shares = [
        np.abs(found - wanted).max(initial=0) / (np.abs(wanted).max(initial=0) or 1)
        for found, wanted in zip(quantities(run), quantities(reference), strict=True)
    ]
    return float(np.max(shares))


def check(case: Case, counts: list[int], tcp_ranks: int, folder: Path) -> tuple[str, bool]:
    """A table, and whether every run agreed with the run on one rank."""
    case = with_settings(case, {"domain.ranks": None})
    reference = run_case(case, folder / "reference")
    trials = [(ranks, "default") for ranks in counts] + [(tcp_ranks, "TCP on loopback")]
    rows, agreed = [], True
    for number, (ranks, transport) in enumerate(trials):
        environment = None if transport == "default" else TCP_ON_LOOPBACK
        run = run_case(
            case, folder / f"trial-{number}", ranks, environment=environment, timeout=900
        )
        summary, difference = run.summary(), disagreement(run, reference)
        agreed &= difference <= TOLERANCE
        sent = summary["traffic"]
        counted = [f"{sent['messages']:g}", f"{sent['bytes'] / 1e3:.0f}", f"{sent['allreduces']:g}"]
        grid = "×".join(map(str, summary["process_grid"]))
        rows.append([ranks, grid, transport, f"{difference:.1g}", *counted])
    header = [
        "Ranks",
        "Grid",
        "Transport",
        "Difference from one rank",
        "Messages",
        "kB",
        "Allreduces",
    ]
    return markdown.table(header, rows), agreed
