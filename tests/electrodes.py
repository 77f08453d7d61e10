"""Bodies with electrodes and inclusions, simulated on a finer mesh than they are inverted on."""

from functools import cache

import numpy as np

import sparsefem as sf
from sparsefem.mesh.cells import centres


def circle(count):
    angles = 2 * np.pi * np.arange(count) / count
    return np.column_stack([np.cos(angles), np.sin(angles)])


def square(each):
    """Anticlockwise around the unit square."""
    along = (np.arange(each) + 0.5) / each
    sides = (along, 0 * along), (1 + 0 * along, along), (1 - along, 1 + 0 * along)
    return np.vstack([np.transpose(side) for side in (*sides, (0 * along, 1 - along))])


def belts(each):
    """Around the unit cube, at several heights."""
    return np.array([(*point, z) for z in (np.arange(each) + 0.5) / each for point in square(each)])


def pairs(count, gap=1):
    return np.eye(count) - np.roll(np.eye(count), gap, axis=1)


def two_balls(points):
    """The label of each point of the unit square or cube."""
    dimension = points.shape[1]
    first, second = (
        np.linalg.norm(points - centre[:dimension], axis=1) < 0.06 * dimension + 0.02
        for centre in ([0.3, 0.35, 0.6], [0.68, 0.66, 0.4])
    )
    return first + 2 * second


def body(mesh, **options):
    points = square(4) if len(mesh.p) == 2 else belts(3)
    return sf.Impedance(mesh, points, pairs(len(points), 5), pairs(len(points)), **options)


@cache
def _clean(dimension, values):
    fine = body(sf.rectangle(72) if dimension == 2 else sf.box(15))
    return fine.forward(1.0), fine.forward(np.array(values)[two_balls(centres(fine.mesh))])


def simulated(mesh, values, noise, seed=0):
    """A model with a baseline, and noisy readings of the two balls."""
    empty, full = _clean(len(mesh.p), tuple(values))
    errors = noise * np.random.default_rng(seed).standard_normal(full.shape)
    return body(mesh, baseline=empty), full + errors


def overlaps(mesh, labels):
    """Intersection over union, for each ball."""
    truth = two_balls(centres(mesh))
    return [
        ((truth == k) & (labels == k)).sum() / ((truth == k) | (labels == k)).sum() for k in (1, 2)
    ]
