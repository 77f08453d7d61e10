"""`Multigrid` and `Direct` beside hypre, pyamg, SuperLU and CHOLMOD, to a residual of 1e-8."""

import json
import os
import subprocess
import sys
import time
import tracemalloc
from contextlib import nullcontext
from functools import partial
from unittest import mock

import cases
import numpy as np
import pyamg
import scipy.sparse as sp
import skfem
from flows import flow
from measure import OUT, ROOT, heading, race, row, run, timed
from scipy.sparse.linalg import splu
from scipy.spatial import Delaunay

import sparsefem as sf
from sparsefem.fem.assembly import Space
from sparsefem.linalg.blocks import single_threaded
from sparsefem.mesh.cells import centres
from sparsefem.mesh.topology import boundary

TOLERANCE = 1e-8


def ball(dimension, across):
    """Delaunay's cells between shaken points in a random order. In 3D some are slivers."""
    random, gap = np.random.default_rng(0), 2 / (across - 1)
    inner = np.indices([across] * dimension).reshape(dimension, -1).T * gap - 1
    inner += random.uniform(-0.3, 0.3, inner.shape) * gap
    count = round(2 * (dimension - 1) * np.pi / gap ** (dimension - 1))
    steps = np.arange(count)
    heights = (2 * steps + 1) / count - 1 if dimension == 3 else np.zeros(count)
    turns = np.pi * steps * (3 - 5**0.5 if dimension == 3 else 2 / count)
    ring = np.sqrt(1 - heights**2) * [np.cos(turns), np.sin(turns)]
    rim = np.vstack([ring, heights])[:dimension].T
    points = random.permutation([*inner[np.linalg.norm(inner, axis=1) < 1 - gap / 2], *rim])
    kind = skfem.MeshTri if dimension == 2 else skfem.MeshTet
    return kind((points.T.copy() + 1) / 2, Delaunay(points).simplices.T.copy())


LARGE = {
    "512² Q1": lambda: sf.rectangle(512, element="quad"),
    "plate, 454,400 triangles": lambda: sf.read_mesh(ROOT / "meshes/plate.msh").refined(3),
    "64³ Q1": lambda: sf.box(64, element="hex"),
    "48³ tetrahedra": lambda: sf.box(48),
    "unstructured disc": lambda: ball(2, 500),
    "unstructured ball": lambda: ball(3, 54),
}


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
    """What a solver holds in arrays. For `splu`, the table counts 12 bytes an entry."""
    tracemalloc.start()
    solve = prepare(matrix)
    kept = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    del solve
    return round(kept / 1e6)


def solves():
    columns = "set-up, s", "solve, ms", "iterations", "MB", "solve / Multigrid's"
    heading("One right-hand side", "mesh", "solver", *columns)
    meshes = {f"{n}² Q1": lambda n=n: sf.rectangle(n, element="quad") for n in (128, 256, 1024)}
    meshes |= LARGE
    matrix, load = system(sf.rectangle(64))
    ours(matrix)(load), sf.Direct(matrix).solve(load)  # Load the kernels.
    for name, make in meshes.items():
        matrix, load = system(mesh := make())
        methods = ITERATIVE | (DIRECT if len(load) < 3e5 and len(mesh.p) == 2 else {})
        built = {label: timed(lambda: prepare(matrix)) for label, prepare in methods.items()}  # noqa: B023
        jobs = {label: lambda f=solve, b=load: f(b) for label, (_, solve) in built.items()}
        best = race(jobs, rounds=7 if len(load) < 3e5 else 2)
        for label, (seconds, (x, iterations)) in best.items():
            assert np.linalg.norm(load - matrix @ x) <= 1.5 * TOLERANCE * np.linalg.norm(load)
            if label == "splu":
                memory = round(12e-6 * splu(matrix.tocsc()).nnz)
            else:
                memory = kept_megabytes(methods[label], matrix)
            ratio = seconds / best["Multigrid"][0]
            row(name, label, built[label][0], round(1e3 * seconds, 1), iterations, memory, ratio)


def blocks():
    heading("Blocks at 512²: ms for each column", "solver", "1 column", "8 columns", "32 columns")
    matrix, load = system(sf.rectangle(512, element="quad"))
    loads = {k: load[:, None] * np.random.default_rng(0).random((len(load), k)) for k in (1, 8, 32)}
    for solver in sf.Multigrid(matrix, TOLERANCE), sf.Direct(matrix):
        best = race({k: lambda b=b, s=solver: s.solve(b) for k, b in loads.items()}, rounds=3)
        row(type(solver).__name__, *(1e3 * seconds / k for k, (seconds, _) in best.items()))


def second_core():
    heading("One core's time over that of two", "mesh", "unknowns", "set-up", "solve", "both")
    for name, make in LARGE.items():
        matrix, load = system(make())
        seconds = {single_threaded: [], nullcontext: []}
        for threads in list(seconds) * 7:
            with threads():
                set_up, solve = timed(partial(ours, matrix))
                seconds[threads].append((set_up, timed(partial(solve, load))[0]))
        one, two = (np.min(found, axis=0) for found in seconds.values())
        row(name, len(load), *one / two, one.sum() / two.sum())


def boomeramg(*arguments):
    """The peer's answer from the first Python that has PETSc, or None."""
    script, variables = (
        ROOT / "benchmarks/peers/boomeramg.py",
        os.environ | {"OMP_NUM_THREADS": "1"},
    )
    for python in filter(os.path.exists, (sys.executable, "/usr/bin/python3")):
        done = subprocess.run([python, script, *arguments], env=variables, capture_output=True)
        if b"ModuleNotFoundError" not in done.stderr:
            done.check_returncode()
            return json.loads(done.stdout)
    return None


def hypre():
    columns = "ours: set-up, s", "solve, s", "best for both: s", "over ours", "best solve over ours"
    heading("Processor time on one thread, against BoomerAMG's settings", "mesh", *columns)
    files = OUT / "matrix.npz", OUT / "load.npy"
    for name, make in LARGE.items():
        matrix, load = system(make())
        sp.save_npz(files[0], matrix, compressed=False), np.save(files[1], load)
        own, theirs, settings = [], {}, []
        for _ in range(4):
            if (found := boomeramg(*files, str(TOLERANCE), *settings)) is None:
                print("Skipped: no Python here has petsc4py and SciPy.")
                return
            theirs = {key: np.minimum(new, theirs.get(key, new)) for key, new in found.items()}
            settings = [key for key in found if sum(found[key]) < 3 * min(map(sum, found.values()))]
            with single_threaded():
                start, solve = time.process_time(), ours(matrix)
                ready, _ = time.process_time(), solve(load)
                own.append((ready - start, time.process_time() - ready))
        set_up, solve = np.min(own, axis=0)
        best = min(theirs, key=lambda key: theirs[key].sum())
        both, further = theirs[best].sum(), min(seconds[1] for seconds in theirs.values())
        row(name, set_up, solve, f"{both:.2f} ({best})", both / (set_up + solve), further / solve)


def cholesky():
    heading("Direct in 3D", "mesh", "factors by", "set-up, s", "1 column, ms", "8 columns, ms")
    for cells in 16, 24, 32:
        matrix, load = system(sf.box(cells, element="hex"))
        block = load[:, None] * np.ones(8)
        for name, hidden in ("SuperLU", {"cvxopt": None}), ("CHOLMOD", {}):
            sf.Direct(system(sf.box(14, element="hex"))[0])  # Load the kernels and the library.
            with mock.patch.dict(sys.modules, hidden):
                seconds, solver = timed(lambda m=matrix: sf.Direct(m))
            best = race({b.ndim: lambda b=b, s=solver: s.solve(b) for b in (load, block)})
            row(f"{cells}³ Q1", name, seconds, 1e3 * best[1][0], 1e3 * best[2][0])


def flows():
    columns = "cell Péclet", "set-up and 8 columns, s", "8 more, s", "cycles"
    heading("Multigrid in a wind", "mesh", *columns)
    sf.Multigrid(flow("quad", 32, 1)[0]).solve(np.ones((31**2, 8)))  # Load the kernels.
    for name, kind, cells in ("512² triangles", "triangle", 512), ("48³ tetrahedra", "tet", 48):
        for peclet in 1, 100:
            matrix = flow(kind, cells, peclet)[0]
            block = np.random.default_rng(0).random((matrix.shape[0], 8))
            solver = sf.Multigrid(matrix, TOLERANCE)  # It builds its levels on first use.
            seconds = [timed(lambda s=solver, b=block: s.solve(b))[0] for _ in range(2)]
            row(name, peclet, *seconds, solver.iterations)


if __name__ == "__main__":
    run(solves, blocks, second_core, hypre, cholesky, flows)
