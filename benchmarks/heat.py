"""Heat sources, from building the model to the result."""

import os
import subprocess
import sys
from functools import partial
from tempfile import TemporaryDirectory

import numpy as np
from measure import OUT, alone, heading, race, row, run, timed
from reference import SteppedHeat
from scipy.optimize import nnls

import sparsefem as sf

TRUTH = sf.Spikes([[0.75, 0.75], [0.25, 0.25]], [25, -10])
WEIGHT = 1e-3


def simulated(cells, **options):
    model = sf.Heat(sf.rectangle(cells), 0.1, 100, **options)
    return sf.add_noise(model, model.forward(TRUTH), level=0.1, seed=0)


def job(data, cells=128, steps=100, solver=None, **options):
    model = sf.Heat(sf.rectangle(cells), 0.1, steps, **options)
    return sf.solve(model, data, sf.PointSources(WEIGHT), solver).objective


def baseline(data):
    """One node an iteration, step-by-step time stepping, one reused `splu`, the same gap."""
    heat = SteppedHeat(sf.rectangle(128), 0.1, 100)
    mass, columns, sizes = heat.mass, np.zeros((0, len(data))), np.zeros(0)
    while True:
        r = data - sizes @ columns
        dual = heat.final(mass @ r)
        node = np.abs(dual).argmax()
        scale = min(1, WEIGHT / abs(dual[node]))
        objective = r @ mass @ r / 2 + WEIGHT * sizes.sum()
        if objective - scale * r @ mass @ (data - scale * r / 2) <= 1e-9 * objective:
            return objective
        columns = np.vstack(
            [columns, heat.final(np.sign(dual[node]) * (np.arange(len(r)) == node))]
        )
        factor = np.linalg.cholesky(columns @ mass @ columns.T)
        sizes = nnls(factor.T, np.linalg.solve(factor, columns @ mass @ data - WEIGHT))[0]
        columns, sizes = columns[sizes > 0], sizes[sizes > 0]


def example():
    heading("The paper's example at 128²", "method", "seconds", "baseline / this", "objective")
    data = simulated(128)
    best = race(
        {
            "baseline": lambda: baseline(data),
            "FCGCG()": lambda: job(data, solver=sf.FCGCG()),
            "default": lambda: job(data),
            "default, 1,000 steps": lambda: job(data, steps=1000),
        },
        rounds=4,
    )
    for name, (seconds, objective) in best.items():
        row(name, seconds, best["baseline"][0] / seconds, f"{objective:.11f}")


def with_multigrid(cells, data):
    job(
        simulated(64, linear_solver="multigrid"), 64, linear_solver="multigrid"
    )  # Load the kernels.
    return min(timed(lambda: job(data, cells, linear_solver="multigrid"))[0] for _ in range(2))


def growth():
    heading("Growth with multigrid", "cells", "seconds", "over 256²", "peak GB")
    data = {n: simulated(n, linear_solver="multigrid") for n in (256, 512, 1024)}
    runs = [(n, *alone(with_multigrid, n, data[n])) for n in (256, 1024, 256, 512, 256)]
    least = {n: min(run[1:] for run in runs if run[0] == n) for n in data}
    for cells, (seconds, peak) in least.items():
        row(f"{cells}²", seconds, seconds / least[256][0], peak)


def start():
    heading("A fresh process", "code", "seconds")
    solve = "sf.solve(sf.Heat(sf.rectangle(128), 0.1, 100), [1] * 129**2, sf.PointSources(1e-2))"
    codes = {"import sparsefem": "", "import, and a job at 128² with cached kernels": solve}
    jobs = {
        name: lambda c=code: subprocess.check_call(
            [sys.executable, "-c", f"import sparsefem as sf; {c}"]
        )
        for name, code in codes.items()
    }
    for name, (seconds, _) in race(jobs).items():
        row(name, seconds)


def field():
    """The whole field, so early that hundreds of modes survive."""
    places = [[0.25, 0.3], [0.5, 0.22], [0.77, 0.35], [0.3, 0.71], [0.52, 0.53], [0.72, 0.76]]
    return sf.Heat(sf.rectangle(128), 1e-3, 100), places, 0.5


def camera():
    """1,600 pixels at twenty times."""
    pixels = np.mgrid[0.0125:0.9875:40j, 0.0125:0.9875:40j].reshape(2, -1).T
    frames = sf.Sensors(pixels, np.linspace(1e-3, 0.02, 20))
    places = [[0.27, 0.33], [0.68, 0.24], [0.41, 0.72], [0.74, 0.61]]
    return sf.Heat(sf.rectangle(128), 0.02, 2000, observe=frames), places, 0.1


def solid():
    """Sixty sensors in a cube of tetrahedra, at five times."""
    points = np.random.default_rng(1).uniform(0.1, 0.9, (60, 3))
    sensors = sf.Sensors(points, np.linspace(4e-3, 0.02, 5))
    places = [[0.31, 0.42, 0.66], [0.69, 0.28, 0.37], [0.53, 0.74, 0.48]]
    return sf.Heat(sf.box(40), 0.02, 400, observe=sensors), places, 0.1


def refitted(case, data, noise):
    return sf.solve(case()[0], data, sf.PointSources(), noise=noise).refit().estimate


def many_readings():
    """The yardstick is one simulation of the same case, from building its model."""
    columns = "seconds", "in simulations", "sources found", "worst miss"
    heading("Many readings, from the model to the refit", "job", *columns)
    for case in field, camera, solid:
        model, places, noise = case()
        truth = sf.Spikes(places, np.linspace(1, 2, len(places)))
        data = np.random.default_rng(0).normal(model.forward(truth), noise)
        jobs = {
            "simulation": lambda case=case, truth=truth: case()[0].forward(truth),
            "fit": partial(refitted, case, data, noise),
        }
        (once, _), (seconds, found) = race(jobs, rounds=3).values()
        miss = np.linalg.norm(truth.positions[:, None] - found.positions, axis=2).min(1).max()
        row(case.__name__, seconds, seconds / once, f"{len(found)} of {len(truth)}", miss)


def first_run():
    heading("sparsefem demo heat", "kernels", "seconds")
    code = f"from sparsefem.cli.main import main; main(['demo', 'heat', '--out', {str(OUT)!r}])"

    def demo(**variables):
        subprocess.check_output([sys.executable, "-c", code], env=os.environ | variables)

    def cold():
        with TemporaryDirectory() as cache:
            demo(NUMBA_CACHE_DIR=cache)

    for name, (seconds, _) in race({"none cached": cold, "cached": demo}, rounds=3).items():
        row(name, seconds)


if __name__ == "__main__":
    run(example, growth, start, many_readings, first_run)
