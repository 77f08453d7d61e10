import numpy as np
import pytest

from sparsefem.linalg.gram import gram_triangle


def rows_with(condition):
    random = np.random.default_rng(0)
    left, right = (np.linalg.qr(random.standard_normal((n, 6)))[0] for n in (6, 3000))
    return (
        (left * np.geomspace(1, 1 / condition, 6)) @ right.T * np.geomspace(1e-30, 1e30, 6)[:, None]
    )


@pytest.mark.parametrize("condition", [1, 20, 1e3, 1e5])
@pytest.mark.parametrize("weighted", [False, True])
def test_it_keeps_the_digits_of_householder(condition, weighted):
    rows, weights = rows_with(condition), np.linspace(1, 1 + 2 * weighted, 3000)
    found = gram_triangle(rows, lambda left, right: left * weights @ right.T)
    expected = np.linalg.qr((rows * np.sqrt(weights)).T, mode="r")
    assert np.diag(found) == pytest.approx(np.abs(np.diag(expected)), rel=1e-10, abs=0)
    miss = found - np.sign(np.diag(expected))[:, None] * expected
    assert np.abs(miss / np.linalg.norm(expected, axis=0)).max() < 1e-11


@pytest.mark.parametrize("factor", [0, 1e-170, 1e170, np.nan])
def test_it_declines_what_it_cannot_square(factor):
    assert gram_triangle(rows_with(10) * factor) is None


def test_it_declines_rows_that_are_nearly_dependent():
    assert gram_triangle(rows_with(1e8)) is None
