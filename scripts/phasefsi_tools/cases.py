"""Case files as nested dictionaries."""

import codecs
import copy
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomli_w

from .errors import ToolError

Case = dict[str, Any]

ROOT = Path(__file__).resolve().parents[2]
"""The checkout."""
JOBS = ROOT / "jobs"


def load_case(path: Path) -> Case:
    """Reads a case in any encoding that the solver takes. Files that it names become absolute."""
    try:
        case = tomllib.loads(_decode(path.read_bytes()))
    except (OSError, ValueError) as error:
        raise ToolError(f"{path}: {error}") from error
    _anchor_files(case, path.resolve().parent)
    return case


def _decode(raw: bytes) -> str:
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return raw.decode("utf-16")
    try:
        return raw.decode("utf-8-sig")
    except UnicodeDecodeError:
        return raw.decode("latin-1")


def _anchor_files(value: object, folder: Path) -> None:
    if isinstance(value, dict):
        if isinstance(value.get("file"), str):
            value["file"] = str(folder / value["file"])
        value = list(value.values())
    if isinstance(value, list):
        for item in value:
            _anchor_files(item, folder)


def with_settings(case: Case, settings: Mapping[str, object]) -> Case:
    """A copy with keys such as `time.end` or `particle.0.radius` set. None removes a key."""
    changed = copy.deepcopy(case)
    for key, value in settings.items():
        *parents, last = key.split(".")
        holder: Any = changed
        for name in parents:
            slot = _slot(holder, name, key)
            holder = holder.setdefault(slot, {}) if isinstance(holder, dict) else holder[slot]
        slot = _slot(holder, last, key)
        holder[slot] = copy.deepcopy(value)
        if value is None:
            del holder[slot]
    return changed


def _slot(holder: object, name: str, key: str) -> str | int:
    if isinstance(holder, dict):
        return name
    if not isinstance(holder, list):
        raise ToolError(f"{key}: what comes before {name} is a value, not a table")
    if not name.isdecimal() or int(name) >= len(holder):
        raise ToolError(f"{key}: {name} must be an index from 0 to {len(holder) - 1}")
    return int(name)


def case_text(case: Case) -> str:
    return tomli_w.dumps(case)
