"""Kernels, low rank and minimum effort, each against another way to the same minimum."""

import cases
import cvxpy as cp
import numpy as np
from measure import alone, heading, race, row, run, timed

import sparsefem as sf


def compare(title, jobs, rounds):
    heading(title, "method", "seconds", "over the default's", "objective")
    best = race(jobs, rounds)
    for name, (seconds, objective) in best.items():
        row(name, seconds, seconds / best["default"][0], f"{objective:.9g}")


def kernel():
    def job(solver):
        return lambda: sf.solve(*cases.problem_a(), sf.PointSources(0.1), solver).objective

    compare("Problem A", {"default": job(None), "FCGCG()": job(sf.FCGCG())}, rounds=5)


def intensities(size):
    random = np.random.default_rng(0)
    rows, x = random.standard_normal((6 * size, size)), random.standard_normal(size) / np.sqrt(size)
    return rows, (rows @ x) ** 2 + 0.02 * random.standard_normal(len(rows))


def large_trace():
    rows, data = intensities(2000)
    seconds, result = timed(lambda: sf.solve(sf.Quadratic(rows), data, sf.Trace(400)))
    return seconds, len(result.estimate), result.gap / result.objective


def trace():
    rows, data = intensities(100)

    def by_cvxpy(solver, **options):
        u = cp.Variable((100, 100), PSD=True)
        matrix = np.einsum("mi,mj->mij", rows, rows).reshape(len(rows), -1)
        cost = cp.sum_squares(matrix @ cp.vec(u, "C") - data) / 2 + 20 * cp.trace(u)
        return cp.Problem(cp.Minimize(cost)).solve(solver, **options)

    jobs = {
        "default": lambda: sf.solve(sf.Quadratic(rows), data, sf.Trace(20)).objective,
        "SCS": lambda: by_cvxpy(cp.SCS, eps=1e-6),
        "Clarabel": lambda: by_cvxpy(cp.CLARABEL),
    }
    compare("Trace at n = 100, 600 readings", jobs, rounds=1)


def large():
    heading("Trace at n = 2,000, 12,000 readings", "seconds", "rank", "relative gap", "peak GB")
    figures, peak = alone(large_trace)
    row(*figures, peak)


def effort():
    random = np.random.default_rng(0)
    matrix, data = random.standard_normal((50, 10_000)), 100 * random.standard_normal(50)
    weight = 0.1 * np.abs(data @ matrix).sum()

    def by_cvxpy():
        u = cp.Variable(10_000)
        cost = cp.sum_squares(matrix @ u - data) / 2 + weight * cp.norm_inf(u)
        return cp.Problem(cp.Minimize(cost)).solve(cp.CLARABEL)

    jobs = {
        "default": lambda: sf.solve(sf.Linear(matrix), data, sf.MinimumEffort(weight)).objective,
        "Clarabel": by_cvxpy,
    }
    compare("MinimumEffort with 10,000 unknowns and 50 readings", jobs, rounds=2)


if __name__ == "__main__":
    run(kernel, effort, trace, large)
