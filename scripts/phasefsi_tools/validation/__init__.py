"""Compares the solver, at its default model settings, with exact and published results."""

from . import drag, flows, lubrication, rigid, shear, squirmers, suspensions, swimmers, vessels

ROWS = (
    *drag.ROWS,
    *shear.ROWS,
    *flows.ROWS,
    *vessels.ROWS,
    *rigid.ROWS,
    *lubrication.ROWS,
    *swimmers.ROWS,
    *squirmers.ROWS,
    *suspensions.ROWS,
)
"""Every row of the table, in its order."""
