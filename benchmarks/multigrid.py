"""`Multigrid` and `Direct` beside stock pyamg and SuperLU, to a relative residual of 1e-8."""

import tracemalloc

import cases
import numpy as np
import pyamg
from measure import ROOT, heading, race, row, run, timed
from scipy.sparse.linalg import splu

import sparsefem as sf
from sparsefem.fem.assembly import Space
from sparsefem.mesh.cells import centres
from sparsefem.mesh.topology import boundary

TOLERANCE = 1e-8


def system(mesh):
    """The stiffness for a coefficient with three inclusions, and the load of a unit source."""
    space = Space(mesh)
    free = np.setdiff1d(np.arange(space.nodes), boundary(mesh)[0])
    stiffness = space.stiffness(cases.inclusions(centres(mesh)))
    return stiffness[free][:, free], space.cell_load(np.ones(space.cells))[free]


def ours(matrix):
    solver = sf.Multigrid(matrix, TOLERANCE)
    return lambda load: (solver.solve(load), solver.iterations)


def stock(build):
    def prepare(matrix):
        levels = build(matrix)

        def solve(load):
            residuals = []
            return levels.solve(load, tol=TOLERANCE, accel="cg", residuals=residuals), len(
                residuals
            ) - 1

        return solve

    return prepare


def factorised(build):
    def prepare(matrix):
        factors = build(matrix.tocsc())
        return lambda load: (factors.solve(load), "")

    return prepare


ITERATIVE = {
    "Multigrid": ours,
    "pyamg Ruge-Stüben": stock(pyamg.ruge_stuben_solver),
    "pyamg aggregation": stock(pyamg.smoothed_aggregation_solver),
}
DIRECT = {"Direct": factorised(sf.Direct), "splu": factorised(splu)}


def kept_megabytes(prepare, matrix):
    """What an iterative solver holds. For factors, the table counts 12 bytes an entry."""
    tracemalloc.start()
    solve = prepare(matrix)
    kept = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    del solve
    return round(kept / 1e6)


def solves():
    columns = "set-up, s", "solve, ms", "iterations", "MB", "solve / Multigrid's"
    heading("One right-hand side", "mesh", "solver", *columns)
    meshes = {
        f"{n}² Q1": lambda n=n: sf.rectangle(n, element="quad") for n in (128, 256, 512, 1024)
    }
    meshes["plate, 454,400 triangles"] = lambda: sf.read_mesh(ROOT / "meshes/plate.msh").refined(3)
    meshes["64³ Q1"] = lambda: sf.box(64, element="hex")
    matrix, load = system(sf.rectangle(64))
    ours(matrix)(load), sf.Direct(matrix).solve(load)  # Load the kernels.
    for name, make in meshes.items():
        matrix, load = system(make())
        methods = ITERATIVE | (DIRECT if len(load) < 3e5 and "³" not in name else {})
        built = {label: timed(lambda: prepare(matrix)) for label, prepare in methods.items()}  # noqa: B023
        jobs = {label: lambda f=solve, b=load: f(b) for label, (_, solve) in built.items()}
        best = race(jobs, rounds=7 if len(load) < 3e5 else 2)
        for label, (seconds, (x, iterations)) in best.items():
            assert np.linalg.norm(load - matrix @ x) <= 1.5 * TOLERANCE * np.linalg.norm(load)
            if label in ITERATIVE:
                memory = kept_megabytes(methods[label], matrix)
            else:
                factors = (
                    splu(matrix.tocsc())
                    if label == "splu"
                    else sf.Direct(matrix)._system.method._lu
                )
                memory = round(12e-6 * factors.nnz)
            ratio = seconds / best["Multigrid"][0]
            row(name, label, built[label][0], round(1e3 * seconds, 1), iterations, memory, ratio)


def blocks():
    heading("Blocks at 512²: ms for each column", "solver", "1 column", "8 columns", "32 columns")
    matrix, load = system(sf.rectangle(512, element="quad"))
    loads = {k: load[:, None] * np.random.default_rng(0).random((len(load), k)) for k in (1, 8, 32)}
    for solver in sf.Multigrid(matrix, TOLERANCE), sf.Direct(matrix):
        best = race({k: lambda b=b, s=solver: s.solve(b) for k, b in loads.items()}, rounds=3)
        row(type(solver).__name__, *(1e3 * seconds / k for k, (seconds, _) in best.items()))


if __name__ == "__main__":
    run(solves, blocks)
