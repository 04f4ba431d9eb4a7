"""Figures from snapshots: particle outlines over a field, in 3D on a slice."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import Colormap, ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.image import AxesImage

from ..errors import ToolError
from ..reader import Array, Snapshot
from .canvas import panels, render, save_film

FIELDS = {"vorticity": "vorticity", "velocity": "speed", "pressure": "pressure", "phi": "Σφ"}
"""The fields that can be drawn, with the label of each."""
_UNITS = {"vorticity": " [1/time]", "velocity": " [length/time]", "pressure": " [viscosity/time]"}
_ARROWS = 20
# Few colours make small files, and light ones let the outlines and the arrows show.
_SIGNED = colormaps["RdBu_r"].resampled(21)
_UNSIGNED = ListedColormap(colormaps["Blues"](np.linspace(0, 0.7, 10)))


@dataclass(frozen=True)
class View:
    """A field on the layer of cells normal to `axis` that holds `position` (the middle if None)."""

    field: str = "vorticity"
    axis: int = 2
    position: float | None = None

    @property
    def sides(self) -> list[int]:
        return [axis for axis in range(3) if axis != self.axis]

    def layer(self, snapshot: Snapshot) -> int:
        length, count = float(snapshot.size[self.axis]), snapshot.cells[self.axis]
        position = length / 2 if self.position is None else self.position
        if not 0 <= position <= length:
            name = "xyz"[self.axis]
            raise ToolError(f"the slice {name}={position} is outside the box, 0 to {length}")
        return min(int(position / length * count), count - 1)

    def read(self, snapshot: Snapshot, name: str) -> Array:
        return snapshot.plane(name, self.axis, self.layer(snapshot))

    def values(self, snapshot: Snapshot) -> Array:
        """What the colours show: the speed, the vorticity about the normal, or a scalar."""
        values = self.read(snapshot, self.field)
        if self.field == "velocity":
            return np.asarray(np.linalg.norm(values, axis=-1))
        return values[..., self.axis] if self.field == "vorticity" else values

    def limit(self, snapshots: Sequence[Snapshot], in_fluid: bool = False) -> float:
        """The end of a colour scale that suits all the snapshots, a few extreme cells aside."""
        ends = []
        for snapshot in snapshots:
            sizes = np.abs(self.values(snapshot))
            if in_fluid and self.field != "phi":
                sizes *= self.read(snapshot, "phi") < 0.1
            ends.append(np.percentile(sizes, 99.8))
        return float(np.percentile(ends, 75, method="higher")) or 1.0

    def colors(self, limit: float) -> tuple[Normalize, Colormap]:
        if self.field in ("vorticity", "pressure"):
            return Normalize(-limit, limit), _SIGNED
        return Normalize(0, limit), _UNSIGNED

    def label(self, dimensions: int) -> str:
        """What the colours show, with its unit."""
        is_part = self.field == "vorticity" and dimensions == 3
        about = f" about {'xyz'[self.axis]}" if is_part else ""
        return FIELDS[self.field] + about + _UNITS.get(self.field, "")

    def panel_size(self, snapshot: Snapshot, longest: float) -> tuple[float, float]:
        sides = snapshot.size[self.sides]
        width, height = np.maximum(longest * sides / sides.max(), longest / 3)
        return float(width), float(height)


def draw(axes: Axes, snapshot: Snapshot, view: View, limit: float, arrows: int) -> AxesImage:
    across, up = view.sides
    x, y = snapshot.centers(across), snapshot.centers(up)
    norm, colors = view.colors(limit)
    image = axes.imshow(
        view.values(snapshot),
        origin="lower",
        extent=(0, snapshot.size[across], 0, snapshot.size[up]),
        cmap=colors,
        norm=norm,
        interpolation="bilinear",
        interpolation_stage="data",
    )
    phase = view.read(snapshot, "phi")
    if phase.min() < 0.5 < phase.max():
        axes.contour(x, y, phase, [0.5], colors="black", linewidths=1)
    if view.field in ("velocity", "phi"):
        stride = max(1, max(len(x), len(y)) // arrows)
        some = slice(min(stride // 2, len(x) - 1, len(y) - 1), None, stride)
        velocity = view.read(snapshot, "velocity")[some, some][..., view.sides]
        if velocity.any():
            # The longest arrow reaches a little past the next one.
            scale = np.linalg.norm(velocity, axis=-1).max() / (1.5 * stride * 2 * x[0])
            style: dict[str, Any] = {
                "color": "tab:red",
                "angles": "xy",
                "scale_units": "xy",
                "pivot": "middle",
            }
            axes.quiver(x[some], y[some], *velocity.transpose(2, 0, 1), scale=scale, **style)
    axes.set_title(f"t = {snapshot.time:.4g}", fontsize="medium")
    return image


def picture(snapshot: Snapshot, view: View, limit: float | None = None) -> Figure:
    width, height = view.panel_size(snapshot, 4.6)
    figure, [axes] = panels(1, 1, (width + 1.6, height + 0.6))
    image = draw(axes, snapshot, view, limit or view.limit([snapshot]), _ARROWS)
    axes.set(xlabel="xyz"[view.sides[0]], ylabel="xyz"[view.sides[1]])
    if snapshot.cells[view.axis] > 1:
        position = snapshot.centers(view.axis)[view.layer(snapshot)]
        axes.set_title(f"{axes.get_title()}, {'xyz'[view.axis]} = {position:.3g}")
    figure.colorbar(image, label=view.label(2 if snapshot.cells[2] == 1 else 3))
    return figure


def gallery(frames: Sequence[tuple[Snapshot, View]], longest: float) -> Figure:
    """Snapshots five to a row, on one colour scale. `longest` is a panel's size in inches."""
    snapshots, view = [snapshot for snapshot, _ in frames], frames[0][1]
    columns = min(len(frames), 5)
    width, height = view.panel_size(snapshots[0], longest)
    size = (width + 1.1 / columns, height + 0.3)
    figure, axes = panels(math.ceil(len(frames) / columns), columns, size)
    limit = view.limit(snapshots)
    for panel, frame in zip(axes, frames, strict=False):
        image = draw(panel, *frame, limit, _ARROWS // 2)
        panel.set(xticks=[], yticks=[])
    for panel in axes[len(frames) :]:
        panel.set_axis_off()
    figure.colorbar(image, ax=axes, label=FIELDS[view.field], shrink=0.8)
    return figure


def animate(snapshots: Sequence[Snapshot], view: View, path: Path, rate: int = 10) -> Path:
    """Writes a GIF at `rate` frames per second."""
    limit = view.limit(snapshots)
    return save_film((render(picture(each, view, limit)) for each in snapshots), path, rate)
