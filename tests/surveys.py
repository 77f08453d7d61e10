"""Resistivity surveys: the usual arrays, and closed forms of their readings."""

import numpy as np
import skfem


def wenner(count):
    return np.array(
        [[i, i + 3 * a, i + a, i + 2 * a] for a in range(1, count) for i in range(count - 3 * a)]
    )


def dipoles(count, most=8, lengths=(1,)):
    """Dipole-dipole rows, up to `most` lengths of a dipole apart."""
    steps = [(a, n * a) for a in lengths for n in range(1, most + 1)]
    return np.array(
        [[i + a, i, i + a + n, i + 2 * a + n] for a, n in steps for i in range(count - 2 * a - n)]
    )


def pole_dipoles(count, most=8):
    steps = range(1, most + 1)
    return np.array([[i, -1, i + n, i + n + 1] for n in steps for i in range(count - 1 - n)])


def round_a_ring(count):
    pairs = [(a, a + k) for k in range(2, count // 2 + 1) for a in range(count)]
    return np.array([[a, a + 1, m, m + 1] for a, m in pairs]) % count


def level(x):
    return np.column_stack([x, np.zeros(len(x))])


def read(potentials, rows):
    """From the potential of each electrode for a current into each. A remote one has none."""
    table, (a, b, m, n) = np.pad(potentials, (0, 1)), np.transpose(rows)
    return table[a, m] - table[a, n] - table[b, m] + table[b, n]


def layers(x, top=1.0, bottom=1.0, thickness=1.0):
    """The potentials over two resistivities, by the method of images."""
    r, n = np.abs(x[:, None] - x) + np.eye(len(x)), np.arange(1, 200)[:, None, None]
    images = ((bottom - top) / (bottom + top)) ** n / np.hypot(r, 2 * n * thickness)
    return top / (2 * np.pi) * (1 / r + 2 * images.sum(axis=0))


def contact(x, left, right, where):
    """The same for two resistivities side by side."""
    r, before = np.abs(x[:, None] - x) + np.eye(len(x)), (x < where)[:, None]
    own, echo = np.where(before, left, right), (2 * before - 1) * (right - left) / (right + left)
    mirrored = np.where(before == before.T, np.abs(x[:, None] + x - 2 * where), r)
    return own / (2 * np.pi) * (1 / r + echo / mirrored)


def cylinder(angles):
    """The potentials round an endless cylinder of radius 1 and resistivity 1, up to a constant.

    They are Σ cos(mθ) ∫ Iₘ(k) / (k Iₘ'(k)) dk / π². The integrand nears 1 / √(m² + k²), whose
    share is that of a half-space and its images; the rest falls quickly.
    """
    k = np.exp(np.arange(-9, 14, 0.1))
    ratio, integrals = np.exp(-np.arcsinh(3000 / k)), []
    for m in range(3000, 0, -1):  # Iₘ₊₁ / Iₘ is stable downwards.
        integrals.append(0.1 * k @ (1 / (m + k * ratio) - 1 / np.hypot(m, k)))
        ratio = 1 / (2 * m / k + ratio)
    m, apart = np.arange(1, 401), np.abs(angles[:, None] - angles) + np.eye(len(angles))
    rest = np.cos(apart[..., None] * m) @ (integrals[::-1][:400] * np.exp(-((m / 200) ** 4)))
    turns = 2 * np.pi * np.arange(-3000, 3000)
    return rest / np.pi**2 + (1 / np.abs(apart[..., None] + turns)).sum(axis=2) / (2 * np.pi)


def prisms(flat, heights):
    """A solid mesh with a flat one's triangles at each height."""
    nodes, (a, b, c) = flat.p.shape[1], np.sort(flat.t, axis=0)
    layer = np.hstack(
        [[a, b, c, c + nodes], [a, b, b + nodes, c + nodes], [a, a + nodes, b + nodes, c + nodes]]
    )
    points = np.vstack([np.tile(flat.p, len(heights)), np.repeat(heights, nodes)])
    return skfem.MeshTet(points, np.hstack([layer + k * nodes for k in range(len(heights) - 1)]))
