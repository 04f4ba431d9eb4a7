"""Compares the solver, at its default model settings, with exact and published results."""

from . import drag, flows, shear, swimmers

ROWS = (*drag.ROWS, *shear.ROWS, *flows.ROWS, *swimmers.ROWS)
"""Every row of the table, in its order."""
