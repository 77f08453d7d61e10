"""Methane leaks from laser paths and a wind vane: where, from when to when, and how much.

If SPARSEFEM_MEASURED names a folder that holds gas/chilbolton/, the readings are those of one day
there, by D. Weidmann: see docs/leaks.md. If not, they are those of the simulated study.
"""

import os
import warnings
from pathlib import Path

import numpy as np

import sparsefem as sf

NOISE = sf.Noise(0.05, offset=np.inf, drift=0.1, memory=300)  # In ppm and minutes.


def chilbolton(folder, first=0, last=np.inf):
    """The sensors, their readings and the wind, between two times."""
    sensors, data = sf.read_measurements(folder / "sensors.csv", folder / "readings.csv")
    kept = (first <= sensors.times) & (sensors.times < last)
    _, u, v, spread, vertical = np.loadtxt(folder / "wind.csv", delimiter=",", skiprows=1)[kept].T
    sensors = sf.Sensors(sensors.points, sensors.times[kept], sensors.names, to=sensors.to)
    return sensors, data[kept], sf.Wind(np.column_stack([u, v]), spread, vertical)


def measured(folder, first=0, last=np.inf):
    sensors, data, wind = chilbolton(folder, first, last)
    site = sf.rectangle((36, 65), lower=(24, -14), upper=(96, 116))
    return sf.Plume(site, sensors, wind, height=0.3, mixing=2, release="intervals"), data


def simulated():
    folder = Path(__file__).parent / "studies" / "gas"
    sensors, data = sf.read_measurements(folder / "sensors.csv", folder / "readings.csv")
    _, speeds, directions = np.loadtxt(folder / "wind.csv", delimiter=",", skiprows=1).T
    site, wind = sf.rectangle((30, 24), upper=(100, 80)), sf.Wind.from_compass(speeds, directions)
    return sf.Plume(site, sensors, wind, height=1, release="intervals"), data


def find(model, data):
    return sf.solve(model, data, sf.PointSources(positive=True), noise=NOISE).refit()


if __name__ == "__main__":
    folder = os.environ.get("SPARSEFEM_MEASURED")
    found = folder and (folder := Path(folder, "gas", "chilbolton")).is_dir()
    print("Measured readings." if found else "Simulated readings.")
    warnings.filterwarnings("ignore", "The residual is")  # Gusts. The printed fit tells of them.
    fit = find(*(measured(folder, last=1440) if found else simulated()))
    print(fit)
    fit.plot().savefig("gas_releases.png")
