"""A sweep over β, from pushers to pullers, that ends in a figure of their order."""

# python beta_sweep.py [END_TIME]. Started again, it continues its runs.

import sys

from matplotlib.figure import Figure

import phasefsi

END = float(sys.argv[1]) if len(sys.argv) > 1 else 200.0
BETAS = [-3.0, -1.0, 0.0, 1.0, 3.0]
CASE = {
    "domain": {"size": [16.0, 16.0], "cells": [96, 96]},
    "fluid": {"density": 0.0, "viscosity": 1.0},
    "time": {"step": 0.025, "end": END},
    "population": [{"count": 16, "radius": 1.0, "propulsion": "squirmer", "speed": 1.0}],
    "output": {"diagnostics_every": 20, "fields_every": 0},
}

folders = [f"beta/{beta:g}" for beta in BETAS]
for beta, folder in zip(BETAS, folders, strict=True):
    settings = {"population.0.beta": beta}
    with phasefsi.Simulation(CASE, settings=settings, output=folder, restart=True) as simulation:
        simulation.run()

means = phasefsi.analysis.gather(folders, start=END / 4)
figure = Figure((4.5, 3.2), layout="constrained")
axes = figure.subplots()
for kind in ("polar", "nematic"):
    name = f"{kind}_order"
    axes.errorbar(BETAS, means[name], means[f"{name}_error"], marker="o", capsize=3, label=kind)
axes.set(xlabel="β (pushers below 0, pullers above)", ylabel="order of the headings", ylim=(0, 1))
axes.legend()
figure.savefig("beta/order.png")
print("beta/order.png")
