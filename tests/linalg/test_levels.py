import numpy as np
import pytest
import scipy.sparse as sp
from pyamg.classical.interpolate import classical_interpolation
from pyamg.strength import classical_strength_of_connection
from reference import grid, matrices

from sparsefem.linalg.blocks import in_turn
from sparsefem.linalg.checks import canonical
from sparsefem.linalg.multigrid.hierarchy import rungs
from sparsefem.linalg.multigrid.level import descended


def ways(matrix, grid=True):
    return [rung.coarsening for rung in rungs(matrix, matrix.diagonal(), True, grid)]


@pytest.mark.parametrize(("size", "reach"), [(90, 90), (900, 60)], ids=["whole", "halves"])
@pytest.mark.parametrize("seed", range(3))
def test_a_level_agrees_with_dense_products(size, reach, seed):
    random = np.random.default_rng(seed)
    links = random.normal(size=(size, size)) * (random.random((size, size)) < 0.7)
    links = np.triu(np.tril(links, -1), -reach)
    up = random.normal(size=(size, 70)) * (random.random((size, 70)) < 0.03)
    matrix = links + links.T + np.diag(diagonal := random.uniform(50, 100, size))
    scale = diagonal**-0.5
    level, coarse, pivots = descended(canonical(matrix), scale, sp.csr_array(up + np.eye(size, 70)))
    up += np.eye(size, 70)
    assert coarse.toarray() == pytest.approx(up.T @ matrix @ up, abs=1e-10)
    assert pivots == pytest.approx(coarse.diagonal())
    assert (len(level._seam) > 0) == (reach < size)

    turn = (np.arange(size) - level._seam.stop) % size
    lower = np.where(turn < turn[:, None], matrix, 0)
    coupling, lower = scale[:, None] * lower @ up / np.sqrt(pivots), np.outer(scale, scale) * lower
    x, below = random.normal(size=size).astype(np.float32), np.ones((2, 70), np.float32)
    swept = np.linalg.solve(np.eye(size) + lower, x)
    level.descend(x, below, in_turn)
    assert below[0] == pytest.approx(-coupling.T @ swept, abs=1e-4)
    level.ascend(x, below[0], in_turn)
    back = np.linalg.solve(np.eye(size) + lower.T, swept - coupling @ below[0])
    assert x == pytest.approx(back, abs=1e-4)


@pytest.mark.parametrize(
    ("kind", "cells"), [("triangle", 20), ("quad", 20), ("tet", 6), ("hex", 6)]
)
def test_every_prolongation_keeps_constants(kind, cells):
    mesh = grid(kind, cells)
    matrix = canonical(matrices(mesh, 10 ** np.random.default_rng(0).random(mesh.t.shape[1]))[1])
    for coarsening in *ways(matrix), *ways(matrix, grid=False):
        up = coarsening(matrix, matrix.diagonal())
        assert up.shape[1] < 0.7 * up.shape[0]
        assert up @ np.ones(up.shape[1]) == pytest.approx(1, rel=1e-10)


def test_classical_interpolation_agrees_with_pyamg():
    mesh = grid("quad", 20)
    matrix = canonical(matrices(mesh, 10 ** np.random.default_rng(0).random(mesh.t.shape[1]))[1])
    matrix = canonical(matrix + 1e-3 * sp.eye_array(matrix.shape[0]))  # Then only a copy weighs 1.
    up = ways(matrix)[0](matrix, matrix.diagonal()).toarray()
    coarse = (up == 1).any(axis=1).astype(np.int32)
    assert coarse.sum() == up.shape[1]
    strong = classical_strength_of_connection(sp.csr_matrix(matrix), theta=0.25, norm="min")
    expected = classical_interpolation(sp.csr_matrix(matrix), strong, coarse)
    assert up == pytest.approx(expected.toarray(), abs=1e-12)
