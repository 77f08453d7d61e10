"""Where is the pumped well? From the drawdowns around it, with the aquifer unknown too.

If SPARSEFEM_MEASURED names a folder that holds wells/horkheim_p40, the readings are those that
H. Schad measured. Otherwise they are simulated from Theis's solution, with a gain for each well.
"""

import os
from pathlib import Path

import numpy as np
from scipy.special import exp1

import sparsefem as sf

WELL, RATE = np.array([5.608, 4.232]), 0.1

if measured := os.environ.get("SPARSEFEM_MEASURED"):
    folder = Path(measured, "wells", "horkheim_p40")
    sensors, drawdown = sf.read_measurements(folder / "sensors.csv", folder / "readings.csv")
else:
    random, times = np.random.default_rng(0), np.geomspace(2, 7000, 60)
    sensors = sf.Sensors(random.uniform(-15, 25, (7, 2)), times)
    squares = ((sensors.points - WELL) ** 2).sum(axis=1)
    clean = RATE / (4 * np.pi * 0.036) * exp1(squares * 0.017 / (4 * 0.036 * times[:, None]))
    drawdown = random.normal(clean * random.normal(1, 0.05, 7), 0.01)

mesh = sf.refine(sf.disc(12, radius=1000), around=sensors.points, finest=1.0)


def aquifer(transmissivity, storage, x, y):
    material = {"conductivity": transmissivity, "capacity": storage}
    return sf.Transport(mesh, sensors, release="lasting", **material), sf.Spikes([[x, y]], [RATE])


guess = {"transmissivity": 0.01, "storage": 0.01, "x": (3, -50, 50), "y": (-3, -50, 50)}
fit = sf.calibrate(aquifer, drawdown, guess)
print(fit, f"The well is at {WELL}.", sep="\n\n")
fit.plot().savefig("well_from_drawdowns.png")
