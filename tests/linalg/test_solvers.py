import pickle
import subprocess
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.sparse as sp
import skfem
from reference import grid, matrices
from scipy.sparse.linalg import spsolve
from scipy.spatial import Delaunay

import sparsefem as sf
from sparsefem.linalg import blocks
from sparsefem.linalg.system import floating_pieces

both = pytest.mark.parametrize("solver", [sf.Multigrid, sf.Direct])


def poisson(cells=48, kind="quad", decades=0):
    mesh = grid(kind, cells)
    coefficient = 10 ** (decades * np.random.default_rng(0).random(mesh.t.shape[1]))
    inner = mesh.interior_nodes()
    return matrices(mesh, coefficient)[1][inner][:, inner]


def residual(matrix, x, b):
    return (np.linalg.norm(b - matrix @ x, axis=0) / np.linalg.norm(b, axis=0)).max()


def load(matrix, *columns):
    return np.random.default_rng(1).random((matrix.shape[0], *columns))


@both
@pytest.mark.parametrize("columns", [(), (1,), (2,), (5,), (8,), (19,)])
def test_blocks_agree_with_scipy(solver, columns):
    matrix = poisson(104)
    b = load(matrix, *columns) * 10.0 ** (9 * np.arange(*columns or [1]) - 80)
    x = solver(matrix).solve(b)
    assert residual(matrix, x, b) <= 1e-10
    assert x == pytest.approx(spsolve(matrix.tocsc(), b).reshape(b.shape), rel=1e-8, abs=0)


def test_iterations_stay_flat():
    counts = []
    for cells in (32, 64, 128, 256):
        solver = sf.Multigrid(matrix := poisson(cells))
        solver.solve(load(matrix))
        counts.append(solver.iterations)
    assert max(counts) <= min(min(counts) + 3, 13)


@pytest.mark.parametrize(
    ("kind", "cells"), [("triangle", 90), ("quad", 90), ("tet", 16), ("hex", 16)]
)
def test_coefficients_over_six_decades(kind, cells):
    solver = sf.Multigrid(matrix := poisson(cells, kind, decades=6))
    assert residual(matrix, solver.solve(load(matrix)), load(matrix)) <= 1e-10
    assert 3 < solver.iterations < 40
    assert "levels" in repr(solver)


@pytest.mark.parametrize("kind", ["triangle", "quad"])
def test_anisotropy(kind):
    mesh = sf.rectangle(90, upper=(1, 100), element=kind)
    inner = mesh.interior_nodes()
    solver = sf.Multigrid(matrix := matrices(mesh)[1][inner][:, inner])
    first = solver.solve(load(matrix))
    assert residual(matrix, first, load(matrix)) <= 1e-10
    assert np.array_equal(first, solver.solve(load(matrix)))
    assert solver.iterations < 20


def test_what_no_hierarchy_suits_is_factorised():
    line = sp.diags_array([1.0, 2.0, 1.0], offsets=[-1, 0, 1], shape=(200, 200))
    line = line @ line
    solver = sf.Multigrid(line, 1e-8)
    assert residual(line, solver.solve(load(line)), load(line)) <= 1e-8
    assert "factorised" in repr(solver)


def test_a_scrambled_numbering_and_a_mass_matrix():
    for matrix in poisson(60), matrices(grid("triangle", 60))[0]:
        order = np.random.default_rng(0).permutation(matrix.shape[0])
        solver = sf.Multigrid(scrambled := matrix[order][:, order])
        assert residual(scrambled, solver.solve(load(matrix, 3)), load(matrix, 3)) <= 1e-10
        assert solver.iterations < 16


@pytest.mark.parametrize("columns", [(), (8,)])
@pytest.mark.parametrize("scrambled", [False, True])
def test_a_second_core_changes_no_bit(monkeypatch, scrambled, columns):
    matrix, answers = poisson(170), []
    if scrambled:
        order = np.random.default_rng(0).permutation(matrix.shape[0])
        matrix = matrix[order][:, order]
    for cores in 1, 2:
        monkeypatch.setattr(blocks, "cores", lambda count=cores: count)
        answers.append(sf.Multigrid(matrix).solve(load(matrix, *columns)))
    assert np.array_equal(*answers)
    assert residual(matrix, answers[0], load(matrix, *columns)) <= 1e-10


def test_what_the_second_core_raises_reaches_the_caller(monkeypatch):
    monkeypatch.setattr(blocks, "cores", lambda: 2)
    with blocks.in_pairs(10**6) as pair:
        with pytest.raises(ZeroDivisionError):
            pair(lambda: 1, lambda: 1 / 0)
        assert len(set(pair(threading.get_ident, threading.get_ident))) == 2


@pytest.mark.parametrize("stretch", [1, 20])
def test_an_unstructured_mesh_gets_the_leanest_levels_that_serve(stretch):
    points = np.random.default_rng(0).uniform(-0.3, 0.3, (2, 8100)) + np.divmod(range(8100), 90)
    turned = np.array([[0.8, 0.6], [-0.6 * stretch, 0.8 * stretch]]) @ points
    mesh = skfem.MeshTri(turned, Delaunay(points.T).simplices.T.copy())
    inner = np.flatnonzero((np.abs(points - 44.5) < 43).all(axis=0))
    solver = sf.Multigrid(matrix := matrices(mesh)[1][inner][:, inner])
    solver.solve(load(matrix))
    assert residual(matrix, solver.solve(load(matrix)), load(matrix)) <= 1e-10
    assert solver.iterations < 45
    assert (repr(solver).count(", ") < 4) == (stretch == 1)


@pytest.mark.parametrize("seed", range(4))
def test_a_floating_piece_of_a_large_matrix_is_found(seed):
    sf.Multigrid(poisson())  # The quick test runs once the compiler is loaded.
    random, size = np.random.default_rng(seed), 60_000
    links = np.ones(size - 1)
    links[cut := random.integers(size - 1)] = seed % 2  # A zero is stored, and is no link.
    sums = np.append(links, 0) + np.append(1, links)
    order, step = random.permutation(size), np.arange(size - 1)
    places = order[np.r_[step, step + 1, :size]], order[np.r_[step + 1, step, :size]]
    matrix = sp.csr_array((np.r_[-links, -links, sums], places))
    expected = [] if seed % 2 else [sorted(order[cut + 1 :])]
    assert [piece.tolist() for piece in floating_pieces(matrix, True)] == expected


@both
def test_same_bits_and_no_global_randomness(solver):
    matrix, before = poisson(), pickle.dumps(np.random.get_state())  # noqa: NPY002
    first = solver(matrix)
    x = first.solve(load(matrix))
    assert np.array_equal(x, solver(matrix).solve(load(matrix)))
    assert np.array_equal(x, pickle.loads(pickle.dumps(first)).solve(load(matrix)))
    assert pickle.dumps(np.random.get_state()) == before  # noqa: NPY002


@both
def test_insulated_pieces(solver):
    floating = matrices(grid("triangle", 30))[1]
    matrix, size = sp.block_diag([floating, poisson(20), floating]), floating.shape[0]
    b = matrix @ load(matrix, 3)
    x = solver(matrix).solve(b, guess=load(matrix, 3) ** 2)
    assert residual(matrix, x, b) < 1e-9
    assert np.abs(x[:size].mean(axis=0)).max() < 1e-12
    b[0] += 1e-3
    b[-1] -= 1e-3
    with pytest.raises(sf.InputError, match="does not balance"):
        solver(matrix).solve(b)


@both
@pytest.mark.parametrize("form", ["int", "float32", "coo", "csc", "int64", "repeated", "dense"])
def test_any_form_of_matrix(solver, form):
    matrix = sp.csr_array(np.round(3 * poisson(20)))
    wide = matrix.copy()
    wide.indices, wide.indptr = wide.indices.astype(np.int64), wide.indptr.astype(np.int64)
    back = np.concatenate(
        [
            np.tile(np.arange(a, b)[::-1], 2)
            for a, b in zip(matrix.indptr, matrix.indptr[1:], strict=False)
        ]
    )
    given = {
        "int": matrix.astype(int),
        "float32": matrix.astype(np.float32),
        "coo": sp.coo_matrix(matrix),
        "csc": matrix.tocsc(),
        "int64": wide,
        "repeated": sp.csr_array((matrix.data[back] / 2, matrix.indices[back], 2 * matrix.indptr)),
        "dense": matrix.toarray(),
    }[form]
    before = pickle.dumps(given)
    assert residual(matrix, solver(given).solve(load(matrix).tolist()), load(matrix)) <= 1e-10
    assert pickle.dumps(given) == before


@both
@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda a: a * 1j, "complex"),
        (lambda a: -a, "not positive"),
        (lambda a: a - 0.5 * sp.eye(a.shape[0]), "not positive"),
        (lambda a: a * np.nan, "finite"),
        (lambda a: a[:-1], "square"),
    ],
)
def test_refusals(solver, change, cause):
    with pytest.raises(sf.InputError, match=cause):
        solver(change(poisson())).solve(load(poisson()))


@both
@pytest.mark.parametrize("scale", [1e-60, 1e60])
def test_units_do_not_matter(solver, scale):
    matrix = poisson() * scale
    assert residual(matrix, solver(matrix).solve(load(matrix)), load(matrix)) <= 1e-10


def test_an_unreachable_tolerance_raises():
    with pytest.raises(sf.ConvergenceError, match="larger tolerance"):
        sf.Multigrid(poisson(), 1e-20).solve(load(poisson()))


def test_a_guess_saves_iterations_and_zero_gives_zero():
    solver = sf.Multigrid(matrix := poisson())
    x, cold = solver.solve(load(matrix)), solver.iterations
    solver.solve(load(matrix), guess=x * (1 + 1e-7))
    assert 0 < solver.iterations < cold / 2
    assert not solver.solve(0 * x, guess=x).any()


@both
def test_updates_small_and_large(solver):
    method = solver(poisson())
    for decades in (0.01, 0.5, 3, 6, 0):
        method.update(matrix := poisson(decades=decades))
        assert residual(matrix, method.solve(load(matrix)), load(matrix)) <= 1e-10
    with pytest.raises(sf.InputError, match="built for"):
        method.update(poisson(8))
    assert residual(matrix, method.solve(load(matrix)), load(matrix)) <= 1e-10


@pytest.mark.parametrize(
    ("kind", "cells"), [("triangle", 50), ("quad", 50), ("tet", 12), ("hex", 12)]
)
@pytest.mark.parametrize("step", [0, 0.3, 3])
def test_short_steps_in_time_need_no_coarse_level(kind, cells, step):
    mass, stiffness = matrices(grid(kind, cells))
    solver = sf.Multigrid(matrix := mass + step / cells**2 * stiffness, 1e-13)
    b = (load(matrix, 8) - 0.5) * 10.0 ** (20 * np.arange(8) - 70)
    b[1:, 0] = 0
    assert residual(matrix, solver.solve(b), b) <= 1.1e-13
    assert solver.iterations < 70
    assert f"levels of {len(b):,};" in repr(solver)
    assert not solver.solve(b * (np.arange(8) > 0))[:, 0].any()


@both
@pytest.mark.parametrize("form", ["grid", "scrambled", "insulated", "nearly symmetric"])
def test_the_solver_keeps_its_own_exact_copy(solver, form):
    matrix = sp.csr_array(
        matrices(grid("quad", 30))[1] if form == "insulated" else poisson(30, "quad", 2)
    )
    if form == "scrambled":
        order = np.random.default_rng(0).permutation(matrix.shape[0])
        matrix = matrix[order][:, order].sorted_indices()
    if form == "nearly symmetric":
        matrix = matrix + 1e-13 * sp.triu(matrix, 1)
    given, b = matrix.copy(), matrix @ load(matrix)
    method = solver(given)
    given.data[:] = 1
    assert residual(matrix, method.solve(b), b) <= 1e-10
    assert abs(method._system.matrix - matrix).max() <= 1e-15 * matrix.max()


def test_threads_leave_the_warning_filters_alone():
    sf.Multigrid(matrix := poisson())
    before = list(warnings.filters)
    with ThreadPoolExecutor(4) as pool:
        builds = [pool.submit(sf.Multigrid, matrix) for _ in range(12)]
        while not all(build.done() for build in builds):
            assert warnings.filters == before
    assert all("levels" in repr(build.result()) for build in builds)
    assert warnings.filters == before


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_lack_of_memory_is_named():
    script = """
import resource, scipy.sparse as sp, sparsefem as sf
line = sp.diags([-1., 2., -1.], [-1, 0, 1], (600, 600))
matrix = sp.kronsum(line, line).tocsr()
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 12 * 10**7,) * 2)
sf.Direct(matrix)
"""
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=99)
    assert "do not fit in the memory" in run.stderr.splitlines()[-1]


@pytest.mark.parametrize("shape", [(6000,), (80, 70), (19, 17, 18)])
@pytest.mark.parametrize("columns", [(), (8,)])
def test_short_steps_on_grids(shape, columns):
    random, matrix = np.random.default_rng(0), sp.eye_array(1)
    for n in shape:
        matrix = sp.kron(matrix, sp.diags_array([-0.3, 1, -0.3], offsets=[-1, 0, 1], shape=(n, n)))
    matrix = matrix + sp.diags_array(random.uniform(2, 3, matrix.shape[0]))
    x = random.standard_normal((matrix.shape[0], *columns))
    solver = sf.Multigrid(matrix, tolerance=1e-12)
    assert solver.solve(matrix @ x) == pytest.approx(x, abs=1e-10)
    assert f"levels of {len(x):,};" in repr(solver)
