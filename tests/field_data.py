"""Pumping tests and a heater: measured if SPARSEFEM_MEASURED names their folder, else simulated."""

import os
from pathlib import Path
from typing import NamedTuple

import numpy as np
from closed_forms import lasting

import sparsefem as sf

MEASURED = Path(folder).resolve() if (folder := os.environ.get("SPARSEFEM_MEASURED")) else None
SWITCHES = sf.Spikes([11.04, 201.78, 402.51], [150, -140, 140])


class Site(NamedTuple):
    """The well, the best fit of a closed form, and where and when a simulated twin is read."""

    well: sf.Spikes
    aquifer: dict
    distances: list
    times: tuple


def _site(well, rate, transmissivity, storage, leakage, distances, times):
    aquifer = {"conductivity": transmissivity, "capacity": storage, "decay": leakage}
    return Site(
        sf.Spikes([well], [rate]), {k: v for k, v in aquifer.items() if v}, distances, times
    )


SITES = {
    "oude_korendijk": _site([0, 0], 788, 462.6, 1.779e-4, 0, [30, 90], (1e-4, 0.6)),
    "dalem": _site([0, 0], 761, 1677, 1.762e-3, 3.02e-3, [30, 60, 90, 120], (0.015, 0.33)),
    "horkheim_p40": _site(
        [5.608, 4.232], 0.1, 0.0357, 0.0166, 0, [7, 14, 9, 20, 12, 16, 11], (2, 7000)
    ),
    "horkheim_p42": _site(
        [-6.25, -1.937], 0.1, 0.0377, 0.0149, 0, [7, 26, 9, 20, 12, 16, 11], (2, 7000)
    ),
    "lauswiesen_b3": _site([71.009, 28.88], 0.00594, 0.0232, 0.0482, 0, [9, 12, 10, 15], (5, 5000)),
}


def pumping_test(name):
    """The sensors and the drawdown."""
    if MEASURED:
        folder = MEASURED / "wells" / name
        return sf.read_measurements(folder / "sensors.csv", folder / "readings.csv")
    (well, aquifer, distances, span), random = SITES[name], np.random.default_rng(0)
    angles, times = 2.4 * np.arange(len(distances)), np.geomspace(*span, 40)
    points = well.positions + np.array([np.cos(angles), np.sin(angles)]).T * np.c_[distances]
    clean = lasting(points, times, well, **aquifer)
    faults = 0.001 * random.standard_normal(len(points)) + 0.0005 * random.standard_normal(
        clean.shape
    )
    return sf.Sensors(
        points, times, [f"p{i}" for i in range(len(points))]
    ), clean + faults * clean.max()


def heater_model(times, gain, slow, fast):
    def kernel(moments):
        since = np.maximum(times - moments[:, None], 0)
        return gain * (np.exp(-since / slow) - np.exp(-since / fast)) / (slow - fast)

    return sf.Integrals(kernel, (0, times[-1]))


def heater():
    """The times, and the rise of the temperature."""
    if MEASURED:
        times, _, kelvin = np.loadtxt(MEASURED / "heater/steps.csv", delimiter=",", skiprows=1).T
        return times, kelvin - kelvin[times < SWITCHES.positions[0]].mean()
    times, random = np.linspace(1, 600, 570), np.random.default_rng(0)
    since = np.maximum(times[:, None] - SWITCHES.positions, 0)
    steps = 1 - (134 * np.exp(-since / 134) - 15.3 * np.exp(-since / 15.3)) / (134 - 15.3)
    wander = 0.4 * np.sin(times / 37) * np.cos(times / 91)
    return times, 0.3617 * steps @ SWITCHES.weights + wander + 0.11 * random.standard_normal(570)
