"""Integer levels: the subproblem against `milp`, and the default against SLIP."""

import cases
import numpy as np
from measure import alone, heading, race, row, run, timed
from scipy.signal import fftconvolve
from scipy.sparse.linalg import LinearOperator

import sparsefem as sf
from sparsefem.optimise.paths import shortest_within

LEVELS = sf.IntegerLevels(1e-4, range(-2, 3))


def subproblem():
    heading("A subproblem at 2,048 cells", "at SLIP's iterate", "milp, s", "ours, s", "ratio")
    (model, data), levels = cases.tracking(2048), np.arange(-2.0, 3)
    for iterations in (0, 20):
        u = sf.solve(model, data, LEVELS, sf.SLIP(max_iterations=iterations)).estimate
        start, slopes = u(model.edges[1:] - 1e-4), model.adjoint(model.forward(u) - data) / 1e-4
        chain = np.outer(slopes, levels), np.ones(2048), levels, np.abs(levels - start[:, None])
        ours, path = race({"": lambda chain=chain: shortest_within(*chain, 128.0)})[""]
        problem = slopes, start, np.ones(2048), levels, 1.0, 128.0
        theirs, least = timed(lambda problem=problem: cases.trust_region_by_milp(*problem))
        assert abs(slopes @ levels[path] + np.abs(np.diff(levels[path])).sum() - least) < 1e-4
        row(iterations, theirs, ours, theirs / ours)


def searches():
    heading(
        "The paper's example, J × 1e3", "cells", "SLIP()", "seconds", "default", "seconds", "bound"
    )
    sf.solve(*cases.tracking(32), LEVELS)  # Load the kernels.
    for cells in (32, 128, 512, 2048):
        problem = *cases.tracking(cells), LEVELS
        jobs = {s: lambda s=s, p=problem: sf.solve(*p, s) for s in (sf.SLIP(), None)}
        (first, slip), (second, best) = race(jobs, rounds=2).values()
        row(
            cells,
            f"{1e3 * slip.objective:.6f}",
            first,
            f"{1e3 * best.objective:.6f}",
            second,
            1e3 * (best.objective - best.gap),
        )


def fine_job(cells=16_384):
    """The same convolution by FFT and the midpoint rule, since its matrix would take 2 GB."""
    width = 2 / cells
    kernel = np.sqrt(width) * np.diff(cases.primitive(width * (np.arange(cells + 1) - 0.5)))

    def apply(x):
        return fftconvolve(kernel, x.ravel())[:cells]

    operator = LinearOperator((cells, cells), apply, lambda r: apply(r[::-1])[::-1], dtype=float)
    edges = np.linspace(-1, 1, cells + 1)
    target = 0.4 * np.cos(2 * np.pi * (edges[1:] - width / 2)) * np.sqrt(width)
    seconds, result = timed(lambda: sf.solve(sf.Linear(operator, edges), target, LEVELS))
    return f"{1e3 * result.objective:.6f}", seconds


def fine():
    heading("The default at 16,384 cells", "J × 1e3", "seconds", "peak GB")
    figures, peak = alone(fine_job)
    row(*figures, peak)


if __name__ == "__main__":
    run(subproblem, searches, fine)
