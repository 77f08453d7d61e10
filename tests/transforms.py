"""Wells and columns in Laplace's domain, where they have closed forms."""

import numpy as np
from scipy.special import kve


def inverted(transform, times, terms=24):
    """By the fixed contour of Abate and Valkó, "Multi-precision Laplace transform inversion"."""
    t, angles = np.asarray(times, float)[:, None], np.pi * np.arange(1, terms) / terms
    cot, radius = 1 / np.tan(angles), 0.4 * terms / t
    s = radius * np.append(1, angles * (cot + 1j))
    turns = np.append(0.5, 1 + 1j * (angles + (angles * cot - 1) * cot))
    return (radius / terms * np.exp(t * s) * turns * transform(s)).real.sum(axis=1)


def well(radii, times, put_in, aquifer, casing, store=(0, 0)):
    """The level `(times, radii)` in a well, whose radius is the first, and in the ground around it.

    `put_in(s)` is the transform of its source. `aquifer` is the conductivity and the capacity, and
    `casing` and `store` are each a capacity and a resistance. With a constant rate this is the
    solution of Papadopulos and Cooper, with an impulse that of Cooper, Bredehoeft and Papadopulos,
    and with a store that of Warren and Root.
    """

    def level(s, r):
        q = np.sqrt(s * (aquifer[1] + store[0] / (1 + s * store[0] * store[1])) / aquifer[0])
        wall = 2 * np.pi * aquifer[0] * q * radii[0] * kve(1, q * radii[0])
        per_flow = kve(0, q * r) * np.exp(q * (radii[0] - r)) / wall
        inside = kve(0, q * radii[0]) / wall + casing[1]
        return put_in(s) / (1 + casing[0] * s * inside) * (inside if r == radii[0] else per_flow)

    return np.column_stack([inverted(lambda s, r=r: level(s, r), times) for r in radii])


def column(x, times, velocity, dispersion, capacity=1, store=(0, 0), exchange=False):
    """After a unit step at the inlet of a long column: in its value, or in what flows in."""

    def value(s):
        held = s * (capacity + store[0] / (1 + s * store[0] * store[1]))
        root = (velocity - np.sqrt(velocity**2 + 4 * dispersion * held)) / (2 * dispersion)
        return np.exp(root * x) / s / (1 - dispersion * root / velocity if exchange else 1)

    # Behind a sharp front the contour above fails, so this sums along a line: a Fourier series.
    end = 4 * np.max(times)
    s = (16 + 2j * np.pi * np.arange(4000)) / end
    terms = value(s) * np.append(0.5, np.ones(len(s) - 1))
    return (np.exp(np.outer(times, s)) @ terms).real * 2 / end * (np.asarray(times) > 0)
