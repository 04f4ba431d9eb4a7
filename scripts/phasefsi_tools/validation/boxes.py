"""The parts that the cases share. Radius, viscosity and speed or shear rate are 1 unless told."""

from collections.abc import Sequence

from ..cases import Case

RESOLUTION = 12
"""Cells per radius."""
COURANT = 0.08
"""The cells that a particle crosses in a step."""
COARSE = 6
"""Cells per radius in long or crowded runs, and in the rows on rigid bodies that come close."""
STRIDE = 0.25
"""The cells that an exactly rigid body crosses in a step."""
TIGHT = {"time.constraint_tolerance": 1e-4}
"""Leaves no error of the constraint solve that a row could see."""
VISCOUS_STEPS = 50
"""ρL²/η in steps, which makes the density small enough for Stokes flow."""


def box(size: Sequence[float], resolution: float, step: float, steps: int, walls: str = "") -> Case:
    """A box of fluid in Stokes flow with `resolution` cells per unit, and walls on the named axes.

    The tables get every step, and the fields the first and the last.
    """
    return {
        "domain": {
            "size": list(size),
            "cells": [round(side * resolution) for side in size],
            "boundary": ["wall" if axis in walls else "periodic" for axis in "xyz"[: len(size)]],
        },
        "fluid": {"density": VISCOUS_STEPS * step / min(size) ** 2, "viscosity": 1.0},
        "time": {"step": step, "end": steps * step},
        "output": {"diagnostics_every": 1, "fields_every": steps, "checkpoint_every": 0},
    }


def stokes(
    size: Sequence[float],
    steps: int,
    *particles: Case,
    walls: str = "",
    speed: float = 1.0,
    resolution: float = COARSE,
) -> Case:
    """Rigid bodies in steady Stokes flow, with the step that suits `speed`, and no snapshots."""
    case = box(size, resolution, STRIDE / resolution / speed, steps, walls)
    case["fluid"]["density"] = 0.0
    case["output"]["fields_every"] = 0
    return case | {"particle": list(particles)}


def vector(dimensions: int, *entries: float) -> list[float]:
    """The entries, cut or filled up with zeros."""
    return [*entries, 0.0, 0.0, 0.0][:dimensions]


def middle(size: Sequence[float]) -> list[float]:
    return [side / 2 for side in size]
