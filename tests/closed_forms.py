"""Solutions of the transport equation in the whole plane or space. Each gives `(times, points)`."""

import numpy as np
from scipy import special
from scipy.integrate import quad_vec


def _ways(points, sources):
    return np.asarray(points, float)[:, None] - sources.positions


def theis(points, times, wells, transmissivity, storage):
    squares, since = (_ways(points, wells) ** 2).sum(axis=2), np.maximum(times, 1e-300)
    arguments = squares * storage / (4 * transmissivity) / since[:, None, None]
    return special.exp1(arguments) @ wells.weights / (4 * np.pi * transmissivity)


def spill(points, times, sources, conductivity, velocity=0.0, capacity=1.0, decay=0.0):
    """`conductivity` is a number or a matrix."""
    ways, t = _ways(points, sources), np.reshape(times, (-1, 1, 1)) / capacity
    dimension = ways.shape[-1]
    tensor = conductivity * np.eye(dimension) if np.ndim(conductivity) == 0 else conductivity
    moved = ways - t[..., None] * np.asarray(velocity)
    squares = (moved @ np.linalg.inv(tensor) * moved).sum(axis=-1)
    size = (4 * np.pi * t) ** (dimension / 2) * np.sqrt(np.linalg.det(tensor)) * capacity
    return np.exp(-squares / (4 * t) - decay * t) / size @ sources.weights


def lasting(points, times, sources, *material, **more):
    """The spill, summed over the times of its release. With a decay this is Hantush's solution."""

    def at(log):
        earlier = np.asarray(times) * np.exp(log)
        return spill(points, earlier, sources, *material, **more) * earlier[:, None]

    return quad_vec(at, -25, 0, epsrel=1e-8)[0]


def plume(points, sources, conductivity, velocity):
    """The steady state `(points,)` in the plane."""
    ways, speed = _ways(points, sources), np.linalg.norm(velocity) / (2 * conductivity)
    far = speed * np.linalg.norm(ways, axis=2)
    shape = special.k0e(far) * np.exp(ways @ velocity / (2 * conductivity) - far)
    return shape @ sources.weights / (2 * np.pi * conductivity)
