import numpy as np
import pytest
import scipy.sparse as sp

import sparsefem as sf
from sparsefem.models.evolution.remembered import ByNodes

PIXELS = sf.Sensors(np.random.default_rng(0).random((300, 2)), [0.001, 0.002])

FEW = sf.Sensors([[0.2, 0.3], [0.6, 0.5], [0.4, 0.8]], [0.05, 0.1])


def cores(observe):
    plain = sf.Heat(sf.rectangle(24), 0.002, 40, observe=observe)._core
    assert isinstance(plain.condensed()._stored, ByNodes)
    return plain, plain.condensed()


def points(core, positions):
    return core.space.locator.evaluation(np.array(positions), str)


@pytest.mark.parametrize("observe", [None, PIXELS])
def test_points_agree_with_fresh_solves_and_then_cost_none(observe):
    plain, kept = cores(observe)
    loads = points(plain, [[0.31, 0.52], [0.7, 0.01], [0, 0]])
    expected = plain.responses(loads)
    assert np.abs(kept.responses(loads) - expected).max() < 1e-12 * expected.max()
    before = kept.pde_solves
    kept.responses(points(plain, [[0.311, 0.521]]))
    assert kept.pde_solves == before


def test_bits_do_not_depend_on_what_is_kept():
    plain, kept = cores(PIXELS)
    forgetful = cores(PIXELS)[1]
    forgetful._stored._most = 9
    for positions in np.random.default_rng(0).uniform(0.4, 0.6, (8, 2, 2)):
        loads = points(plain, positions)
        assert np.array_equal(kept.responses(loads), forgetful.responses(loads))
    assert len(forgetful._stored._known) == 9


def test_a_whole_field_is_one_solve():
    plain, kept = cores(None)
    load = sp.csr_array(np.random.default_rng(0).random((1, plain.space.nodes)))
    assert np.array_equal(kept.responses(load), plain.responses(load))
    assert not kept._stored._known


@pytest.mark.parametrize(
    ("observe", "time"), [(None, 0.002), (None, 0.2), (PIXELS, 0.002), (FEW, 1)]
)
def test_adjoints_side_by_side_are_those_of_the_forward_map(observe, time):
    core = sf.Heat(sf.rectangle(24), time, 40, observe=observe)._core.condensed()
    data = np.random.default_rng(0).normal(size=(5, *core.data_shape))
    spikes = core.sample(np.random.default_rng(1))
    expected = [core.inner(r, core.forward(spikes)) for r in data]
    assert [core.pair(dual, spikes) for dual in core.adjoints(data)] == pytest.approx(expected)
