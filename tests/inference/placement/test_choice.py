"""The choice, its bound and its errors, against brute force and closed forms."""

import itertools

import numpy as np
import placements
import pytest
from scipy.optimize import minimize
from scipy.spatial.distance import pdist

import sparsefem as sf
from sparsefem.inference.placement.information import Block, Information, products, variances
from sparsefem.inference.placement.relaxation import relaxed
from sparsefem.inference.placement.room import Room
from sparsefem.inference.placement.search import Search

PLATE = placements.plate(insulated=True, cells=24)


def quiet(words):
    pass


def random_information(seed, sizes=(3, 5)):
    """Few readings of very different sizes, so that a greedy choice fails."""
    random, blocks = np.random.default_rng(seed), []
    for block, size in enumerate(sizes):
        rows = random.normal(size=(4, size, 2, 13)) * np.exp(random.normal(2, 1, (4, 1, 1, 13)))
        blocks.append(Block(products(rows), 2, random.uniform(1, 2, 4), 4 * block + np.arange(4)))
    return Information(blocks, 4 * len(sizes))


@pytest.mark.parametrize(("size", "wanted"), [(1, 1), (3, 2), (4, 4), (7, 2)])
def test_variances_are_those_of_the_inverse(size, wanted):
    sums = products(np.random.default_rng(size).normal(size=(5, size, 3, 2)))
    inverses = np.linalg.inv(sums.transpose(0, 3, 1, 2) + np.eye(size))
    expected = np.trace(inverses[..., -wanted:, -wanted:], axis1=2, axis2=3)
    assert variances(sums, wanted) == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(4))
def test_the_search_finds_the_best_that_is_allowed_and_the_bound_lies_below(seed):
    information, keep = random_information(seed), np.arange(seed % 2)
    points, spacing = np.random.default_rng(seed).random((13, 2)), 0.2 * (seed > 1)
    layouts = [
        np.array(own)
        for own in itertools.combinations(range(13), 4)
        if own[0] < 13 - 12 * len(keep)
    ]
    best = min(information.cost(own) for own in layouts if pdist(points[own]).min() >= spacing)
    relaxation = relaxed(information, 4, keep, quiet)
    chosen = Search(Room(points, 4, keep, spacing), relaxation, quiet).best(information)
    assert information.cost(chosen) == pytest.approx(best)
    assert relaxation.bound <= min(map(information.cost, layouts))


def test_the_bound_is_the_minimum_of_the_relaxation():
    information = random_information(7)

    def cost(shares):
        sums = (own.costs(np.tensordot(shares, own.table, 1)) for own in information.blocks)
        return np.log(np.concatenate(list(sums)).mean())

    total = {"type": "eq", "fun": lambda shares: shares.sum() - 5}
    least = np.exp(minimize(cost, np.full(13, 5 / 13), bounds=[(0, 1)] * 13, constraints=total).fun)
    assert 0.995 * least < relaxed(information, 5, np.arange(0), quiet).bound <= least


def test_of_13_candidates_it_takes_the_best():
    model = PLATE.model(np.random.default_rng(1).uniform(0.05, 0.95, (13, 2)))
    scenarios = PLATE.sources(12, 2)
    best, indices = placements.best_of_all(model, scenarios, 5, 0.05)
    layout = sf.choose_sensors(model, scenarios, 5, noise=0.05)
    assert layout.indices.tolist() == indices.tolist()
    assert layout.error == pytest.approx(best, 1e-3)
    assert 0.5 * best < layout.bound <= best


def test_the_errors_are_those_of_the_closed_form_and_of_the_misses():
    site = placements.plate(insulated=False, cells=32)
    scenarios, fresh = site.sources(120, 0), site.sources(100, 1)
    model = site.model(placements.grid(np.linspace(0.1, 0.9, 9)))
    layout = sf.choose_sensors(model, scenarios, 9, noise=site.noise)
    points = layout.sensors.points
    assert layout.errors == pytest.approx(site.errors(points, scenarios), 0.2)
    assert layout.error == pytest.approx(site.error(points, scenarios), 0.05)
    assert site.error(site.regular, fresh) > 1.3 * site.error(points, fresh)
    finer = placements.plate(insulated=False, cells=64)
    scores = finer.misses(points, fresh[:8]) / site.errors(points, fresh[:8])
    assert 0.5 < np.sqrt(np.mean(scores**2)) < 1.5


def test_piezometers_fix_an_aquifer_better_than_even_ones():
    scenarios = placements.aquifers(2, 0)
    layout = sf.choose_sensors(
        placements.pumping(placements.RADII), scenarios, 4, noise=0.002, spacing=25
    )
    radii = layout.sensors.points[:, 0]
    own, even = (
        placements.pumping_errors(r, scenarios, 0.002) for r in (radii, np.linspace(10, 1e3, 4))
    )
    assert (own < even).all()
    assert layout.error == pytest.approx(np.sqrt(np.mean(own**2)), 0.03)
    assert np.diff(radii).min() >= 25
    assert f"storage {100 * own[1]:.1f}"[:-1] in str(layout)


@pytest.mark.parametrize(("spacing", "most"), [(0.45, 9), (0.63, 5), (0.9, 4)])
def test_a_spacing_is_met_where_it_can_be(spacing, most):
    points = np.random.default_rng(0).permutation(placements.grid(np.linspace(0.05, 0.95, 7)))
    assert pdist(points[Room(points, most, np.arange(0), spacing).packed]).min() > spacing - 1e-9
    with pytest.raises(
        sf.InputError, match=f"spacing of {spacing} cannot be met by 10 .* has {most}"
    ):
        Room(points, 10, np.arange(0), spacing)
