"""Example 3, three swimmers in 2D, and the 3D example, a swimmer and a fixed sphere."""

import numpy as np

from .. import markdown
from ..cases import with_settings
from ..motion import positions
from ..plots import fields, series
from ..plots.canvas import panels
from ..reader import Run
from .study import Study, describe, every, greatest_rise


def invariants(run: Run) -> list[tuple[str, str]]:
    diagnostics, particles = run.diagnostics(), run.particles()
    modified = diagnostics["modified_energy"]
    kept = particles["volume"][-1] / particles["volume"][0]
    return [
        ("Run", describe(run.case())),
        ("Ê, first and last", f"{modified[0]:.4f}, {modified[-1]:.4f}"),
        ("Greatest rise of Ê", f"{greatest_rise(modified):.2g}"),
        ("Greatest |s₂ − 1|", f"{np.abs(diagnostics['s2'] - 1).max():.2g}"),
        (
            "Greatest change of ∫φ",
            f"{np.abs(particles['mass'] / particles['mass'][0] - 1).max():.1g}",
        ),
        ("Volumes left", ", ".join(f"{share:.1%}" for share in kept)),
        ("Greatest deformation", f"{particles['deformation'].max():.2g}"),
    ]


def three_swimmers(study: Study, name: str) -> str:
    case = study.case(name, {"time.end": 0.004, "output.fields_every": 20})
    run = study.run(name, case)
    # The paper's pictures leave out t = 1, and the first of the vorticity is at t = 0.1.
    early = with_settings(case, {"time.end": min(0.1, case["time"]["end"] / 2)})
    early = with_settings(early, {"output.fields_every": every(early, 1)})
    first, *others = run.snapshots()
    firsts = {"velocity": first, "vorticity": study.run(f"{name}-start", early).snapshot()}
    for field, start in firsts.items():
        frames = [(snapshot, fields.View(field)) for snapshot in [start, *others[1:]]]
        study.save(fields.gallery(frames, 1.45), f"{name}-{field}")
    study.save(series.history(run), f"{name}-history")
    study.save(series.paths(run), f"{name}-paths")

    particles = run.particles()
    centers = positions(particles)
    travelled = np.linalg.norm(np.diff(centers, axis=0), axis=-1).sum(axis=0)
    moves = (centers[-1] - centers[0])[:, :2]
    along = sum(particles[f"v{axis}"] * particles[f"p{axis}"] for axis in "xy")
    backflow = np.mean(along / (particles["px"] ** 2 + particles["py"] ** 2), axis=0)
    rows = [
        ("Displacements", ", ".join(f"({x:.2f}, {y:.2f})" for x, y in moves)),
        ("Mean speeds", ", ".join(f"{way / particles['time'][-1, 0]:.3f}" for way in travelled)),
        ("Mean V·p / |p|²", ", ".join(f"{share:.2f}" for share in backflow)),
        ("Tumbles", str(len(run.events()["event"]))),
    ]
    return markdown.table(["Measure", "Value"], invariants(run) + rows)


def obstacle(study: Study) -> str:
    short = {"domain.cells": [24, 24, 48], "time.end": 0.004, "output.fields_every": 2}
    case = study.case("obstacle-3d", short)
    run = study.run("obstacle-3d", case)
    # The paper's times are 0, 3, 5, 8 and 10. Each slice goes through the swimmer's centre.
    snapshots = [run.snapshot(share * case["time"]["end"]) for share in (0, 0.3, 0.5, 0.8, 1)]
    views = [fields.View("phi", 1, each.particles()["position"][0, 1]) for each in snapshots]
    study.save(fields.gallery(list(zip(snapshots, views, strict=True)), 2.8), "obstacle-3d-slices")

    particles = run.particles()
    time, centers = particles["time"][:, 0], positions(particles)
    radii = sum(particle["radius"] for particle in case["particle"])
    gap = np.linalg.norm(centers[:, 0] - centers[:, 1], axis=-1) - radii
    figure, [left, right] = panels(1, 2)
    left.plot(time, gap)
    left.set(xlabel="time", ylabel="gap between the surfaces")
    right.plot(time, centers[:, 0], label=list("xyz"))
    right.set(xlabel="time", ylabel="centre of the swimmer")
    right.legend()
    study.save(figure, "obstacle-3d-path")

    rows = [
        ("Bounces at t", ", ".join(f"{when:.2f}" for when in run.events()["time"]) or "none"),
        ("Least gap", f"{gap.min():.3f} at t = {time[gap.argmin()]:.2f}"),
        ("Last centre of the swimmer", ", ".join(f"{value:.3f}" for value in centers[-1, 0])),
        ("Shift of the obstacle", f"{np.linalg.norm(centers[-1, 1] - centers[0, 1]):.1g}"),
    ]
    return markdown.table(["Measure", "Value"], invariants(run) + rows)
