"""The three-source case: its cost, its error bars, its peers, and reading large tables."""

import numpy as np
import pylops
from measure import heading, race, row, run, timed
from reference import SteppedHeat, probes, three_sources
from skglm import Lasso

import sparsefem as sf


def closed_form(truth, sensors):
    """The sine series of the continuous problem, so that no mesh makes the data."""
    k = np.pi * np.arange(1, 60)
    decay = np.exp(-np.outer(sensors.times, k**2))
    along = 2 * np.einsum(
        "tk,sdk,pdk->dtsp",
        decay,
        *(np.sin(p[..., None] * k) for p in (sensors.points, truth.positions)),
    )
    return along.prod(axis=0) @ truth.weights


def cost():
    heading(
        "Three sources, from the model to error bars", "job", "seconds", "in plain forward solves"
    )
    model, _, truth = three_sources()
    load = truth.weights @ probes(model.mesh, truth.positions)
    jobs = {
        "plain forward solve, 2,000 steps": lambda: SteppedHeat(model.mesh, 0.02, 2000).final(load),
        "weight, solve and refit": lambda: sf.solve(
            *three_sources()[:2], sf.PointSources(), noise=0.1
        ).refit(),
    }
    best = race(jobs, rounds=2)
    for name, (seconds, _) in best.items():
        row(name, seconds, seconds / next(iter(best.values()))[0])


def coverage():
    columns = "right number of sources", "95% intervals that cover", "pure noise gives no source"
    heading("200 draws of the noise", *columns)
    model, data, truth = three_sources()
    clean, exact = (
        closed_form(truth, model.observe),
        np.column_stack([truth.positions, truth.weights]),
    )
    regulariser = sf.PointSources(sf.solve(model, data, sf.PointSources(), noise=0.1).weight)
    covered, empty = [], []
    for noise in 0.1 * np.random.default_rng(1).standard_normal((200, *clean.shape)):
        refit = sf.solve(model, clean + noise, regulariser, noise=0.1).refit()
        if len(refit.estimate) == 3:
            found, errors = (
                np.column_stack([s.positions, s.weights]) for s in (refit.estimate, refit.errors)
            )
            covered.append(np.abs(found - exact) <= 1.96 * errors)
        empty.append(not len(sf.solve(model, noise, regulariser).estimate))
    row(*(f"{share:.1%}" for share in (len(covered) / 200, np.mean(covered), np.mean(empty))))


def assembled(model):
    """The matrix as a user would build it: one block of adjoint time stepping for all sensors."""
    stepped = SteppedHeat(model.mesh, 0.02, 2000)
    states = stepped.states(probes(model.mesh, model.observe.points).T.toarray())
    return np.vstack([state.T for step, state in enumerate(states, 1) if step % 500 == 0])


def peers():
    heading("Three sources at PointSources(8)", "method", "matrix, s", "solver, s", "above J*")
    model, data, _ = three_sources()
    first, result = race({"": lambda: sf.solve(*three_sources()[:2], sf.PointSources(8))}, 3)[""]
    sf.solve(model, data, sf.PointSources(8))
    again = race({"": lambda: sf.solve(model, data, sf.PointSources(8))})[""][0]
    row("default", first - again, again, result.gap / result.objective)
    assembly, matrix = timed(lambda: np.asfortranarray(assembled(model)))
    target, operator = data.ravel(), pylops.MatrixMult(matrix)
    length = 1 / np.linalg.norm(matrix, 2) ** 2
    lasso = Lasso(8 / len(target), fit_intercept=False, tol=1e-9, max_iter=100, max_epochs=50_000)
    Lasso(1e-2, fit_intercept=False).fit(matrix[:, 8000:8050], target)  # Compile it.
    jobs = {
        "skglm": lambda: lasso.fit(matrix, target).coef_,
        "PyLops FISTA, 10,000 steps": lambda: pylops.optimization.sparsity.fista(
            operator, target, niter=10_000, eps=16, alpha=length, tol=0
        )[0],
    }
    for name, (seconds, x) in race(jobs, rounds=1).items():
        objective = np.sum((matrix @ x - target) ** 2) / 2 + 8 * np.abs(x).sum()
        row(name, assembly, seconds, objective / result.objective - 1)


if __name__ == "__main__":
    run(cost, coverage, peers)
