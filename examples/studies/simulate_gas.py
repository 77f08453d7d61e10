"""Simulate the readings of the gas study: on a finer mesh, in a wind that the vane only samples."""

import csv
from pathlib import Path

import numpy as np
from scipy.signal import lfilter

import sparsefem as sf

random, times = np.random.default_rng(4), np.arange(180) + 0.5
masts = {"SW": (5, 5), "S": (50, 3), "SE": (95, 8), "E": (97, 45), "NE": (90, 76), "W": (3, 40)}
lasers = {"north": ((10, 75), (80, 75)), "middle": ((52, 70), (50, 12))}
ends = {name: (mast, mast) for name, mast in masts.items()} | lasers
near, far = np.insert(np.array([*ends.values()], float), 2, 2, axis=2).swapaxes(0, 1)

directions = 250 + 70 * np.sin(times / 14) + random.normal(0, 15, len(times))
speeds = 3 * np.exp(random.normal(0, 0.2, len(times)))
true = sf.Wind.from_compass(speeds, directions + random.normal(0, 5, len(times)), spread=11)
site, sensors = sf.rectangle((100, 80), upper=(100, 80)), sf.Sensors(near, times, to=far)
leaks = sf.Leaks([[30, 45], [68, 30]], on=[20, 100], off=[80, 160], rates=[600, 900])
plumes = sf.Plume(site, sensors, true, height=1, release="intervals").forward(leaks)

gusts = np.exp(random.normal(-0.03, 0.25, plumes.shape))
drift = lfilter([0.013], [1, -0.992], random.standard_normal(plumes.shape), axis=0)
readings = random.normal(2, 0.1, len(ends)) + drift + random.normal(plumes * gusts, 0.03)

tables = {
    "sensors": [
        ("name", "x", "y", "z", "x_to", "y_to", "z_to"),
        *((name, *mast, 2, "", "", "") for name, mast in masts.items()),
        *((name, *first, 2, *last, 2) for name, (first, last) in lasers.items()),
    ],
    "readings": [("time", *ends), *np.column_stack([times, readings]).round(2)],
    "wind": [("time", "speed", "direction"), *np.c_[times, speeds, directions % 360].round(1)],
}
for stem, table in tables.items():
    with (Path(__file__).parent / "gas" / f"{stem}.csv").open("w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(table)
