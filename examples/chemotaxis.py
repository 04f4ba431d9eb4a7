"""Chemotaxis: swimmers gather at a source of food, since they tumble less on the way to it."""

# python chemotaxis.py, or mpirun -n 2 python chemotaxis.py

import numpy as np

import phasefsi

SIDE = 24.0
CASE = {
    "domain": {"size": [SIDE, SIDE], "cells": [144, 144]},
    "fluid": {"density": 0.0, "viscosity": 1.0},
    "time": {"step": 0.04, "end": 20.0},
    "population": [{"count": 16, "radius": 1.0, "propulsion": "squirmer", "speed": 1.0}],
    "output": {"diagnostics_every": 10, "fields_every": 100},
}

with phasefsi.Simulation(CASE, output="chemotaxis", overwrite=True) as simulation:
    while not simulation.finished:
        swimmers = simulation.particles()
        # The food is in the middle of the periodic box.
        to_food = SIDE / 2 - np.array([swimmers["x"], swimmers["y"]]) % SIDE
        climbs = to_food[0] * swimmers["px"] + to_food[1] * swimmers["py"] > 0
        simulation.set_tumble_rate(swimmers["id"], np.where(climbs, 0.2, 4.0))
        if simulation.rank == 0 and simulation.steps % 100 == 0:
            print(f"time {simulation.time:4.1f}: mean distance {np.hypot(*to_food).mean():.2f}")
        simulation.step(5)
