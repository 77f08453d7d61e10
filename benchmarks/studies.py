"""The three-source case: its cost, its weight, and its peers."""

import numpy as np
import pylops
from measure import heading, race, row, run, timed
from reference import SteppedHeat, probes, three_sources
from skglm import Lasso

import sparsefem as sf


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


def pure_noise():
    heading("200 draws of pure noise, at the weight from the noise", "no source")
    model, data, _ = three_sources()
    regulariser = sf.PointSources(sf.solve(model, data, sf.PointSources(), noise=0.1).weight)
    draws = 0.1 * np.random.default_rng(1).standard_normal((200, *data.shape))
    row(f"{np.mean([not len(sf.solve(model, draw, regulariser).estimate) for draw in draws]):.1%}")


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
    run(cost, pure_noise, peers)
