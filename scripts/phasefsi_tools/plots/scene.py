"""A snapshot in 3D: bodies, headings and a slice of the flow.

PyVista draws the solids. Matplotlib adds the lettering, as in the other figures.
"""

import ctypes.util
import os
import sys
from collections.abc import Iterator, Sequence
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pyvista
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray
from PIL import Image

from ..errors import ToolError
from ..kinds import kinds
from ..reader import Array, Snapshot
from .canvas import panels, render, save_film
from .fields import View

_PIXELS = (680, 600)
_OVERSAMPLING = 2
_CAMERA = np.array([0.55, -1.0, 0.62])
"""Its direction from the middle of the box. z is up."""
_BODY, _OBSTACLE, _HEADING = "#f2b447", "#9a9a9a", "#222222"
_CROWDED = 0.35
"""Bodies in front of the slice are left out if they would cover more of it than this."""


def _require_opengl() -> None:
    """Without it VTK would crash."""
    has_library = any(map(ctypes.util.find_library, ("OSMesa", "EGL")))
    if sys.platform == "linux" and not has_library and not os.environ.get("DISPLAY"):
        raise ToolError(
            "a 3D picture needs a display, EGL or OSMesa. On Debian, install libosmesa6; on a "
            "cluster, load Mesa's module or draw it elsewhere"
        )


class _Bodies:
    """The particles of a snapshot, and which of them are drawn how."""

    def __init__(self, case: dict[str, Any], snapshot: Snapshot, view: View) -> None:
        particles = snapshot.particles()
        self.centers = particles.get("position", np.empty((0, 3)))
        self.radii = particles.get("radius", np.empty(0))
        self.swims = particles.get("swim", np.zeros_like(self.centers))
        self.is_ball, self.is_fixed, self.is_outside = np.zeros((3, len(self.radii)), bool)
        for kind in kinds(case, len(self.radii)):
            is_stiff = kind.key("material", "rigid") in ("rigid", "nonrotating")
            self.is_ball[kind.ids] = is_stiff and kind.key("shape", "sphere") == "sphere"
            self.is_outside[kind.ids] = bool(kind.key("outside"))
            self.is_fixed[kind.ids] = bool(kind.key("fixed"))
        self.is_ball &= ~self.is_outside

        self.level = float(snapshot.centers(view.axis)[view.layer(snapshot)])
        if snapshot.cells[2] == 1:
            self.centers[:, 2] = self.level = 0.0
        heights = (self.centers[:, view.axis] - self.level) * np.sign(_CAMERA[view.axis])
        in_front = (heights > self.radii) & ~self.is_outside & ~self.is_fixed
        cover = np.pi * (self.radii[in_front] ** 2).sum() / snapshot.size[view.sides].prod()
        self.in_front, self.is_crowded = in_front, bool(cover > _CROWDED)
        self.is_shown = np.ones(len(self.radii), bool)

    def cut_away(self) -> None:
        self.is_shown = ~self.in_front

    def glyphs(self, chosen: NDArray[np.bool_], shape: Any) -> Any:
        points = pyvista.PolyData(self.centers[chosen])
        points["radius"], points["swim"] = self.radii[chosen], self.swims[chosen]
        return points.glyph(scale="radius", orient="swim", geom=shape)


def _surface(snapshot: Snapshot, phase: Array) -> Any:
    """Where φ is ½, closed at the sides of the box. A 2D body becomes a slab."""
    spacing = snapshot.size / snapshot.cells
    origin = -spacing / 2
    if snapshot.cells[2] == 1:
        spacing[2] = snapshot.size[:2].min() / 25
        origin[2] = -spacing[2]
    padded = np.pad(phase, 1)
    grid = pyvista.ImageData(dimensions=padded.shape[::-1], spacing=spacing, origin=origin)
    grid["phi"] = padded.ravel()
    return grid.contour([0.5], method="flying_edges", compute_normals=True, compute_scalars=False)


def _add_bodies(plotter: Any, snapshot: Snapshot, bodies: _Bodies) -> None:
    def add(mesh: Any, color: str, opacity: float = 1.0) -> None:
        if mesh.n_points:
            looks = {"ambient": 0.25, "specular": 0.25, "smooth_shading": True}
            plotter.add_mesh(mesh, color=color, opacity=opacity, **looks)

    detail = int(np.clip(1000 / np.sqrt(1 + len(bodies.radii)), 6, 32))
    ball = pyvista.Sphere(radius=1.0, theta_resolution=detail, phi_resolution=detail)
    is_obstacle = bodies.is_fixed & ~bodies.is_outside
    groups = [
        (~bodies.is_fixed & ~bodies.is_outside & bodies.is_shown, _BODY, 1.0),
        (is_obstacle, _OBSTACLE, 1.0),
        (bodies.is_outside, _OBSTACLE, 0.15),
    ]
    phase = labels = None
    for members, color, opacity in groups:
        if (members & bodies.is_ball).any():
            add(bodies.glyphs(members & bodies.is_ball, ball), color)
        if (others := members & ~bodies.is_ball).any():
            if phase is None or labels is None:
                phase = snapshot.field("phi").astype(np.float32)
                labels = snapshot.field("label").astype(np.int32)
            kept = np.r_[False, others][labels] | ((labels == 0) & (phase < 0.5))
            add(_surface(snapshot, np.where(kept, phase, 0)), color, opacity)
    if (swimmers := bodies.is_shown & bodies.swims.any(axis=1)).any():
        nose = pyvista.Cone(
            center=(1.3, 0, 0), height=0.9, radius=0.33, resolution=max(6, detail // 2)
        )
        add(bodies.glyphs(swimmers, nose), _HEADING)


def _add_slice(plotter: Any, snapshot: Snapshot, view: View, level: float, scale: Any) -> None:
    corners = np.full((4, 3), level)
    square = np.array([[0.0, 0], [1, 0], [1, 1], [0, 1]])
    corners[:, view.sides] = square * snapshot.size[view.sides]
    sheet = pyvista.PolyData(corners, [4, 0, 1, 2, 3])
    sheet.active_texture_coordinates = square
    # Colours are chosen after the interpolation, so that their borders stay smooth.
    values = Image.fromarray(view.values(snapshot)[::-1].astype(np.float32))
    values = values.resize(
        (max(values.width, 1024), max(values.height, 1024)), Image.Resampling.BILINEAR
    )
    texture = pyvista.Texture(scale.to_rgba(np.asarray(values), bytes=True)[..., :3].copy())
    texture.repeat = False
    plotter.add_mesh(sheet, texture=texture, lighting=False)


def _aim_camera(plotter: Any, size: Array) -> Array:
    """Fits the box into the picture. Returns the matrix that takes [x, y, z, 1] to its pixel."""
    right = np.cross([0, 0, 1], _CAMERA)
    axes = np.array([right, np.cross(_CAMERA, right)])
    axes /= np.linalg.norm(axes, axis=1, keepdims=True)
    pixels_per_length = float((0.86 * np.array(_PIXELS) / (np.abs(axes) @ size)).min())
    plotter.enable_parallel_projection()
    plotter.camera_position = [size / 2 + 3 * size.max() * _CAMERA, size / 2, (0, 0, 1)]
    plotter.camera.parallel_scale = _PIXELS[1] / 2 / pixels_per_length
    plotter.reset_camera_clipping_range()
    axes *= pixels_per_length
    return np.column_stack([axes, np.array(_PIXELS) / 2 - axes @ size / 2])


def _label_edges(axes: Axes, size: Array, dimensions: int, projection: Array) -> None:
    """Puts ticks and a name on one outer edge of the box for each axis."""
    edges = [([0, 0, 0], [-0.3, -1.0]), ([size[0], 0, 0], [0.9, -0.55]), ([0, 0, 0], [-1.0, 0.0])]
    for axis, (corner, outward) in enumerate(edges[:dimensions]):
        start, along = projection @ [*corner, 1], projection[:, axis]
        count = int(np.clip(np.linalg.norm(along) * size[axis] / 70, 1, 5))
        ticks = np.asarray(MaxNLocator(count).tick_values(0, size[axis]))
        ticks = ticks[(ticks <= size[axis] * (1 + 1e-9)) & ((ticks > 0) | (axis == 0))]
        marks = [(tick, f"{tick:g}", 17) for tick in ticks] + [(size[axis] / 2, "xyz"[axis], 42)]
        for place, text, distance in marks:
            x, y = start + place * along + distance * np.array(outward)
            axes.text(x, y, text, ha="center", va="center")
        for tick in ticks:
            ends = start + tick * along + np.outer([0, 5], outward)
            axes.plot(*ends.T, color="0.3", linewidth=0.8, scalex=False, scaley=False)


def picture(
    case: dict[str, Any],
    snapshot: Snapshot,
    view: View,
    limit: float | None = None,
    cuts_away: bool | None = None,
) -> Figure:
    """Unless `cuts_away` says so, the bodies in front of the slice are left out only in a crowd."""
    _require_opengl()
    dimensions = len(case["domain"]["size"])
    size = snapshot.size * (np.arange(3) < dimensions)
    bodies = _Bodies(case, snapshot, view)
    cuts_away = bodies.is_crowded if cuts_away is None else cuts_away
    if cuts_away:
        bodies.cut_away()
    scale = ScalarMappable(*view.colors(limit or view.limit([snapshot], in_fluid=True)))
    # Its search for a display would warn before it falls back on EGL or OSMesa.
    pyvista.vtk_verbosity("error")
    plotter = pyvista.Plotter(off_screen=True, window_size=[_OVERSAMPLING * n for n in _PIXELS])
    try:
        plotter.set_background("white")
        plotter.disable_anti_aliasing()
        _add_slice(plotter, snapshot, view, bodies.level, scale)
        _add_bodies(plotter, snapshot, bodies)
        bounds = [end * length for length, end in product(size, (0, 1))]
        plotter.add_mesh(pyvista.Box(bounds).outline(), color="#555555", line_width=_OVERSAMPLING)
        projection = _aim_camera(plotter, size)
        image = Image.fromarray(plotter.screenshot(return_img=True)).reduce(_OVERSAMPLING)
    finally:
        plotter.close()

    figure, [axes] = panels(1, 1, (_PIXELS[0] / 100 + 1.2, _PIXELS[1] / 100 + 0.7))
    axes.imshow(image, extent=(0, _PIXELS[0], 0, _PIXELS[1]))
    axes.set_axis_off()
    _label_edges(axes, size, dimensions, projection)
    title = f"t = {snapshot.time:.4g}"
    if dimensions == 3:
        title += f", slice at {'xyz'[view.axis]} = {bodies.level:.3g}"
    axes.set_title(title + ", without the bodies in front of it" * cuts_away, fontsize="medium")
    figure.colorbar(scale, ax=axes, label=view.label(dimensions), shrink=0.6)
    keys = [
        ("particle", "o", _BODY, ~bodies.is_fixed & ~bodies.is_outside),
        ("obstacle", "o", _OBSTACLE, bodies.is_fixed | bodies.is_outside),
        ("heading", ">", _HEADING, bodies.swims),
    ]
    if handles := [
        Line2D([], [], linestyle="", marker=marker, markersize=9, color=color, label=label)
        for label, marker, color, members in keys
        if members.any()
    ]:
        figure.legend(handles=handles, loc="outside lower center", ncols=3, frameon=False)
    return figure


def film(
    case: dict[str, Any], snapshots: Sequence[Snapshot], view: View, path: Path, rate: int = 10
) -> Path:
    """Writes a GIF at `rate` frames per second."""
    limit = view.limit(snapshots, in_fluid=True)
    cuts_away = _Bodies(case, snapshots[len(snapshots) // 2], view).is_crowded
    frames: Iterator[Image.Image] = (
        render(picture(case, snapshot, view, limit, cuts_away), is_shaded=True)
        for snapshot in snapshots
    )
    return save_film(frames, path, rate)
