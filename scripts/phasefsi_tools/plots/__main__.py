"""Draws figures from an output folder, also while its run goes on.

  history     energy, volume and s₂
  paths       trajectories and mean squared displacement
  snapshot    particle outlines over a field, in 3D on a slice
  animation   the same for every snapshot, as a GIF
  scene       bodies, headings and a slice of the field, in 3D
  film        the same for every snapshot, as a GIF

Without names it draws those of the first three for which the folder has data.
"""

import argparse
import math
import sys
from pathlib import Path

from ..arguments import add_selection, new_parser, positive
from ..errors import NoDataError, ToolError, exit_with
from ..reader import Run
from . import fields, series
from .canvas import save

FIGURES = ["history", "paths", "snapshot", "animation", "scene", "film"]


def parse_arguments() -> argparse.Namespace:
    parser = new_parser("plot", __doc__)
    parser.add_argument("folder", type=Path, help="the output folder of a run")
    add_selection(parser, "figures", FIGURES)
    parser.add_argument("--output", type=Path, metavar="DIR", help="default: FOLDER/figures")
    parser.add_argument("--field", choices=fields.FIELDS, default="vorticity")
    parser.add_argument("--time", type=float, help="of the snapshot; default: the newest")
    parser.add_argument("--slice", metavar="AXIS[=POSITION]", help="in 3D; default: y, the middle")
    parser.add_argument("--frames", type=positive, default=200, help="at most; default: 200")
    parser.add_argument("--fps", type=positive, default=10, help="frames per second; default: 10")
    return parser.parse_intermixed_args()


def choose_view(run: Run, field: str, cut: str | None) -> fields.View:
    if run.dimensions() == 2:
        if cut is not None:
            raise ToolError(f"{run.folder} is 2D, so there is nothing to slice. Leave --slice out")
        return fields.View(field)
    name, equals, position = (cut or "y").partition("=")
    try:
        axis = ["x", "y", "z"].index(name.strip().lower())
        return fields.View(field, axis, float(position) if equals else None)
    except ValueError:
        raise ToolError(f"--slice {cut}: give an axis and a position, such as z=0.5") from None


def draw(name: str, run: Run, view: fields.View, options: argparse.Namespace) -> Path:
    folder: Path = options.output or run.folder / "figures"
    if name in ("history", "paths"):
        figure = series.history(run) if name == "history" else series.paths(run)
        return save(figure, folder / f"{name}.png")
    snapshot = run.snapshot(options.time)
    if name == "snapshot":
        return save(fields.picture(snapshot, view), folder / f"{view.field}.png")
    snapshots = run.snapshots()
    snapshots = snapshots[:: math.ceil(len(snapshots) / options.frames)]
    if name == "animation":
        return fields.animate(snapshots, view, folder / f"{view.field}.gif", options.fps)
    # VTK takes long to load.
    from . import scene

    if name == "scene":
        return save(scene.picture(run.case(), snapshot, view), folder / "scene.png", is_shaded=True)
    return scene.film(run.case(), snapshots, view, folder / "film.gif", options.fps)


def main() -> None:
    options = parse_arguments()
    run = Run(options.folder)
    view = choose_view(run, options.field, options.slice)
    if options.time is not None and not math.isfinite(options.time):
        raise ToolError(f"--time {options.time}: give a finite time")
    for name in options.figures or FIGURES[:3]:
        try:
            print(draw(name, run, view, options))
        except NoDataError as error:
            if options.figures or name == "history":
                raise
            print(f"no {name}: {error}", file=sys.stderr)


if __name__ == "__main__":
    exit_with(main)
