"""Case files as nested dictionaries."""

import codecs
import copy
import json
import tomllib
from collections.abc import Iterable, Mapping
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
    anchor_files(case, path.resolve().parent)
    return case


def _decode(raw: bytes) -> str:
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return raw.decode("utf-16")
    try:
        return raw.decode("utf-8-sig")
    except UnicodeDecodeError:
        return raw.decode("latin-1")


def anchor_files(value: object, folder: Path) -> None:
    """Makes the name of every file absolute, so that the case can be written elsewhere."""
    if isinstance(value, dict):
        for key in ("file", "shape_file"):
            if isinstance(value.get(key), str):
                value[key] = str(folder / value[key])
        value = list(value.values())
    if isinstance(value, list):
        for item in value:
            anchor_files(item, folder)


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


def inline(value: object) -> str:
    """A value as TOML on one line."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{inline(key)} = {inline(v)}" for key, v in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(inline, value)) + "]"
    return json.dumps(value, ensure_ascii=False, default=str)


def parse_value(text: str) -> object:
    """A TOML value as typed on a command line. Anything else is a string, as for `--set`."""
    try:
        table = tomllib.loads(f"value = {text}")
    except ValueError:
        return text
    return table["value"] if len(table) == 1 else text


def split_setting(setting: str) -> tuple[str, str]:
    key, equals, value = setting.partition("=")
    if not equals or not key.strip() or not value.strip():
        raise ToolError(f"{setting!r} is not of the form KEY=VALUE, such as time.end=2.0")
    return key.strip(), value.strip()


def parse_settings(settings: Iterable[str]) -> dict[str, object]:
    """Reads the values of `--set`."""
    return {key: parse_value(value) for key, value in map(split_setting, settings)}


def for_steps(case: Case, steps: int) -> Case:
    """A copy that takes so many steps and writes only what it must."""
    if "step" not in case["time"]:
        raise ToolError("a number of steps is timed, so the case needs a time.step. Give one")
    quiet = {"diagnostics_every": steps, "fields_every": 0, "checkpoint_every": 0}
    return with_settings(case, {"time.end": steps * case["time"]["step"], "output": quiet})
