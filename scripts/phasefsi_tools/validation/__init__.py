"""Compares the solver, at its default model settings, with exact and published results."""

from . import (
    brownian,
    drag,
    flows,
    lubrication,
    rheology,
    rigid,
    shear,
    soft,
    squirmers,
    suspensions,
    swimmers,
    vessels,
    weight,
)

ROWS = (
    *drag.ROWS,
    *shear.ROWS,
    *soft.ROWS,
    *flows.ROWS,
    *vessels.ROWS,
    *rigid.ROWS,
    *lubrication.ROWS,
    *swimmers.ROWS,
    *squirmers.ROWS,
    *suspensions.ROWS,
    *weight.ROWS,
    *brownian.ROWS,
    *rheology.ROWS,
)
"""Every row of the table, in its order."""
