"""Command-line options that several commands share."""

import argparse
import sys
from pathlib import Path


def new_parser(script: str, description: str | None) -> argparse.ArgumentParser:
    is_command = sys.argv[0].startswith("phasefsi ")
    return argparse.ArgumentParser(
        prog=sys.argv[0] if is_command else f"scripts/{script}.sh",
        description=description,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )


def positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of 1 or more")
    return int(text)


def add_output(parser: argparse.ArgumentParser, default: str) -> None:
    parser.add_argument(
        "--output", type=Path, default=Path(default), metavar="DIR", help=f"default: {default}"
    )


def add_settings(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        dest="settings",
        metavar="KEY=VALUE",
        help="changes a key of the case, as for phasefsi run",
    )


def add_selection(parser: argparse.ArgumentParser, name: str, choices: list[str]) -> None:
    """A list of names that may be empty, which `choices=` does not allow before Python 3.12."""

    def choice(text: str) -> str:
        if text not in choices:
            raise argparse.ArgumentTypeError(f"{text!r} is not one of {', '.join(choices)}")
        return text

    parser.add_argument(name, nargs="*", type=choice, help=f"any of {', '.join(choices)}")
