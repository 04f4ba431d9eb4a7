"""Writes the particles of a run as GSD or extended XYZ, for OVITO and freud.

The ending of the file chooses: .gsd, .xyz or .extxyz. Centres are wrapped into the box, and come
with their periodic images.
"""

import math
import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from typing import Any

import gsd.hoomd
import numpy as np
from numpy.typing import NDArray

from phasefsi_tools.arguments import new_parser, positive
from phasefsi_tools.errors import InputError, NoDataError
from phasefsi_tools.kinds import Box, Kind, kinds, radii
from phasefsi_tools.reader import Array, Run, Table
from phasefsi_tools.tables import ParticleTable

_VECTORS = {
    "center": ["x", "y", "z"],
    "velocity": ["vx", "vy", "vz"],
    "swim": ["px", "py", "pz"],
    "orientation": ["qw", "qx", "qy", "qz"],
}


@dataclass(frozen=True)
class _Cast:
    """What stays the same in all frames."""

    box: Box
    radii: Array
    types: list[str]
    shapes: list[dict[str, Any]]
    """Of each type, as GSD describes them."""
    type_ids: NDArray[np.uint32]

    @classmethod
    def of(cls, case: dict[str, Any], frame: Table) -> "_Cast":
        """Each population is a type, and so are single particles that look alike."""
        type_ids, singles = np.zeros(len(frame["id"]), np.uint32), len(case.get("particle", []))
        looks: dict[tuple[str, str], int] = {}
        shapes: list[dict[str, Any]] = []
        for number, kind in enumerate(kinds(case, len(type_ids))):
            is_fixed = kind.key("fixed") or kind.key("outside")
            name = "obstacle" if is_fixed else "particle"
            look = (
                name if number < singles else f"population{number - singles}",
                str(_shape(kind)),
            )
            if look not in looks:
                looks[look] = len(shapes)
                shapes.append(_shape(kind))
            type_ids[kind.ids] = looks[look]
        names = [name for name, _ in looks]
        types = [it if names.count(it) == 1 else f"{it}{n}" for n, it in enumerate(names)]
        sizes = radii(case, frame["mass"], frame["volume"])
        return cls(Box.of(case), sizes, types, shapes, type_ids)


def _shape(kind: Kind) -> dict[str, Any]:
    """Empty for what is drawn as a sphere of its own diameter."""
    if kind.key("shape") == "ellipsoid" and (axes := kind.key("semi_axes")):
        return {"type": "Ellipsoid", **dict(zip("abc", [*axes, min(axes)], strict=False))}
    return {}


def _frames(run: Run, start: float, end: float) -> Iterator[Table]:
    columns = ["mass", "volume", *chain(*_VECTORS.values())]
    for batch in ParticleTable(run.folder).batches(columns):
        for row, time in enumerate(batch["time"][:, 0]):
            if start <= time * (1 + 1e-12) and time * (1 - 1e-12) <= end:
                frame = {name: cells[row] for name, cells in batch.items()}
                for vector, names in _VECTORS.items():
                    frame[vector] = np.column_stack([frame[name] for name in names])
                frame["velocity"] += frame["swim"]
                yield frame


def _write_gsd(path: Path, cast: _Cast, frames: Iterable[Table]) -> None:
    size = np.pad(cast.box.size, (0, 3 - len(cast.box.size)))
    # The box is centred, and single precision must not round a centre up to its open side.
    highest = np.nextafter((size / 2).astype(np.float32), np.float32(0))
    with gsd.hoomd.open(path, "w") as file:
        for frame in frames:
            entry = gsd.hoomd.Frame()
            entry.configuration.step = int(frame["step"][0])
            entry.configuration.box = [*size, 0, 0, 0]
            entry.configuration.dimensions = len(cast.box.size)
            centers, images = cast.box.wrap(frame["center"])
            centers = (centers - size / 2).astype(np.float32)
            particles = entry.particles
            particles.N, particles.diameter = len(centers), 2 * cast.radii
            particles.types, particles.typeid = cast.types, cast.type_ids
            particles.type_shapes = cast.shapes
            particles.position = np.where(centers == size.astype(np.float32) / 2, highest, centers)
            particles.image = images
            particles.orientation, particles.velocity = frame["orientation"], frame["velocity"]
            entry.log = {"time": frame["time"][:1], "particles/swim": frame["swim"]}
            file.append(entry)


def _write_xyz(path: Path, cast: _Cast, frames: Iterable[Table]) -> None:
    box, is_flat = cast.box, len(cast.box.size) == 2
    depth = 2 * float(cast.radii.max())
    lattice = np.diag([*box.size, depth][:3]).ravel().tolist()
    layout = "species:S:1:pos:R:3:id:I:1:radius:R:1:orientation:R:4:velo:R:3:swim:R:3"
    layout += ":periodic_image:I:3"
    semi_axes = np.array([[shape.get(it, 0.0) for it in "abc"] for shape in cast.shapes])
    layout += ":aspherical_shape:R:3" * bool(semi_axes.any())
    constant = (
        f'Lattice="{" ".join(map(repr, lattice))}" Origin="0 0 {-depth / 2 if is_flat else 0}" '
        f'pbc="{" ".join("FT"[int(it)] for it in [*box.periodic, False][:3])}" Properties={layout}'
    )
    with path.open("w", encoding="utf-8") as file:
        for frame in frames:
            centers, images = box.wrap(frame["center"])
            # Here the quaternion's w comes last.
            columns = [np.array(cast.types)[cast.type_ids], *centers.T, frame["id"], cast.radii]
            columns += [*np.roll(frame["orientation"], -1, axis=1).T, *frame["velocity"].T]
            columns += [*frame["swim"].T, *images.T]
            columns += [*semi_axes[cast.type_ids].T] if semi_axes.any() else []
            file.write(
                f"{len(centers)}\n{constant} Time={frame['time'][0]} Step={frame['step'][0]}\n"
            )
            rows = zip(*(column.tolist() for column in columns), strict=True)
            file.writelines(" ".join(map(str, row)) + "\n" for row in rows)


_WRITERS = {".gsd": _write_gsd, ".xyz": _write_xyz, ".extxyz": _write_xyz}


def export(
    run: Run | str | os.PathLike[str],
    path: str | os.PathLike[str],
    *,
    start: float = -math.inf,
    end: float = math.inf,
    every: int = 1,
) -> Path:
    """Writes every so many of the table's times from `start` to `end`, as .gsd or .xyz."""
    run, path = run if isinstance(run, Run) else Run(os.fspath(run)), Path(path)
    if path.suffix.lower() not in _WRITERS:
        raise InputError(f"{path}: the name must end in one of {', '.join(_WRITERS)}")
    if not isinstance(every, int) or every < 1:
        raise InputError(f"every is {every!r}. Give a whole number of 1 or more")
    frames = islice(_frames(run, start, end), 0, None, every)
    if (first := next(frames, None)) is None:
        raise NoDataError(f"{run.folder} has no row of particles in these times")
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f"{path.name}.partial")
    try:
        _WRITERS[path.suffix.lower()](draft, _Cast.of(run.case(), first), chain([first], frames))
        return draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def main() -> None:
    parser = new_parser("export", __doc__)
    parser.add_argument("folder", type=Path, help="the output folder of a run")
    parser.add_argument("file", type=Path, nargs="?", help="default: FOLDER/particles.gsd")
    parser.add_argument("--start", type=float, default=-math.inf, metavar="TIME")
    parser.add_argument("--end", type=float, default=math.inf, metavar="TIME")
    parser.add_argument("--every", type=positive, default=1, metavar="N", help="of the times")
    given = parser.parse_intermixed_args()
    path = given.file or given.folder / "particles.gsd"
    print(export(given.folder, path, start=given.start, end=given.end, every=given.every))
