"""A plume by plain sums, which shares no code with the package, and a site to release it on."""

from functools import cache

import numpy as np
from scipy.linalg import eigh
from scipy.special import k0e

import sparsefem as sf


@cache
def modes(mixing, roughness=0.03, reference=2.0):
    """Linear elements for -(Kz φ′)′ = λ U φ, with U = 1 at the reference height."""
    z = np.geomspace(roughness, 250, 150)
    middles, sizes, scale = (z[1:] + z[:-1]) / 2, np.diff(z), np.log(reference / roughness)
    differences = np.diff(np.eye(len(z)), axis=0)
    links = mixing * 0.4 * (0.4 / scale) * middles / 0.64 / sizes
    flows = np.abs(differences.T) @ (np.log(middles / roughness) / scale * sizes / 2)
    return z, *eigh(differences.T * links @ differences, np.diag(flows))


@cache
def axial(source, sensor, mixing, dispersivity):
    z, decays, shapes = modes(mixing)
    shares = np.prod([[np.interp(h, z, shape) for shape in shapes.T] for h in (source, sensor)], 0)
    r = np.geomspace(0.1, 400, 500)[:, None]
    rates = np.sqrt(1 / (2 * dispersivity) ** 2 + np.maximum(decays, 0) / dispersivity)
    flat = k0e(rates * r) * np.exp((1 / (2 * dispersivity) - rates) * r)
    return r[:, 0], flat @ shares / (2 * np.pi * dispersivity)


def plume(place, points, velocities, spread=10.0, height=1.0, mixing=1.0, dispersivity=0.2):
    """The readings `(times, points)` of a unit rate."""
    scatter = np.linspace(-4.5, 4.5, 61 if spread else 1)
    weights = np.exp(-(scatter**2) / 2) / np.exp(-(scatter**2) / 2).sum()
    (u, v), columns = np.transpose(velocities), []
    for x, y, z in points:
        r = np.hypot(x - place[0], y - place[1])
        off = np.arctan2(y - place[1], x - place[0]) - np.arctan2(v, u)
        cosines = np.cos(off[:, None] + np.radians(spread) * scatter)
        along = np.interp(r, *axial(height, z, mixing, dispersivity))
        columns.append(along * np.exp(r * (cosines - 1) / (2 * dispersivity)) @ weights)
    return np.transpose(columns) / np.hypot(u, v)[:, None]


def fence(count=16):
    """Masts in a ring, on a site from (0, 0) to (100, 100)."""
    angles = 2 * np.pi * (np.arange(count) + 0.3) / count
    return np.column_stack([50 + 45 * np.cos(angles), 50 + 45 * np.sin(angles), np.full(count, 2)])


def breeze(random, records):
    """Velocities that wander and gust."""
    angles = np.cumsum(random.normal(0, 0.15, records)) + random.normal(0, 0.2, records)
    angles += random.uniform(0, 2 * np.pi)
    speeds = 3 * np.exp(random.normal(0, 0.2, records))
    return speeds[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])


def turned(velocities, degrees):
    cosine, sine = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    return velocities @ [[cosine, sine], [-sine, cosine]]


def released(leaks, points, times, velocities, **air):
    """The readings of leaks, each of which is on in a record if it is at the record's time."""
    return sum(
        rate * ((on <= times) & (times < off))[:, None] * plume(place, points, velocities, **air)
        for place, on, off, rate in zip(
            leaks.positions, leaks.on, leaks.off, leaks.rates, strict=True
        )
    )


def three_leaks(random, records):
    """They overlap in time, and lie at least 15 apart."""
    while True:
        places = random.uniform(25, 75, (3, 2))
        if np.linalg.norm(places - np.roll(places, 1, axis=0), axis=1).min() > 15:
            break
    on = records * (np.array([0.1, 0.25, 0.4]) + random.uniform(-0.05, 0.05, 3))
    return sf.Leaks(
        places, on, on + records * random.uniform(0.35, 0.5, 3), random.uniform(300, 700, 3)
    )


def twice(random, records):
    """One place, with a pause."""
    on, off = records * (np.array([[0.1, 0.55], [0.4, 0.9]]) + random.uniform(-0.05, 0.05, (2, 2)))
    return sf.Leaks(
        np.tile(random.uniform(25, 75, 2), (2, 1)), on, off, random.uniform(300, 700, 2)
    )


def job(seed, scenario=three_leaks, records=240, cells=40, veer=0.0):
    """The model, readings with noise of 2% of the peak, that noise, and the true leaks."""
    random = np.random.default_rng(seed)
    times, velocities = np.arange(records) + 0.5, breeze(random, records)
    truth = scenario(random, records)
    clean = released(truth, fence(), times, velocities)
    noise, site = 0.02 * clean.max(), sf.rectangle(cells, upper=(100, 100))
    wind = sf.Wind(turned(velocities, veer))
    model = sf.Plume(site, sf.Sensors(fence(), times), wind, height=1, release="intervals")
    return model, clean + noise * random.standard_normal(clean.shape), noise, truth


def numbers(leaks):
    return np.column_stack([leaks.positions, leaks.on, leaks.off, leaks.rates])


def matched(leaks, truth):
    """For each true leak the nearest one that was found, and how far each of its numbers is off."""
    off = numbers(leaks)[:, None] - numbers(truth)
    own = (np.hypot(off[..., 0], off[..., 1]) + abs(off[..., 2:4]).sum(axis=2) / 10).argmin(axis=0)
    return own, off[own, np.arange(len(truth))]


def all_pairs(dual, costs):
    """The best value of any interval at each node, by trying them all."""
    sums, best = np.cumsum(np.pad(dual, ((1, 0), (0, 0))), axis=0).T, 0
    for first in range(len(dual)):
        energies = costs.sums[:, first + 1 :] - costs.sums[:, [first]] + costs.floors[:, None]
        best = np.maximum(best, ((sums[:, first + 1 :] - sums[:, [first]]) / energies**0.5).max(1))
    return best
