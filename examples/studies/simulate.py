"""Simulate the sensors and the readings of the studies beside this file."""

import csv
from pathlib import Path

import numpy as np
from scipy.integrate import quad_vec

import sparsefem as sf
from sparsefem.study.study_file import read_study

PLATE = np.mgrid[0.1:1.9:10j, 0.1:0.9:5j].reshape(2, -1).T
DISC = np.mgrid[-0.9:0.9:13j, -0.9:0.9:13j].reshape(2, -1).T
STUDIES = {
    "plate": (
        PLATE[np.hypot(np.abs(PLATE[:, 0] - 1) - 0.5, PLATE[:, 1] - 0.5) > 0.16],
        [0.005, 0.01, 0.02, 0.03],
        sf.Spikes([[0.42, 0.82], [1.18, 0.31], [1.77, 0.74]], [2.0, 1.5, 1.0]),
    ),
    "heater": (
        [[0.8, 0.7], [1.1, 0.3], [1.8, 0.5]],
        np.arange(1, 101) / 100,
        sf.Signal.steps([0, 0.113, 0.348, 0.702, 1], [0, 3, 1, 2]),
    ),
    "wave": (
        [[0.6, 0.5], [0.5, -0.2], [-0.1, -0.6], [-0.5, -0.1]],
        np.arange(1, 76) / 50,
        sf.Signal.steps([0, 0.317, 0.664, 1.5], [[0, 1], [1, 0], [0.4, 0.7]]),
    ),
    "inclusion": (
        DISC[np.hypot(*DISC.T) < 0.93],
        None,
        lambda points: 1 + 2 * (np.hypot(*(points - [0.35, 0.25]).T) < 0.3),
    ),
}


def write(path, header, labels, values):
    with path.open("w", newline="") as file:
        rows = [[label, *np.round(row, 4) + 0] for label, row in zip(labels, values, strict=True)]
        csv.writer(file, lineterminator="\n").writerows([header, *rows])


def lasting(points, times, sources, conductivity, capacity=1, decay=0, velocity=(0, 0)):
    """The closed form in the whole plane: a spill, summed over the times of its release."""

    def spill(log):
        t = (times * np.exp(log) / capacity)[:, None, None]
        ways = np.asarray(points)[:, None] - sources.positions - t[..., None] * velocity
        return (
            np.exp(-(ways**2).sum(axis=-1) / (4 * conductivity * t) - decay * t) @ sources.weights
        )

    return quad_vec(spill, -25, 0)[0] / (4 * np.pi * conductivity)


def write_study(name, points, times, readings):
    folder, names = Path(__file__).parent / name, [f"S{i + 1}" for i in range(len(points))]
    write(folder / "sensors.csv", ["name", *"xy"[: len(points[0])]], names, points)
    write(folder / "readings.csv", ["time", *names], times, readings)


random = np.random.default_rng(0)
points, times = [[30, 0], [0, 60], [-90, 0], [0, -120]], np.geomspace(0.002, 2, 25).round(4)
clean = lasting(points, times, sf.Spikes([[0, 0]], [761]), 1700, 0.0018, 0.003)
write_study(
    "pumping_test", np.linalg.norm(points, axis=1)[:, None], times, random.normal(clean, 0.002)
)
points, times = np.mgrid[20:80:4j, -20:20:5j].reshape(2, -1).T, np.arange(5, 45, 5)
clean = lasting(points, times, sf.Spikes([[3, 7], [31, -12]], [50, 25]), 4, velocity=(2, 0))
write_study("leak", points, times, random.normal(clean, 0.02) + random.normal(0, 0.02, 20))

for name, (points, times, truth) in STUDIES.items():
    folder, names = Path(__file__).parent / name, [f"S{i + 1}" for i in range(len(points))]
    title, labels = ("experiment", [1, 2, 3]) if times is None else ("time", times)
    write(folder / "sensors.csv", ["name", "x", "y"], names, points)
    write(folder / "readings.csv", [title, *names], labels, np.zeros((len(labels), len(names))))
    study = read_study(folder / "study.toml")
    clean = study.model.forward(truth)
    clean += study.model._core.finer.error(truth, clean)  # By elements of second order.
    noise = study.noise * np.random.default_rng(0).standard_normal(clean.shape)
    write(folder / "readings.csv", [title, *names], labels, clean + noise)
