"""How long surfaces and lists take to load at their limits, and at a tenth of them."""

import math
import resource
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..cases import Case, case_text
from ..runner import binary, execute
from .meter import Meter
from .rows import Row

TRIANGLES = 500_000
VERTICES = 10_000
PARTICLES = 1_000_000

Writer = Callable[[Path, int], Case]
"""Writes a file of about this many items into a folder, and gives the case that reads it."""


def _case(dimensions: int, cells: int, **bodies: list[dict[str, object]]) -> Case:
    return {
        "domain": {"size": [1.0] * dimensions, "cells": [cells] * dimensions},
        "fluid": {"density": 1.0, "viscosity": 1.0},
        "time": {"step": 1e-3, "end": 0.0},
        **bodies,
    }


def _surface_case(path: Path) -> Case:
    return _case(3, 32, particle=[{"center": [0.5] * 3, "shape": "stl", "file": path.name}])


def _globe(triangles: int) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
    """The points and faces of a sphere whose seam is open by round-off."""
    side = math.isqrt(triangles // 2)
    down, around = np.meshgrid(*(np.linspace(0, end * np.pi, side + 1) for end in (1, 2)))
    axes = [np.sin(down) * np.cos(around), np.sin(down) * np.sin(around), np.cos(down)]
    first = (np.arange(side)[:, None] * (side + 1) + np.arange(side)).reshape(-1, 1)
    faces = first + np.array([0, 1, side + 2, 0, side + 2, side + 1])
    return 0.2 * np.stack(axes, axis=-1).reshape(-1, 3), faces.reshape(-1, 3)


def _binary_stl(folder: Path, corners: NDArray[np.float64]) -> Case:
    records = np.zeros(len(corners), [("normal", "<f4", 3), ("at", "<f4", (3, 3)), ("", "<u2")])
    records["at"] = corners
    path = folder / "surface.stl"
    path.write_bytes(bytes(80) + len(records).to_bytes(4, "little") + records.tobytes())
    return _surface_case(path)


def binary_stl(folder: Path, count: int) -> Case:
    """Two spheres that overlap, with every corner shaken by round-off."""
    points, faces = _globe(count // 2)
    corners = np.concatenate([points[faces], 0.8 * points[faces] + 0.1])
    shakes = np.random.default_rng(1).uniform(-1e-7, 1e-7, corners.shape)
    return _binary_stl(folder, corners + shakes)


def slivers(folder: Path, count: int) -> Case:
    """Two tilted cylinders that cross, with faces as long as they are and a fan at each end."""
    angles = np.linspace(0, 2 * np.pi, count // 8 + 1)
    rim = np.stack([0.1 * np.cos(angles), 0.1 * np.sin(angles), 0 * angles], axis=-1)
    a, b, up = rim[:-1], rim[1:], 0 * rim[1:] + [0, 0, 0.3]
    sides = [(a - up, b - up, b + up), (a - up, b + up, a + up)]
    ends = [(a - up, -up, b - up), (a + up, b + up, up)]
    rod = np.concatenate([np.stack(corners, axis=1) for corners in sides + ends])
    turns = np.linalg.qr(np.random.default_rng(1).normal(size=(2, 3, 3)))[0]
    return _binary_stl(folder, np.concatenate([rod @ turn for turn in turns]))


def text_stl(folder: Path, count: int) -> Case:
    points, faces = _globe(count)
    facet = "facet normal 0 0 0\nouter loop\n" + "vertex %e %e %e\n" * 3 + "endloop\nendfacet"
    path, rows = folder / "surface.stl", points[faces].reshape(-1, 9)
    np.savetxt(path, rows, facet, header="solid", footer="endsolid", comments="")
    return _surface_case(path)


def obj(folder: Path, count: int) -> Case:
    points, faces = _globe(count)
    path = folder / "surface.obj"
    with path.open("w") as file:
        np.savetxt(file, points, "v %f %f %f")
        np.savetxt(file, faces + 1, "f %d %d %d")
    return _surface_case(path)


def ply(folder: Path, count: int) -> Case:
    points, faces = _globe(count)
    header = f"ply\nformat ascii 1.0\nelement vertex {len(points)}\n"
    header += "".join(f"property float {axis}\n" for axis in "xyz")
    header += f"element face {len(faces)}\nproperty list uchar int vertex_indices\nend_header"
    path = folder / "surface.ply"
    with path.open("w") as file:
        np.savetxt(file, points, "%g", header=header, comments="")
        np.savetxt(file, faces, "3 %d %d %d")
    return _surface_case(path)


def outline(_folder: Path, count: int) -> Case:
    angles = np.linspace(0, 2 * np.pi, count)
    vertices = (0.3 + 0.05 * np.cos(7 * angles)) * [np.cos(angles), np.sin(angles)]
    polygon = {"center": [0.5] * 2, "shape": "polygon", "vertices": vertices.T.tolist()}
    return _case(2, 64, particle=[polygon])


def _list(folder: Path, count: int, header: str, delimiter: str) -> Case:
    """Spheres of unequal radii near the sites of a lattice, in no order."""
    side, random = math.ceil(count ** (1 / 3) - 1e-9), np.random.default_rng(1)
    ids = random.permutation(count)
    sites = np.stack(np.unravel_index(ids, (side,) * 3), axis=-1)
    centers = (sites + random.uniform(0.4, 0.6, sites.shape)) / side
    rows = np.column_stack([ids, centers, random.uniform(0.26, 0.3, count) / side])
    path = folder / "list.txt"
    np.savetxt(path, rows, ["%d"] + ["%.9g"] * 4, delimiter, header=header, comments="")
    return _case(3, 2 * side, population=[{"file": path.name}])


def table(folder: Path, count: int) -> Case:
    return _list(folder, count, "id,x,y,z,radius", ",")


def dump(folder: Path, count: int) -> Case:
    items = ["TIMESTEP\n0", f"NUMBER OF ATOMS\n{count}", "BOX BOUNDS pp pp pp" + "\n0 1" * 3]
    header = "\n".join(f"ITEM: {item}" for item in [*items, "ATOMS id xs ys zs radius"])
    return _list(folder, count, header, " ")


def xyz(folder: Path, count: int) -> Case:
    return _list(folder, count, f"{count}\nProperties=id:I:1:pos:R:3:radius:R:1", " ")


FILES: list[tuple[str, Writer, int]] = [
    ("triangles of two shaken, overlapping shells, binary STL", binary_stl, TRIANGLES),
    ("triangles, text STL", text_stl, TRIANGLES),
    ("triangles, OBJ", obj, TRIANGLES),
    ("triangles, text PLY", ply, TRIANGLES),
    ("vertices of a polygon", outline, VERTICES),
    ("particles, CSV", table, PARTICLES),
    ("particles, LAMMPS dump", dump, PARTICLES),
    ("particles, extended XYZ", xyz, PARTICLES),
    ("slivers of two crossing cylinders, binary STL", slivers, TRIANGLES),
]


def _seconds(meter: Meter, case: Case) -> float:
    """The user CPU time of `phasefsi check`: the least of some tries."""
    path = meter.folder / "case.toml"
    path.write_text(case_text(case), encoding="utf-8")

    def once() -> float:
        before = resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime
        execute([binary(), "check", path, "--ranks", "16"], timeout=600)
        return resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime - before

    # The clock may not tick during a tiny run.
    return max(min(once() for _ in range(1 if meter.small else 2)), 1e-3)


def loading(meter: Meter) -> Iterator[Row]:
    for what, write, limit in FILES[:: 2 if meter.small else 1]:
        most = max(limit // 500, 400) if meter.small else limit
        print(f"  {most:,} {what}", file=sys.stderr)
        full, tenth = (_seconds(meter, write(meter.folder, n)) for n in (most, most // 10))
        measured = f"{full:.2f} s against {tenth:.2f} s"
        yield Row(f"Loading {most:,} {what}", measured, full / tenth, "× a tenth", 12)
