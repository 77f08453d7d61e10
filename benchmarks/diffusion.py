"""Diffusion coefficients: the published methods against each other, and against the default."""

from unittest.mock import patch

import cases
import numpy as np
from matplotlib.figure import Figure
from measure import OUT, alone, heading, row, run, timed
from scipy.sparse.linalg import splu

import sparsefem as sf
from sparsefem.mesh.cells import centres

BEST = {1e-11: 5.056630740e-9, 1e-12: 1.771755502e-9}


class StockFactors:
    """SciPy's `splu` with its own settings, in the place of ours."""

    iterative = False

    def __init__(self, matrix, symmetric=True, brief=False):
        self._lu = splu(matrix.tocsc())

    def updated(self, matrix):
        return StockFactors(matrix)

    def solve(self, rhs, tolerance, transposed=False):
        return self._lu.solve(rhs), 1


def simulated(mesh, **options):
    model = sf.Diffusion(mesh, linear_solver="multigrid")
    data = sf.add_noise(model, model.forward(cases.inclusions(centres(mesh))), 1e-3, seed=0)
    return sf.Diffusion(mesh, **options), data


def first(history, level):
    """The first row at or below a level."""
    return history[np.flatnonzero(history.objective <= level)[0]]


def published():
    heading("J × 1e9 at Haar(1e-13), 128²", "method", "after 1,000 solves", "after 3,000")
    figure = Figure(layout="constrained")
    axes = figure.add_subplot(xlabel="PDE solves", ylabel="J", xscale="log", yscale="log")
    for solver in sf.ISTA, sf.FISTA, sf.ASISTA, sf.FASISTA:
        history = sf.solve(*cases.diffusion(), sf.Haar(1e-13), solver(max_solves=3000)).history
        axes.plot(history.solves, history.objective, label=solver.__name__)
        row(
            solver.__name__,
            *(1e9 * history.objective[history.solves <= n][-1] for n in (1000, 3000)),
        )
    axes.legend()
    figure.savefig(OUT / "diffusion_methods.png")


def default():
    heading("The default at 128²", "weight", "J / best - 1", "solves", "seconds", "to 2e-4, s")
    sf.solve(*simulated(sf.rectangle(96, element="quad")), sf.Haar(1e-9))  # Load the kernels.
    for weight, best in BEST.items():
        result = sf.solve(*cases.diffusion(), sf.Haar(weight))
        near = first(result.history, best * (1 + 2e-4)).seconds
        row(
            weight, result.objective / best - 1, result.pde_solves, result.history.seconds[-1], near
        )

    with patch("sparsefem.linalg.choice.factorised", StockFactors):
        history = sf.solve(
            *cases.diffusion(linear_solver="direct"),
            sf.Haar(weight),
            sf.FASISTA(tolerance=0),
            callback=lambda result: result.objective <= best * (1 + 2e-4),
        ).history
    columns = (
        "J / best - 1 at 10,000 solves",
        "at the end",
        "solves",
        "seconds",
        "over the default's",
    )
    heading("FASISTA with a new splu for each coefficient, to 2e-4 or 42,000 solves", *columns)
    early, last = history.objective[history.solves <= 10_000][-1], history[-1]
    row(early / best - 1, last.objective / best - 1, last.solves, last.seconds, last.seconds / near)


def fine():
    heading("1,000 solves of FASISTA at 512²", "linear solver", "seconds", "solves", "J")
    for name in ("multigrid", "direct"):
        problem = simulated(sf.rectangle(512, element="quad"), linear_solver=name)
        result = sf.solve(*problem, sf.Haar(1e-12), sf.FASISTA(max_solves=1000))
        row(name, result.history.seconds[-1], result.pde_solves, result.objective)


def large_job(dimension, weight, most_solves):
    mesh = sf.rectangle(512, element="quad") if dimension == 2 else sf.box(32, element="hex")
    problem = *simulated(mesh), sf.Haar(weight)
    seconds, result = timed(
        lambda: sf.solve(*problem, callback=lambda result: result.pde_solves > most_solves)
    )
    return seconds, result.pde_solves, result.history.support[-1], result.converged


def large(name, dimension, *runs):
    columns = "weight", "seconds", "solves", "terms", "converged", "peak GB"
    heading(f"The default on {name} cells", *columns)
    for weight, most_solves in runs:
        figures, peak = alone(large_job, dimension, weight, most_solves)
        row(weight, *figures, peak)


def solid():
    large("32³", 3, (1e-12, np.inf))


def memory():
    """At the second weight the Jacobian fills its room, and the run is stopped soon after."""
    large("512²", 2, (1e-12, np.inf), (1e-13, 7000))


if __name__ == "__main__":
    run(published, default, fine, memory, solid)
