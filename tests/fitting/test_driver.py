import pickle

import numpy as np
import pytest
from reference import small_heat

import sparsefem as sf
from sparsefem.fitting.fit import Fit

WEIGHT = sf.PointSources(0.02)


def interrupt(*_, **__):
    raise KeyboardInterrupt


def test_history_callback_and_silence(capfd):
    seen = []
    result = sf.solve(*small_heat(), WEIGHT, callback=seen.append)
    assert [step.iterations for step in seen] == list(range(result.iterations + 1))
    assert [step.objective for step in seen] == result.history["objective"].tolist()
    assert (result.history[-1].gap, result.history[-1].solves) == (result.gap, result.pde_solves)
    assert capfd.readouterr() == ("", "")


def test_a_progress_bar_on_request(capsys):
    sf.solve(*small_heat(), WEIGHT, progress=True)
    assert "objective" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("stop", "reason"), [(interrupt, "interrupted"), (lambda: True, "callback")]
)
def test_stopping_early_returns_the_best_so_far(stop, reason):
    with pytest.warns(sf.ConvergenceWarning, match=reason):
        result = sf.solve(*small_heat(), WEIGHT, callback=lambda r: r.iterations == 2 and stop())
    assert not result.converged
    assert result.objective == result.history.objective.min() < result.history.objective[0]
    assert str(result).startswith("NOT converged")


def test_an_interrupt_during_the_set_up(monkeypatch):
    monkeypatch.setattr(Fit, "prepared", interrupt)
    model, data = small_heat()
    with pytest.warns(sf.ConvergenceWarning, match="interrupted"):
        result = sf.solve(model, data, WEIGHT)
    assert result.objective == result.gap == pytest.approx(model.inner(data, data) / 2)


def test_a_tolerance_below_round_off_ends_honestly():
    model, data = small_heat()
    with pytest.warns(sf.ConvergenceWarning, match="round-off"):
        result = sf.solve(model, data, sf.PointSources(0.02), Unreachable())
    assert result.iterations < 100


class Unreachable(sf.Default):
    def __post_init__(self):
        object.__setattr__(self, "tolerance", -1)


def test_a_warm_start_has_nothing_left_to_do():
    model, data = small_heat()
    first = sf.solve(model, data, WEIGHT)
    again = sf.solve(model, data, WEIGHT, initial=first.estimate)
    assert again.iterations == 0
    assert again.objective == pytest.approx(first.objective, rel=1e-12)


def test_no_stale_state():
    model, data = small_heat(observe=sf.Sensors(np.random.default_rng(0).random((20, 2))))
    kept, before = data.copy(), model.adjoint(data)
    first = sf.solve(model, data, WEIGHT)
    sf.check_adjoint(model)
    for twin in model, pickle.loads(pickle.dumps(model)):
        second = sf.solve(twin, data, WEIGHT)
        assert second.estimate == first.estimate
        assert np.array_equal(twin.adjoint(data), before)
    assert np.array_equal(data, kept)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"data": np.full(441, np.inf)}, "finite"),
        ({"data": np.zeros(440)}, r"\(441,\)"),
        ({"data": np.full(441, np.nan)}, "no readings"),
        ({"data": np.r_[np.nan, np.ones(440)]}, "Sensors"),
        ({"data": "readings.csv"}, "numbers"),
        ({"data": np.ones(441) * 1j}, "real"),
        ({"regulariser": 0.1}, "PointSources"),
        ({"regulariser": sf.PointSources()}, "weight"),
        ({"solver": "FCGCG"}, "solver"),
        ({"noise": -1}, "positive"),
        ({"initial": sf.Spikes([[2, 2]], [1])}, "outside the mesh"),
        ({"model": None}, "forward"),
    ],
)
def test_bad_input_is_refused_before_any_solve(options, cause):
    model = sf.Heat(sf.rectangle(20), 0.01, 20)
    with pytest.raises(sf.InputError, match=cause):
        sf.solve(**{"model": model, "data": np.ones(441), "regulariser": WEIGHT} | options)
    assert model.pde_solves == 0


@pytest.mark.parametrize("weight", [0, -1, np.nan, np.inf, "1"])
def test_bad_weights(weight):
    with pytest.raises(sf.InputError, match="weight"):
        sf.PointSources(weight)
