"""Users' subclasses keep what they replace."""

import numpy as np
import pytest

import sparsefem as sf

SENSORS = sf.Sensors(np.random.default_rng(0).uniform(0.1, 0.9, (20, 2)), [0.01, 0.02])
TRUTH = sf.Spikes([[0.25, 0.5]], [2])


class Warm(sf.Heat):
    def forward(self, u):
        return super().forward(u) + 20


class OnlyLeft(sf.PointSources):
    def atoms(self, model):
        return LeftAtoms(super().atoms(model), model.mesh)


class LeftAtoms:
    parameters = 2

    def __init__(self, atoms, mesh):
        self._atoms, self._left = atoms, mesh.p[0] < 0.2
        self.estimate, self.columns = atoms.estimate, atoms.columns

    def peaks(self, dual):
        return self._atoms.peaks(dual * self._left)


def test_a_subclass_of_a_model_keeps_its_forward():
    model = Warm(sf.rectangle(12), 0.02, 10, observe=SENSORS)
    found = sf.solve(model, model.forward(TRUTH), sf.PointSources(1e-4)).sources
    assert found.positions == pytest.approx(TRUTH.positions, abs=1e-3)
    assert found.weights == pytest.approx(TRUTH.weights, rel=1e-3)


def test_a_subclass_of_a_regulariser_keeps_its_atoms_and_its_weight_rule():
    model = sf.Heat(sf.rectangle(12), 0.02, 10, observe=SENSORS)
    result = sf.solve(model, model.forward(TRUTH), OnlyLeft(), noise=0.01)
    assert result.converged
    assert result.estimate.positions[:, 0].max() < 0.2
