"""What taking out the mesh's error gives, and costs: on simulated readings of closed forms."""

import os
import warnings
from functools import partial

import numpy as np
from closed_forms import theis
from measure import heading, row, run, timed
from reference import heat_in_a_square
from sites import cramer_rao, matched

import sparsefem as sf

DRAWS, SEED = int(os.environ.get("DRAWS", 24)), int(os.environ.get("SEED", 1000))
TIMES = np.array([0.01, 0.02, 0.03, 0.04])


def plate(seed):
    """Two or three sources, 16 sensors, and a noise of 0.05% of the peak."""
    random = np.random.default_rng(seed)
    grid = np.mgrid[0.15:0.85:4j, 0.15:0.85:4j].reshape(2, -1).T
    points, count = grid + random.uniform(-0.04, 0.04, grid.shape), 2 + seed % 2
    angles = random.uniform(0, 7) + 2 * np.pi * np.arange(count) / count
    places = 0.5 + random.uniform(0.18, 0.28, (count, 1)) * np.c_[np.cos(angles), np.sin(angles)]
    truth = sf.Spikes(places, random.uniform(0.7, 2, count))
    clean = heat_in_a_square(truth, points, TIMES)
    noise = 5e-4 * clean.max()
    bound = cramer_rao(lambda own: heat_in_a_square(own, points, TIMES), truth, noise)
    return sf.Sensors(points, TIMES), truth, random.normal(clean, noise), noise, bound


def transport(cells):
    return lambda sensors: sf.Transport(sf.rectangle(cells), sensors)


def heat(cells, steps):
    return lambda sensors: sf.Heat(sf.rectangle(cells), 0.04, steps, observe=sensors)


def tally(name, make, choice, draws=DRAWS):
    right, ratios, claimed, covered, seconds = [], [], [], [], 0

    def job(sensors, data, noise):
        return sf.solve(make(sensors), data, sf.PointSources(), noise=noise).refit(choice)

    for seed in range(SEED, SEED + draws):
        sensors, truth, data, noise, bound = plate(seed)
        took, fit = timed(partial(job, sensors, data, noise))
        misses, errors, _, _ = matched(fit, truth, 0.08)
        right.append(len(fit.estimate) == len(truth))
        ratios += list(np.ravel(misses / bound))
        claimed += list(np.ravel(errors / bound))
        covered += list(np.ravel(np.abs(misses) < 1.96 * errors))
        seconds += took / draws
    shares = (f"{np.mean(own):.1%}" for own in (right, covered))
    miss = float(np.sqrt(np.mean(np.square(ratios))))
    row(name, choice, *shares, miss, float(np.median(claimed)), seconds)


COLUMNS = (
    "mesh_error",
    "right number",
    "95% intervals cover",
    "miss / bound",
    "error / bound",
    "seconds",
)


def removed():
    heading(f"Two or three sources, {DRAWS} sites", "model", *COLUMNS)
    tally("Transport, 48²", transport(48), "remove")
    tally("Heat, 48², 20 steps", heat(48, 20), "remove")


def measured():
    heading(f"The same, {DRAWS // 4} sites", "model", *COLUMNS)
    for cells in 12, 24, 48:
        tally(f"Transport, {cells}²", transport(cells), "measure", DRAWS // 4)


def refined():
    heading("The same by a finer mesh alone, 3 sites", "model", *COLUMNS)
    tally("Transport, 48²", transport(48), "remove", 3)
    for cells in 192, 384:
        tally(f"Transport, {cells}²", transport(cells), "ignore", 3)


def aquifer():
    heading("Theis, without noise", "nodes", "mesh_error", "T is off by", "seconds")
    well, points = sf.Spikes([[0, 0]], [761]), [[30, 0], [0, 60], [-90, 0], [0, -120]]
    sensors = sf.Sensors(points, np.geomspace(0.005, 0.5, 20))
    data = theis(points, sensors.times, well, 460, 1.8e-3)
    for growth, choice in (0.4, "remove"), (0.4, "ignore"), (0.1, "ignore"), (0.05, "ignore"):
        mesh = sf.refine(sf.disc(16, radius=20_000), [[0, 0]], 2.5 * growth, growth)

        def setup(conductivity, capacity, mesh=mesh):
            material = {"conductivity": conductivity, "capacity": capacity}
            return sf.Transport(mesh, sensors, release="lasting", **material), well

        guess = {"conductivity": 900, "capacity": 4e-3}
        seconds, fit = timed(
            partial(sf.calibrate, setup, data, guess, noise=0.002, mesh_error=choice)
        )
        row(
            f"{mesh.p.shape[1]:,}",
            choice,
            f"{fit.parameters['conductivity'] / 460 - 1:.3%}",
            seconds,
        )


def wave():
    heading(
        "Three switches, 96², 192 steps", "mesh_error", "switches", "misses in errors", "seconds"
    )
    switches, sizes, times = np.array([0.11, 0.27, 0.38]), [1, -1.6, 0.9], np.arange(1, 101) / 100
    angles, radii = np.arange(6) * 1.05 + 0.2, np.linspace(0.2, 0.4, 6)
    clean = np.arccosh(np.maximum((times[:, None] - switches)[:, None] / radii[:, None], 1)) @ sizes
    noise = 0.01 * np.abs(clean := clean / (2 * np.pi)).max()
    sensors = sf.Sensors(radii[:, None] * np.c_[np.cos(angles), np.sin(angles)], times)
    mesh = sf.rectangle(96, (-0.75, -0.75), (0.75, 0.75))
    model = sf.Wave(mesh, [[0, 0]], 1, 192, observe=sensors)
    for seed in range(4):
        data = np.random.default_rng(seed).normal(clean, noise)
        result = sf.solve(model, data, sf.TotalVariation(start=0), noise=noise)
        for choice in "ignore", "measure", "remove":
            seconds, fit = timed(partial(result.refit, choice))
            found, errors = fit.estimate.jumps.positions, fit.errors.jumps.positions
            misses = np.abs(found[:, None] - switches).min(axis=1) / errors
            row(choice, len(found), misses[fit.determined].round(1).tolist(), seconds)


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "The residual is")
    run(removed, measured, refined, aquifer, wave)
