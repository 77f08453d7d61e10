"""Sites at which to place sensors, each with closed-form readings to judge a layout by."""

import itertools
import warnings
from collections.abc import Callable
from dataclasses import dataclass

import closed_forms
import numpy as np
from scipy import special

import sparsefem as sf


@dataclass
class Site:
    name: str
    model: Callable
    readings: Callable
    candidates: np.ndarray
    regular: np.ndarray
    region: tuple
    weight: float
    noise: float
    within: Callable | None = None

    @property
    def count(self):
        return len(self.regular)

    def sources(self, count, seed):
        places = np.random.default_rng(seed).uniform(*self.region, (count, 2))
        return [sf.Spikes([place], [self.weight]) for place in places]

    def errors(self, points, sources):
        """The Cramér–Rao error of each position, with the weight unknown."""
        step, squares = 1e-5 * np.ptp(self.candidates), []
        for source in sources:
            ahead, behind = (
                [
                    self.readings(points, sf.Spikes(source.positions + way, source.weights))
                    for way in sign * step * np.eye(2)
                ]
                for sign in (1, -1)
            )
            rows = [*np.subtract(ahead, behind) / (2 * step), self.readings(points, source)]
            rows = np.reshape(rows, (3, -1)) / self.noise
            squares.append(np.linalg.inv(rows @ rows.T)[:2, :2].trace())
        return np.sqrt(squares)

    def error(self, points, sources):
        return float(np.sqrt(np.mean(self.errors(points, sources) ** 2)))

    def misses(self, points, sources):
        """How far the strongest source of a refit lies from each."""
        model, random, found = self.model(points), np.random.default_rng(0), []
        few = sf.PointSources(positive=True, within=self.within)
        for source in sources:
            data = random.normal(self.readings(points, source), self.noise)
            with warnings.catch_warnings(action="ignore"):
                fit = sf.solve(model, data, few, noise=self.noise).refit(mesh_error="ignore")
            found.append(np.linalg.norm(fit.estimate.positions[0] - source.positions[0]))
        return np.array(found)


def grid(values):
    return np.array(list(itertools.product(values, values)))


_TIMES = np.linspace(0.005, 0.05, 10)


def plate(insulated, cells=48):
    """The unit square, by images. The regular sensors are the centres of nine equal squares."""
    signs = np.array([1, 1, 1] if insulated else [1, -1, -1])

    def readings(points, source):
        images = list(itertools.product(*([own, -own, 2 - own] for own in source.positions[0])))
        weights = source.weights * np.outer(signs, signs).ravel()
        return closed_forms.spill(points, _TIMES, sf.Spikes(images, weights), 1.0)

    def model(points):
        edges = sf.Flux(0) if insulated else sf.Fixed(0)
        return sf.Transport(sf.rectangle(cells), sf.Sensors(points, _TIMES), boundary=edges)

    name = "9 of 361 on " + ("an insulated plate" if insulated else "a plate with cold edges")
    candidates, regular = grid(np.linspace(0.05, 0.95, 19)), grid([1 / 6, 1 / 2, 5 / 6])
    return Site(name, model, readings, candidates, regular, (0.1, 0.9), 1.0, 0.1)


_SECONDS, _WIND = np.linspace(5, 60, 12), np.array([2.0, 0])
_SIDE = np.linspace(-30, 30, 31)[:-1]
_FENCE = np.vstack(
    [
        np.column_stack(own)
        for s in (1, -1)
        for own in ((s * _SIDE, -s * 30 + 0 * _SIDE), (s * 30 + 0 * _SIDE, s * _SIDE))
    ]
)
FENCE = Site(
    "8 of 120 on a fence",
    lambda points: sf.Transport(
        sf.rectangle((80, 64), lower=(-50, -56), upper=(70, 56)),
        sf.Sensors(points, _SECONDS),
        conductivity=4,
        velocity=_WIND,
        boundary={"left": sf.Fixed(0)},
    ),
    lambda points, source: closed_forms.spill(points, _SECONDS, source, 4.0, _WIND),
    _FENCE,
    _FENCE[::15],
    (-20, 20),
    1000.0,
    0.02,
    lambda points: (np.abs(points) < 30).all(axis=1),
)


def best_of_all(model, scenarios, count, noise):
    """The least error of all layouts and its sensors, from differences of `forward`."""
    step = np.ptp(model.mesh.p[0]) / (np.sqrt(model.mesh.p.shape[1]) - 1) / 2
    rows = np.array(
        [
            [
                *(
                    model.forward(sf.Spikes(own.positions + np.outer([1, -1], way), [1, -1]))
                    * own.weights[0]
                    / (2 * step)
                    for way in step * np.eye(2)
                ),
                model.forward(own),
            ]
            for own in scenarios
        ]
    )
    each = np.einsum("kpts,kqts->skpq", rows, rows) / noise**2
    layouts = np.array(list(itertools.combinations(range(len(each)), count)))
    inverses = np.linalg.inv(each[layouts].sum(axis=1))
    errors = np.sqrt((inverses[..., 0, 0] + inverses[..., 1, 1]).mean(axis=1))
    return errors.min(), layouts[errors.argmin()]


RADII, _DAYS, _RATE = np.arange(10.0, 1001, 10), np.geomspace(0.002, 1, 15), 761


def pumping(radii):
    """The `setup` of a test in a leaky aquifer."""
    mesh = sf.refine(sf.disc(16, radius=20_000), around=[[0, 0]], finest=1.0)
    piezometers = sf.Sensors(np.column_stack([radii, 0 * radii]), _DAYS)

    def setup(transmissivity, storage, leakage):
        own = {"conductivity": transmissivity, "capacity": storage, "decay": leakage}
        model = sf.Transport(mesh, piezometers, release="lasting", **own)
        return model, sf.Spikes([[0, 0]], [_RATE])

    return setup


def aquifers(count, seed):
    draws = [1700, 0.0018, 0.003] * np.exp(np.random.default_rng(seed).normal(0, 0.5, (count, 3)))
    return [dict(zip(("transmissivity", "storage", "leakage"), own, strict=True)) for own in draws]


def pumping_errors(radii, scenarios, noise):
    """The relative error of each parameter, by Hantush's integral over the log of the time."""
    nodes, weights = special.roots_legendre(80)
    times = _DAYS[:, None, None] * np.exp(8 * (nodes - 1))

    def drawdowns(transmissivity, storage, leakage):
        far = radii[:, None] ** 2 * storage / (4 * transmissivity * times)
        summed = np.exp(-far - leakage * times / storage) @ (8 * weights)
        return _RATE / (4 * np.pi * transmissivity) * summed.ravel()

    squares = []
    for own in scenarios:
        values = np.array(list(own.values()))
        rows = [drawdowns(*values * f) - drawdowns(*values / f) for f in np.exp(1e-4 * np.eye(3))]
        rows = np.array(rows) / (2e-4 * noise)
        squares.append(np.linalg.inv(rows @ rows.T).diagonal())
    return np.sqrt(np.mean(squares, axis=0))
