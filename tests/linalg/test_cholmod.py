import sys

import numpy as np
import pytest
import scipy.sparse as sp
from reference import grid, matrices
from scipy.sparse.linalg import spsolve

import sparsefem as sf
from sparsefem.linalg import cholmod


@pytest.fixture(params=["installed", "missing"])
def solid(request, monkeypatch):
    if request.param == "missing":
        monkeypatch.setitem(sys.modules, "cvxopt", None)
    mass, stiffness = (sp.csr_array(matrix) for matrix in matrices(grid("hex", 12)))
    assert (cholmod.factorise(mass) is None) == (request.param == "missing")
    return mass, stiffness


def test_a_solid_agrees_with_scipy(solid):
    matrix = solid[0] + solid[1]
    b = np.random.default_rng(0).random((matrix.shape[0], 9))
    assert sf.Direct(matrix).solve(b) == pytest.approx(spsolve(matrix.tocsc(), b), rel=1e-9)


def test_indefinite_and_singular_solids_are_refused(solid):
    mass, stiffness = solid
    scales = sp.diags_array(np.linspace(1, 2, mass.shape[0]))
    for matrix in stiffness - 30 * mass, scales @ stiffness @ scales - 1e-13 * mass:
        with pytest.raises(sf.InputError, match="not positive definite"):
            sf.Direct(matrix)
