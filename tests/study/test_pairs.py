"""Every model with every regulariser: a result to show, store and resume, or a refusal."""

import cases
import matplotlib.pyplot as plt
import numpy as np
import pytest

import sparsefem as sf

MATRIX, MESH = np.random.default_rng(0).standard_normal((12, 9)), sf.rectangle(4, element="quad")
SIGNALS = {"TotalVariation", "TGV", "IntegerLevels"}
MODELS = {
    "heat": (lambda: sf.Heat(MESH, 0.02, 5), {"PointSources", "MinimumEffort"}),
    "heater": (lambda: sf.Heat(MESH, 1, 8, actuators=[[0.4, 0.4]]), SIGNALS | {"MinimumEffort"}),
    "wave": (lambda: cases.wave(4, 8), SIGNALS | {"MinimumEffort"}),
    "diffusion": (lambda: sf.Diffusion(MESH), {"Haar", "Cosine"}),
    "kernel": (lambda: cases.problem_a()[0], {"PointSources"}),
    "frames": (
        lambda: sf.Frames(sf.Kernel(lambda x: np.cos(x * [0, 2, 4, 6]), 0, 1), [0, 0.5, 1]),
        {"MovingSources"},
    ),
    "integrals": (lambda: cases.fourier()[0], SIGNALS),
    "vector": (lambda: sf.Linear(MATRIX), {"MinimumEffort"}),
    "cells": (lambda: sf.Linear(MATRIX, np.linspace(0, 1, 10)), SIGNALS | {"MinimumEffort"}),
    "matrix": (lambda: sf.Linear(MATRIX, shape=(3, 3)), {"Trace"}),
    "quadratic": (lambda: sf.Quadratic(MATRIX), {"Trace"}),
}
REGULARISERS = [
    *(kind(1e-2) for kind in (sf.PointSources, sf.TotalVariation, sf.Trace, sf.MinimumEffort)),
    sf.TGV(1e-2, 1e-3),
    sf.IntegerLevels(1e-3, [0, 1, 3], 4),
    sf.MovingSources(0.05, 0.05),
    sf.Haar(1e-8),
    sf.Cosine(1e-8),
]


def simulated(model):
    random = np.random.default_rng(0)
    if isinstance(model, sf.Diffusion):
        return model.forward(1 + random.random(16))
    sample = model._core.sample(random)
    return sf.add_noise(
        model, model.forward(random.random(9) if sample is None else sample), 0.05, 0
    )


@pytest.mark.parametrize("regulariser", REGULARISERS, ids=lambda r: type(r).__name__)
@pytest.mark.parametrize("name", MODELS)
def test_pair(name, regulariser, tmp_path):
    make, served = MODELS[name]
    data = simulated(model := make())
    if type(regulariser).__name__ not in served:
        with pytest.raises(sf.InputError, match="These work together"):
            sf.solve(model, data, regulariser)
        return
    result = sf.solve(model, data, regulariser, checkpoint=tmp_path / "run.npz")
    r = model.forward(result.estimate) - data
    assert result.converged
    assert result.misfit == pytest.approx(model.inner(r, r) / 2, rel=1e-7)
    loaded = sf.load(tmp_path / "run.npz")
    assert (str(loaded), loaded.weight) == (str(result), result.weight)
    assert np.array_equal(loaded.dual, result.dual)
    assert np.array_equal(model.forward(loaded.estimate), model.forward(result.estimate))
    figure = loaded.plot(truth=result.estimate)
    figure.canvas.draw()
    plt.close(figure)
    resumed = sf.solve(model, data, regulariser, checkpoint=tmp_path / "run.npz")
    assert resumed.history.objective[0] == pytest.approx(result.objective, rel=1e-8)


@pytest.mark.parametrize(
    ("name", "regulariser", "solver"),
    [
        ("heat", sf.PointSources(1), sf.PDAJ()),
        ("heat", sf.PointSources(1), sf.FISTA()),
        ("wave", sf.TotalVariation(1), sf.SLIP()),
        ("wave", sf.TotalVariation(1), sf.GCG()),
        ("diffusion", sf.Haar(1), sf.FCGCG()),
    ],
)
def test_solvers_that_cannot_serve(name, regulariser, solver):
    with pytest.raises(sf.InputError, match="These work together"):
        sf.solve(model := MODELS[name][0](), simulated(model), regulariser, solver)
