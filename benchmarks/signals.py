"""Jumps and kinks without a grid, against solvers on one."""

import cases
import cvxpy as cp
import numpy as np
import pylops
import pyproximal
import scipy.sparse as sp
from matplotlib.figure import Figure
from measure import OUT, alone, heading, race, row, run, timed
from reference import matrices, probes
from scipy.sparse.linalg import splu

import sparsefem as sf

TRUTH = sf.Signal.steps([0, 0.25, 0.5, 0.75, 1], cases.CONTROLS)
PROBLEMS = {
    "deconvolution": (cases.deconvolution, sf.TotalVariation(1e-3)),
    "TGV": (cases.fourier, sf.TGV(2.205, 2.5344)),
}


def on_a_grid(case, regulariser, cells):
    """Real readings of jumps and kinks of cost 1 at the nodes, and of the free part."""
    model, data = case()
    weights, nodes = np.ravel(regulariser.weight), np.linspace(*model.interval, cells + 1)[:-1]
    blocks = [model._core.onsets(nodes, order)[:, 0].view(float) for order in range(len(weights))]
    atoms = np.vstack([block[1:] / weight for block, weight in zip(blocks, weights, strict=True)])
    return atoms.T, np.array([block[0] for block in blocks]).T, np.array(data).view(float)


def by_cvxpy(atoms, free, data):
    x, c = cp.Variable(atoms.shape[1]), cp.Variable(free.shape[1])
    cost = cp.sum_squares(atoms @ x + free @ c - data) / 2 + cp.norm1(x)
    cp.Problem(cp.Minimize(cost)).solve(cp.CLARABEL, tol_gap_rel=1e-9, tol_gap_abs=1e-12)
    return cost.value


def clarabel():
    columns = "cells", "above J*", "Clarabel, s", "default, s", "published, s", "Clarabel / default"
    heading("To J* within 1e-7, on the coarsest grid that allows it", "problem", *columns)
    for name, (case, regulariser) in PROBLEMS.items():
        least = sf.solve(*case(), regulariser).objective
        for cells in (1000, 2000, 5000, 10_000, 20_000, 50_000):
            grid = on_a_grid(case, regulariser, cells)
            if (excess := by_cvxpy(*grid) / least - 1) <= 1e-7:
                break
        jobs = {
            "grid": lambda grid=grid: by_cvxpy(*grid),
            "default": lambda c=case, r=regulariser: sf.solve(*c(), r),
            "published": lambda c=case, r=regulariser: sf.solve(*c(), r, sf.PDAJ()),
        }
        seconds = [entry[0] for entry in race(jobs).values()]
        row(name, cells, excess, *seconds, seconds[0] / seconds[1])


def fista():
    """The comparison of the PDAJ paper, with PyProximal's FISTA."""
    heading("Deconvolution: 20,000 steps of PyProximal's FISTA", "cells", "above J*", "seconds")
    case, regulariser = PROBLEMS["deconvolution"]
    least = sf.solve(*case(), regulariser).objective
    figure = Figure(layout="constrained")
    axes = figure.add_subplot(xlabel="iteration", ylabel="J / J* - 1", xscale="log", yscale="log")
    for cells in (10, 100, 1000):
        atoms, free, data = on_a_grid(case, regulariser, cells)
        away = np.eye(len(data)) - free @ np.linalg.pinv(
            free
        )  # Eliminating the offset helps FISTA.
        atoms, data, steps = away @ atoms, away @ data, []
        seconds, _ = timed(
            lambda a=atoms, d=data, kept=steps: pyproximal.optimization.primal.ProximalGradient(
                pyproximal.L2(Op=pylops.MatrixMult(a), b=d),
                pyproximal.L1(),
                np.zeros(a.shape[1]),
                tau=1 / np.linalg.norm(a, 2) ** 2,
                niter=20_000,
                acceleration="fista",
                callback=lambda x: kept.append(x.copy()),
            )
        )
        values = ((steps @ atoms.T - data) ** 2).sum(axis=1) / 2 + np.abs(steps).sum(axis=1)
        axes.plot(np.arange(len(values)) + 1, values / least - 1, label=f"FISTA, {cells} cells")
        row(cells, values.min() / least - 1, seconds)
    history = sf.solve(*case(), regulariser, sf.PDAJ()).history
    axes.plot(
        np.arange(len(history)) + 1, history.objective / least - 1, "k", label="PDAJ, no grid"
    )
    axes.legend()
    figure.savefig(OUT / "pdaj_and_fista.png")


def plain_forward(mass, stiffness, loads):
    """256 steps of the same scheme with one `splu`, on matrices that are already assembled."""
    step, states = 1 / 256, np.zeros((258, mass.shape[0]))
    factors = splu(sp.csc_array(mass + step**2 / 4 * stiffness))
    for n in range(1, 257):
        force = TRUTH((n - 1) * step) @ loads - stiffness @ states[n]
        states[n + 1] = 2 * states[n] - states[n - 1] + step**2 * factors.solve(force)


def long_run():
    sensors = sf.Sensors(np.random.default_rng(0).uniform(-0.8, 0.8, (10, 2)))
    model = cases.wave(64, 10_000, observe=sensors)
    data = sf.add_noise(model, model.forward(TRUTH), 0.05, seed=0)
    return sf.solve(model, data, sf.TotalVariation(1.0)).converged


def wave():
    heading("The wave example at 128² and 256 steps", "job", "seconds", "in plain forward solves")
    model = cases.wave(128, 256)
    data = sf.add_noise(model, model.forward(TRUTH), 0.05, seed=0)
    assembled = *matrices(model.mesh), probes(model.mesh, cases.ACTUATORS).toarray()
    jobs = {
        "plain forward solve": lambda: plain_forward(*assembled),
        "model to result": lambda: sf.solve(cases.wave(128, 256), data, sf.TotalVariation(1e-5)),
    }
    best = race(jobs, rounds=3)
    for name, (seconds, _) in best.items():
        row(name, seconds, seconds / best["plain forward solve"][0])
    heading("10,000 steps at 64², with 10 sensors", "converged", "peak GB")
    row(*alone(long_run))


if __name__ == "__main__":
    run(clarabel, fista, wave)
