import numpy as np
import pytest
import scipy.sparse as sp
from pyamg.classical.interpolate import classical_interpolation
from pyamg.strength import classical_strength_of_connection
from reference import grid, matrices

from sparsefem.linalg.checks import canonical
from sparsefem.linalg.compiled.galerkin import descended
from sparsefem.linalg.multigrid.hierarchy import coarsenings


@pytest.mark.parametrize("density", [0.02, 0.6])
@pytest.mark.parametrize("seed", range(3))
def test_the_products_agree_with_dense_ones(density, seed):
    random = np.random.default_rng(seed)
    lower = np.tril(random.normal(size=(90, 90)) * (random.random((90, 90)) < density), -1)
    up = random.normal(size=(90, 40)) * (random.random((90, 40)) < 0.03)
    matrix = lower + lower.T + np.diag(diagonal := random.uniform(1, 2, 90))
    coupling, coarse = descended(canonical(matrix), diagonal, sp.csr_array(up))
    assert coupling.toarray() == pytest.approx(lower @ up, abs=1e-12)
    assert coarse.toarray() == pytest.approx(up.T @ matrix @ up, abs=1e-12)


@pytest.mark.parametrize(
    ("kind", "cells"), [("triangle", 20), ("quad", 20), ("tet", 6), ("hex", 6)]
)
def test_every_prolongation_keeps_constants(kind, cells):
    mesh = grid(kind, cells)
    matrix = canonical(matrices(mesh, 10 ** np.random.default_rng(0).random(mesh.t.shape[1]))[1])
    for coarsening in coarsenings(matrix, True):
        up = coarsening(matrix, matrix.diagonal())
        assert up.shape[1] < 0.7 * up.shape[0]
        assert up @ np.ones(up.shape[1]) == pytest.approx(1, rel=1e-10)


def test_classical_interpolation_agrees_with_pyamg():
    mesh = grid("quad", 20)
    matrix = canonical(matrices(mesh, 10 ** np.random.default_rng(0).random(mesh.t.shape[1]))[1])
    matrix = canonical(matrix + 1e-3 * sp.eye_array(matrix.shape[0]))  # Then only a copy weighs 1.
    up = coarsenings(matrix, True)[0](matrix, matrix.diagonal()).toarray()
    coarse = (up == 1).any(axis=1).astype(np.int32)
    assert coarse.sum() == up.shape[1]
    strong = classical_strength_of_connection(sp.csr_matrix(matrix), theta=0.25, norm="min")
    expected = classical_interpolation(sp.csr_matrix(matrix), strong, coarse)
    assert up == pytest.approx(expected.toarray(), abs=1e-12)
