"""Makes and saves figures. They never need a display."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter
from PIL import Image


def panels(
    rows: int, columns: int, size: tuple[float, float] = (3.6, 2.9)
) -> tuple[Figure, list[Axes]]:
    """A figure with its panels, row by row. `size` is that of one panel, in inches."""
    figure = Figure((size[0] * columns, size[1] * rows), dpi=100, layout="constrained")
    return figure, list(figure.subplots(rows, columns, squeeze=False).flat)


def space_log_ticks(axes: Axes) -> None:
    """On a short logarithmic x axis, the usual labels would run into each other."""
    low, high = axes.get_xlim()
    if axes.get_xscale() == "log" and high < 30 * low:
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter(NullFormatter())


def render(figure: Figure, is_shaded: bool = False) -> Image.Image:
    """The figure with a palette, which makes files several times smaller."""
    pixels, _ = (canvas := FigureCanvasAgg(figure)).print_to_buffer()  # type: ignore[no-untyped-call]
    width, height = canvas.get_width_height()
    image = Image.fromarray(np.frombuffer(pixels, np.uint8).reshape(height, width, 4))
    colors = 256 if is_shaded else 96
    return image.convert("RGB").quantize(
        colors, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE
    )


def save(figure: Figure, path: Path, is_shaded: bool = False) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    render(figure, is_shaded).save(path, optimize=True)
    return path


def save_film(frames: Iterator[Image.Image], path: Path, rate: int) -> Path:
    """Writes a GIF at `rate` frames per second."""
    path.parent.mkdir(parents=True, exist_ok=True)
    next(frames).save(path, save_all=True, append_images=frames, duration=1000 / rate, loop=0)
    return path
