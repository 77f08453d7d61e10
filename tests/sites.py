"""Random sites with readings from a closed form, and the faults of real sensors."""

from typing import NamedTuple

import numpy as np
from closed_forms import spill

import sparsefem as sf

FAULTS = "none", "background", "offset", "gain", "drift", "misplaced"
TIMES = np.linspace(6, 40, 12)


class Site(NamedTuple):
    """One spill among the sensors, or upwind of them. The noise is 1% of the peak."""

    model: sf.Transport
    truth: sf.Spikes
    material: dict
    noise: float

    def clean(self, sources=None, points=None):
        points = self.model.observe.points if points is None else points
        return spill(points, TIMES, sources or self.truth, **self.material)

    def readings(self, fault, random):
        """Each fault is of about three times the noise."""
        points, noise = self.model.observe.points, self.noise
        data, count = self.clean(), len(points)
        if fault == "misplaced":
            data = self.clean(points=points + 0.4 * random.standard_normal(points.shape))
        elif fault == "gain":
            data = data * (1 + 0.05 * random.standard_normal(count))
        elif fault == "offset":
            data = data + 3 * noise * random.standard_normal(count)
        elif fault == "background":
            data = data + noise * random.uniform(2, 6)
        elif fault == "drift":
            alike = np.exp(-np.abs(TIMES[:, None] - TIMES) / 20)
            data = data + 3 * noise * np.linalg.cholesky(alike) @ random.standard_normal(data.shape)
        return data + noise * random.standard_normal(data.shape)

    def bound(self):
        return cramer_rao(self.clean, self.truth, self.noise)


def site(seed, sensors, flow, dimension=2):
    random = np.random.default_rng([seed, sensors, flow, dimension])
    place = random.uniform(-3, 3, dimension)
    if flow:
        lower, upper = [-25, -35, -35], [95, 35, 35]
        points = random.uniform([15, -12, -12], [55, 12, 12], (sensors, 3))[:, :dimension]
        material = {"conductivity": 3.0, "velocity": np.array([1.2, 0, 0])[:dimension]}
    else:
        lower, upper = [-55] * 3, [55] * 3
        ways = random.standard_normal((sensors, dimension))
        points = ways / np.linalg.norm(ways, axis=1)[:, None] * random.uniform(10, 22, (sensors, 1))
        material = {"conductivity": 3.0}
    if dimension == 2:
        mesh = sf.rectangle((60, 35) if flow else 50, lower[:2], upper[:2])
    else:
        mesh = sf.box((24, 14, 14) if flow else 18, lower, upper, element="hex")
    boundary = {"left": sf.Fixed(0)} if flow else sf.Fixed(0)
    model = sf.Transport(mesh, sf.Sensors(points, TIMES), boundary=boundary, **material)
    truth = sf.Spikes([place], [100])
    return Site(model, truth, material, 0.01 * spill(points, TIMES, truth, **material).max())


def numbers(spikes):
    return np.column_stack([spikes.positions, spikes.weights])


def cramer_rao(readings, truth, noise):
    """The least errors `(sources, dimension + 1)`, from the closed form's own slopes."""
    rows, slopes = numbers(truth), []
    for step in 1e-5 * np.eye(rows.size).reshape(-1, *rows.shape):
        ends = (readings(sf.Spikes(own[:, :-1], own[:, -1])) for own in (rows + step, rows - step))
        slopes.append(np.subtract(*ends).ravel() / 2e-5)
    inverse = np.linalg.inv(np.inner(slopes, slopes))
    return noise * np.sqrt(np.diagonal(inverse)).reshape(rows.shape)


def matched(fit, truth, reach):
    """For each true source its miss, its errors and its flag; and the false determined ones.

    A source's match is the strongest within `reach`, or else the nearest.
    """
    found = fit.estimate
    if not len(found):
        return (
            np.full((len(truth), 1), np.inf) + numbers(truth),
            1 + 0 * numbers(truth),
            np.zeros(len(truth), bool),
            0,
        )
    apart = np.linalg.norm(truth.positions[:, None] - found.positions, axis=2)
    own = np.where(apart < reach, np.abs(found.weights), -apart).argmax(axis=1)
    errors, misses = numbers(fit.errors)[own], numbers(found)[own] - numbers(truth)
    near = np.linalg.norm(misses[:, :-1], axis=1) < np.maximum(
        reach, 3 * np.linalg.norm(errors[:, :-1], axis=1)
    )
    sure = fit.determined[own] & near
    return misses, errors, sure, int(fit.determined.sum() - sure.sum())
