import cases
import numpy as np
import pytest
import scipy.sparse as sp
from scipy.sparse.linalg import aslinearoperator

import sparsefem as sf

MATRIX = np.random.default_rng(0).standard_normal((6, 9, 2)) @ [1, 1j]
EDGES = np.linspace(0, 1, 10) ** 2


@pytest.mark.parametrize(
    "make",
    [
        lambda: cases.deconvolution()[0],
        lambda: cases.fourier()[0],
        lambda: cases.problem_a()[0],
        lambda: cases.moving([[[0.2, 0.2], [0.8, 0.8]]], [1], frames=5)[0],
        lambda: sf.Quadratic(MATRIX),
        lambda: sf.Quadratic(MATRIX.real),
        lambda: sf.Linear(MATRIX),
        lambda: sf.Linear(sp.coo_array(MATRIX.real), EDGES),
        lambda: sf.Linear(aslinearoperator(MATRIX), EDGES),
        lambda: sf.Linear(MATRIX.real, shape=(3, 3)),
    ],
)
def test_adjoint(make):
    assert sf.check_adjoint(make()) < 1e-12


@pytest.mark.parametrize(
    ("kernel", "primitive", "accuracy"),
    [
        (lambda t: np.cos(900 * t), lambda t: np.sin(900 * t) / 900, 1e-14),
        (lambda t: 1.0 * (t > 0.6180), lambda t: max(t - 0.6180, 0), 1e-14),
        (lambda t: np.abs(t - 0.7), lambda t: (t - 0.7) * abs(t - 0.7) / 2, 1e-14),
        (
            lambda t: 1 / np.cosh(np.minimum(abs(t - 0.55) * 5e3, 99)) ** 2,
            lambda t: np.tanh((t - 0.55) * 5e3) / 5e3,
            1e-14,
        ),
        (lambda t: t**-0.5, lambda t: 2 * t**0.5, 1e-6),
    ],
)
def test_integrals_against_closed_forms(kernel, primitive, accuracy):
    model = sf.Integrals(lambda t: kernel(t)[:, None], (0, 1))
    expected = 2 * (primitive(0.31) - primitive(0)) - (primitive(1) - primitive(0.31))
    assert model.forward(sf.Signal.steps([0, 0.31, 1], [2, -1]))[0] == pytest.approx(
        expected, abs=accuracy
    )


def test_kinks_and_slopes_are_integrated_exactly():
    u = sf.Signal((1, 3), 0, 2, kinks=sf.Spikes([2], [-3]))
    assert u([1.5, 3]) == pytest.approx([1, 1])
    assert sf.Integrals(lambda t: t[:, None] ** 0, (1, 3)).forward(u) == pytest.approx([2.5])
    assert sf.Linear(np.eye(2), [1, 2.5, 3]).forward(u) == pytest.approx([1.875 / 1.5, 1.25])


def test_quadratic_readings_and_their_conjugates():
    x = MATRIX[0].conj() + 1
    u = sf.LowRank([x], [2])
    expected = 2 * np.abs(MATRIX.conj() @ x) ** 2
    assert sf.Quadratic(MATRIX).forward(u) == pytest.approx(expected)
    assert sf.Quadratic(MATRIX).forward(np.asarray(u)) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("job", "cause"),
    [
        (lambda: sf.Integrals(lambda t: np.where(t > 0.9, np.nan, t)[:, None], (0, 1)), "NaN"),
        (lambda: sf.Integrals(lambda t: t, (0, 1)), r"\(n, readings\)"),
        (lambda: sf.Integrals(lambda t: np.array([t, t]), (0, 1)), r"\(n, readings\)"),
        (lambda: sf.Integrals(np.sin, (1, 0)), "increasing"),
        (lambda: sf.Kernel(np.sin, 0, 1, gradient=np.sin), "derivatives"),
        (lambda: sf.Kernel(np.sin, [0] * 4, [1] * 4), "one to three"),
        (lambda: sf.Kernel(np.sin, 0, 1).forward(sf.Spikes([2], [1])), "outside"),
        (lambda: sf.Linear(MATRIX, [0, 1]), "10 times"),
        (lambda: sf.Linear(MATRIX, shape=(2, 2)), "9 columns"),
        (lambda: sf.Signal((0, 1), jumps=sf.Spikes([2], [1])), "outside"),
        (lambda: sf.Signal((0, 1), [1, 2], jumps=sf.Spikes([0.5], [1])), "same channels"),
        (lambda: sf.Spikes([[0, 0]], [1, 2]), "for each weight"),
        (lambda: sf.Tracks([0, 1], np.zeros((1, 3, 2)), [1]), r"\(n, 2, dimension\)"),
    ],
)
def test_refusals(job, cause):
    with pytest.raises(sf.InputError, match=cause):
        job()
