"""Errors that a user can mend, and how a command ends on them."""

import sys
from collections.abc import Callable
from typing import NoReturn


class ToolError(Exception):
    """Bad input or a missing file. The message names the cause and the fix."""

    status = 2


class InputError(ToolError, ValueError):
    """What was asked of a simulation or an analysis cannot be done, and nothing was changed."""


class NoDataError(ToolError):
    """The run has not written what was asked for, or not yet."""


class RunError(ToolError, RuntimeError):
    """A simulation, or a program that was started, did not succeed."""

    status = 1


def exit_with(main: Callable[[], int | None]) -> NoReturn:
    """Runs a command, and turns the errors that are no bugs into one line and a status."""
    try:
        sys.exit(main())
    except (ToolError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(error.status if isinstance(error, ToolError) else 1)
    except KeyboardInterrupt:
        sys.exit(130)
