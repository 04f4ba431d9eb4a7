"""The command `phasefsi`. Python has four of its commands, and the solver the others."""

import signal
import sys
from importlib import import_module

from .extension import absence

_COMMANDS = {
    "analyse": "phasefsi.analysis.command",
    "analyze": "phasefsi.analysis.command",
    "export": "phasefsi.formats",
    "plot": "phasefsi_tools.plots.__main__",
    "sweep": "phasefsi_tools.sweep",
}


def main() -> None:
    words = sys.argv[1:]
    if words and words[0] in _COMMANDS:
        from phasefsi_tools.errors import exit_with

        sys.argv = [f"phasefsi {words[0]}", *words[1:]]
        exit_with(import_module(_COMMANDS[words[0]]).main)
    if reason := absence():
        if words in (["--help"], ["-h"]):
            print(f"usage: phasefsi analyse|plot|export FOLDER [--help]\n\nNote: {reason}")
            return
        print(f"error: {reason}", file=sys.stderr)
        sys.exit(2)
    from . import _solver

    # A run answers Ctrl-C itself, with a checkpoint.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.exit(_solver.command_line(["phasefsi", *words]))


if __name__ == "__main__":
    main()
