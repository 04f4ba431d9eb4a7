"""Reads and plots the output of phasefsi, and runs studies with it.

The names exported here are the public ones; the other modules serve the commands in scripts/.
"""

from .errors import ToolError
from .reader import Run, Snapshot, Table

__all__ = ["Run", "Snapshot", "Table", "ToolError"]
