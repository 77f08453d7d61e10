"""Plastic and metal in a tank of water, from the voltages at 32 electrodes on its wall.

If SPARSEFEM_MEASURED names a folder that holds tank/, the readings are those of the Kuopio
Tomography Challenge 2023: see docs/impedance.md. If not, a twin of that tank is simulated.
"""

import os
from pathlib import Path

import numpy as np

import sparsefem as sf

RADIUS = 0.115
NOISE = sf.Noise(0.002, relative=0.05, gain=0.02)  # Volts, and shares of a reading's change.


def find(electrodes, currents, probes, empty, readings):
    model = sf.Impedance(sf.disc(48, RADIUS), electrodes, currents, probes, baseline=empty)
    water_plastic_metal = sf.Materials([1, 0.001, 1000], reference=model.background)
    return model.mesh, sf.solve(model, readings, water_plastic_metal, noise=NOISE)


def image(electrodes, currents, probes, empty, readings):
    """The mesh, and each cell's label: 0 for water, 1 resistive and 2 conductive."""
    mesh, result = find(electrodes, currents, probes, empty, readings)
    return mesh, result.labels


def measured(folder, target=1):
    electrodes = np.loadtxt(folder / "electrodes.csv", delimiter=",", skiprows=1, usecols=(1, 2))
    names = "currents", "probes", "empty", f"target_{target}"
    return electrodes, *(np.loadtxt(folder / f"{name}.csv", delimiter=",") for name in names)


def twin(points):
    """The label of each point in the simulated tank: a plastic rod and a metal bar."""
    x, y = points.T
    return 1 * (np.hypot(x + 0.045, y - 0.03) < 0.03) + 2 * (
        (abs(x - 0.045) < 0.018) & (abs(y + 0.025) < 0.035)
    )


def simulated():
    angles, each = np.pi / 2 + np.pi / 16 * np.arange(32), np.eye(32)
    electrodes = RADIUS * np.column_stack([np.cos(angles), np.sin(angles)])
    currents = (
        0.0015 * np.vstack([each - np.roll(each, gap, axis=1) for gap in (2, 6, 10, 14)])[::2]
    )
    probes = each[:-1] - each[1:]
    tank = sf.Impedance(sf.disc(96, RADIUS), electrodes, currents, probes)
    empty = tank.forward(8e-4)
    full = tank.forward(lambda points: 8e-4 * np.array([1, 1e-4, 1e4])[twin(points)])
    errors = 0.001 * np.random.default_rng(0).standard_normal((2, *empty.shape))
    return electrodes, currents, probes, empty + errors[0], full + errors[1]


if __name__ == "__main__":
    folder = os.environ.get("SPARSEFEM_MEASURED")
    found = folder and Path(folder, "tank").is_dir()
    print("Measured readings." if found else "Simulated readings.")
    _, result = find(*(measured(Path(folder, "tank")) if found else simulated()))
    print(result)
    result.plot().savefig("tank.png")
