"""Chosen sensors against regular ones, PySensors and brute force; and the cost of a large choice.

Each layout is judged on sources that the choice has not seen, and on closed-form readings.
"""

import itertools
import warnings

import numpy as np
import placements
import pysensors
from measure import alone, heading, row, run, timed

import sparsefem as sf

SITES = placements.plate(insulated=False), placements.plate(insulated=True), placements.FENCE


def _pysensors(site, scenarios):
    """Pivoted QR on the modes of the same scenarios' readings, for each number of modes."""
    snapshots = np.vstack([site.readings(site.candidates, own) for own in scenarios])
    for modes in site.count, 2 * site.count, 4 * site.count:
        basis = pysensors.basis.SVD(n_basis_modes=modes, random_state=0)
        chooser = pysensors.SSPOR(basis=basis, n_sensors=site.count).fit(snapshots, seed=0)
        yield site.candidates[chooser.get_selected_sensors()]


def accuracy():
    """The Cramér–Rao errors from the closed form."""
    heading(
        "On 400 fresh sources", "site", "seed", "error", "bound / error", "regular / chosen",
        "best of PySensors / chosen",
    )  # fmt: skip
    for site, seed in itertools.product(SITES, range(3)):
        scenarios, fresh = site.sources(400, seed), site.sources(400, 100 + seed)
        layout = sf.choose_sensors(
            site.model(site.candidates), scenarios, site.count, noise=site.noise
        )
        own = site.error(layout.sensors.points, fresh)
        peer = min(site.error(points, fresh) for points in _pysensors(site, scenarios))
        regular = site.error(site.regular, fresh)
        row(site.name, seed, own, layout.bound / layout.error, regular / own, peer / own)


def misses():
    """What `solve` and `refit` make of noisy closed-form readings."""
    heading(
        "100 fresh sources, solved", "site", "error foretold", "miss", "ratio", "worst miss / error"
    )
    for site in SITES:
        scenarios = site.sources(400, 0)
        layout = sf.choose_sensors(
            site.model(site.candidates), scenarios, site.count, noise=site.noise
        )
        found = site.misses(layout.sensors.points, site.sources(100, 100))
        miss = float(np.sqrt(np.mean(found**2)))
        row(site.name, layout.error, miss, miss / layout.error, found.max() / layout.error)


def small():
    """Against all layouts of 13 random candidates. The best one may have a mirror image."""
    heading(
        "13 candidates, 10 draws", "sensors", "best has no mirror image",
        "there, worst error / best", "elsewhere", "largest bound / best",
    )  # fmt: skip
    site = placements.plate(insulated=True, cells=32)
    for count in 3, 4, 6:
        ratios, bounds = {True: [], False: []}, []
        for seed in range(10, 20):
            points = np.random.default_rng(seed).uniform(0.05, 0.95, (13, 2))
            model, scenarios = site.model(points), site.sources(20, 50 + seed)
            best, indices = placements.best_of_all(model, scenarios, count, site.noise)
            with warnings.catch_warnings(action="ignore"):
                layout, judged = (
                    sf.choose_sensors(model, scenarios, count, noise=site.noise, keep=keep)
                    for keep in ((), indices)
                )
            ratios[any(judged.doubts)].append(layout.error / best)
            bounds.append(layout.bound / best)
        worst = (f"{max(own):.3f}" if own else "" for own in (ratios[False], ratios[True], bounds))
        row(count, len(ratios[False]), *worst)


def pumping():
    """Four piezometers between 10 and 1,000 m, judged by Hantush's solution."""
    layout = sf.choose_sensors(
        placements.pumping(placements.RADII), placements.aquifers(20, 0), 4, noise=0.002
    )
    heading("A pumping test: errors in percent", "piezometers", "at", "T", "S", "leakage")
    for name, radii in {
        "chosen": layout.sensors.points[:, 0],
        "evenly spaced": np.linspace(10, 1000, 4),
        "evenly in the logarithm": np.geomspace(10, 1000, 4),
    }.items():
        errors = placements.pumping_errors(radii, placements.aquifers(20, 1), 0.002)
        row(name, ", ".join(f"{own:.0f}" for own in radii), *(100 * errors))


def _large(kind):
    random, mesh = np.random.default_rng(0), sf.rectangle(128)
    times = None if kind == "steady Transport" else np.linspace(0.005, 0.1, 20)
    sensors = sf.Sensors(random.uniform(0.02, 0.98, (2000, 2)), times)
    scenarios = [sf.Spikes([place], [1]) for place in random.uniform(0.15, 0.85, (500, 2))]

    def choose():
        if kind == "Heat":
            model = sf.Heat(mesh, 0.1, 100, observe=sensors)
        else:
            model = sf.Transport(mesh, sensors, release="steady" if times is None else "instant")
        return sf.choose_sensors(model, scenarios, 12, noise=1e-3, progress=True)

    return timed(choose)


def large():
    """12 of 2,000 candidates for 500 scenarios at 128², with 20 times."""
    heading("A large choice", "model", "seconds", "GB", "bound / error", "the same again")
    for kind in "Transport", "Heat", "steady Transport":
        runs = [alone(_large, kind) for _ in range(2)]
        (seconds, layout), memory = min(runs, key=lambda own: own[0][0])
        same = np.array_equal(*(own[0][1].indices for own in runs))
        row(kind, seconds, memory, layout.bound / layout.error, same)


if __name__ == "__main__":
    run(accuracy, misses, small, pumping, large)
