"""Heat sources, from building the model to the result."""

import json
import subprocess
import sys
from functools import partial
from tempfile import TemporaryDirectory

import numpy as np
from measure import OUT, ROOT, alone, heading, race, row, run, timed, versions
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


def many_readings():
    columns = "release, s", "this, s", "ratio", "objectives differ by", "positions differ by"
    heading("Many readings, from the model to the refit", "job", *columns)
    for job in "field", "camera", "solid":
        command = [sys.executable, ROOT / "benchmarks/peers/heat_jobs.py", job]
        runs = {name: [] for name in versions()}
        for _ in range(2):  # The first round also fills the caches of the kernels.
            for name, variables in versions().items():
                runs[name].append(json.loads(subprocess.check_output(command, env=variables)))
        old, new = min(runs.get("release", runs["this"])), min(runs["this"])
        apart = np.linalg.norm(np.array(old[2])[:, None] - new[2], axis=2)
        miss = max(apart.min(axis=0).max(), apart.min(axis=1).max())
        row(job, old[0], new[0], old[0] / new[0], abs(new[1] / old[1] - 1), miss)


def first_run():
    heading("sparsefem demo heat, with no kernel cached", "version", "seconds")
    code = f"from sparsefem.cli.main import main; main(['demo', 'heat', '--out', {str(OUT)!r}])"

    def cold(variables):
        with TemporaryDirectory() as cache:
            variables = variables | {"NUMBA_CACHE_DIR": cache}
            subprocess.check_output([sys.executable, "-c", code], env=variables)

    jobs = {name: partial(cold, variables) for name, variables in versions().items()}
    for name, (seconds, _) in race(jobs, rounds=4).items():
        row(name, seconds)


if __name__ == "__main__":
    run(example, growth, start, many_readings, first_run)
