import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.sparse as sp
from flows import flow, vortex, wind
from scipy.sparse.linalg import spsolve

import sparsefem as sf

both = pytest.mark.parametrize("solver", [sf.Multigrid, sf.Direct])


def load(matrix, *columns):
    return np.random.default_rng(1).standard_normal((matrix.shape[0], *columns))


def residual(matrix, x, b):
    return (np.linalg.norm(b - matrix @ x, axis=0) / np.linalg.norm(b, axis=0)).max()


@both
@pytest.mark.parametrize("cells", [12, 50])
@pytest.mark.parametrize("columns", [(), (11,)])
def test_both_directions_agree_with_scipy(solver, cells, columns):
    matrix = flow("triangle", cells, 10)[0]
    method, b = solver(matrix), load(matrix, *columns)
    for transposed, given in (True, matrix.T), (False, matrix):
        expected = spsolve(given.tocsc(), b)
        error = method.solve(b, transposed=transposed) - expected
        assert np.abs(error).max() < 1e-8 * np.abs(expected).max()


@pytest.mark.parametrize(
    ("kind", "cells"), [("line", 900), ("triangle", 48), ("quad", 48), ("tet", 10), ("hex", 9)]
)
@pytest.mark.parametrize(
    ("peclet", "velocity", "grading"), [(0.1, wind, 1), (1000, wind, 3), (100, vortex, 1)]
)
def test_flows_need_few_cycles(kind, cells, peclet, velocity, grading):
    operator, mass = flow(kind, cells, peclet, wind if kind == "line" else velocity, grading)
    for shift in 0, 100 * cells * peclet:
        solver, b = sf.Multigrid(matrix := operator + shift * mass), load(mass)
        assert residual(matrix.T, solver.solve(b, transposed=True), b) <= 1e-10
        assert solver.iterations < 40
        assert "levels" in repr(solver)


@both
@pytest.mark.parametrize("size", [60, 2100])
def test_a_matrix_that_needs_pivots(solver, size):
    band = sp.diags_array([0.5, 3.0, -1.0], offsets=[-1, 1, 2], shape=(size, size))
    matrix = (band + sp.coo_array(([3.0], ([size - 1], [0])), shape=band.shape)).tocsr()
    method, b = solver(matrix), load(matrix, 3)
    assert residual(matrix, method.solve(b), b) <= 1e-10
    assert residual(matrix.T, method.solve(b, transposed=True), b) <= 1e-10


@both
def test_singular_matrices_are_refused(solver):
    matrix = flow("quad", 16, 3)[0]
    floating = matrix - sp.diags_array(matrix @ np.ones(matrix.shape[0]))
    twice = sp.vstack([matrix[:-1], 2 * matrix[[7]]])
    for singular in floating, floating.T, twice:
        with pytest.raises(sf.InputError, match="singular"):
            solver(singular).solve(load(matrix))


@both
def test_updates_may_change_the_symmetry(solver):
    method = solver(flow("quad", 20, 0)[0])
    for peclet in 5, 50, 0:
        method.update(matrix := flow("quad", 20, peclet)[0])
        b = load(matrix)
        assert residual(matrix.T, method.solve(b, guess=b / 99, transposed=True), b) <= 1e-10


@both
def test_threads_and_copies_give_the_same_bits(solver):
    matrix = flow("triangle", 50, 20)[0]
    method, b = solver(matrix), load(matrix, 8)
    with ThreadPoolExecutor(4) as pool:
        answers = list(pool.map(lambda i: method.solve(b, transposed=i % 2), range(8)))
    twin = pickle.loads(pickle.dumps(method))
    for i, answer in enumerate(answers):
        assert np.array_equal(answer, twin.solve(b, transposed=i % 2))
