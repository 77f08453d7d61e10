import dataclasses
import functools
import os
import subprocess
import sys
import threading
import types
from functools import partial

import joblib
import numpy as np
import pytest
import scipy.sparse as sp
from scipy.sparse.linalg import splu

import sparsefem as sf
from sparsefem.machine import cores


def test_order_and_one_thread_for_each_worker():
    found = sf.sweep(
        lambda case: (case**2, cores(), os.getpid()), range(6), jobs=max(os.cpu_count(), 2)
    )
    assert [entry[:2] for entry in found] == [(case**2, 1) for case in range(6)]
    assert os.getpid() not in {entry[2] for entry in found}


def test_a_failed_case_loses_no_other_and_only_it_runs_again(tmp_path):
    calls, broken = [], {2}

    def job(case):
        calls.append(case)
        return 1 / (case not in broken) * case

    with pytest.raises(sf.SweepError, match="ZeroDivisionError") as raised:
        sf.sweep(job, [1, 2, 3], jobs=1, store=tmp_path)
    assert (raised.value.results, list(raised.value.failures)) == ([1, None, 3], [1])
    broken.clear()
    assert sf.sweep(job, [3, 2, 1], jobs=1, store=tmp_path) == [3, 2, 1]
    assert calls == [1, 2, 3, 2]


def test_functions_that_share_a_store_stay_apart(tmp_path):
    functions = lambda x: x + 1, lambda x: x + 2, partial(pow, 2), partial(pow, 3)
    assert [sf.sweep(f, [3], 1, tmp_path) for f in functions] == [[4], [5], [8], [27]]


@pytest.mark.filterwarnings("ignore")
def test_on_a_dask_cluster():
    from distributed import Client, LocalCluster, get_worker

    def job(weight):
        model = sf.Linear([[1.0]])
        return sf.solve(model, [3], sf.MinimumEffort(weight)), get_worker().address

    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "dashboard_address": None,
        "host": "127.0.0.1",
    }
    with LocalCluster(**options) as cluster, Client(cluster), joblib.parallel_config("dask"):
        found = sf.sweep(job, [1, 2])
    assert [result.estimate[0] for result, _ in found] == pytest.approx([2, 1])


def scaled(k):
    return lambda x: k * x


def with_default(k):
    def job(x, k=k):
        return k * x

    return job


def in_module(source):
    module = types.ModuleType("script")
    exec(source, vars(module))
    return module.job


@dataclasses.dataclass
class Scaler:
    k: int

    def __call__(self, x):
        return self.k * x

    def times(self, x):
        return self.k * x


def listed(k):
    factors = [{"k": np.array([k])}]
    return lambda x: factors[0]["k"][0] * x


def of_model(k):
    model = sf.Linear([[1.0 * k]])
    return lambda x: model.forward([x])[0]


@pytest.mark.parametrize(
    "make",
    [
        scaled,
        with_default,
        listed,
        of_model,
        Scaler,
        lambda k: Scaler(k).times,
        lambda k: functools.cache(scaled(k)),
        lambda k: in_module(f"job = lambda x: [{k} * y for y in [x]][0]"),
        lambda k: in_module(f"K = {k}\ndef job(x): return K * x"),
        lambda k: in_module(f"def inner(x): return {k} * x\ndef job(x): return inner(x)"),
        lambda k: in_module(f"class A:\n  k = {k}\ndef job(x): return A.k * x"),
    ],
)
def test_a_function_counts_by_all_that_it_refers_to(make, tmp_path):
    assert [sf.sweep(make(k), [1, 2], 1, tmp_path) for k in (2, 3, 2)] == [[2, 4], [3, 6], [2, 4]]
    assert len(list(tmp_path.iterdir())) == 4


def test_a_change_in_place_counts_but_a_log_of_calls_does_not(tmp_path):
    factors, calls = [2], []
    for factors[0] in 2, 2, 3:
        found = sf.sweep(lambda x: calls.append(x) or factors[0] * x, [5], 1, tmp_path)
        assert found == [5 * factors[0]]
    assert calls == [5, 5]


def test_what_cannot_be_compared_is_never_taken_for_equal(tmp_path):
    for k in 2.0, 4.0:
        factors = splu(sp.csc_array([[k]]))
        with pytest.warns(UserWarning, match="SuperLU"):
            assert sf.sweep(
                partial(lambda f, x: f.solve(np.array([x]))[0], factors), [8.0], 1, tmp_path
            ) == [8 / k]
    with pytest.raises(sf.InputError, match="SuperLU"):
        sf.sweep(id, [factors], 1, tmp_path)


SENSORS = sf.Sensors([[0.3, 0.4], [0.6, 0.6]], [0.1, 0.2])


@pytest.mark.parametrize(
    ("make", "regulariser"),
    [
        (lambda k: sf.Heat(sf.rectangle(4), 0.2, 4, k, observe=SENSORS), sf.PointSources(0.01)),
        (lambda k: sf.Wave(sf.rectangle(4), [[0.4, 0.4]], 1, 4, speed=k), sf.TotalVariation(1)),
        (lambda k: sf.Diffusion(sf.rectangle(4), k), sf.Haar(1e-3)),
        (lambda k: sf.Transport(sf.rectangle(4), SENSORS, conductivity=k), sf.PointSources(0.01)),
        (lambda k: sf.Kernel(lambda x: np.cos(k * x * [1, 2, 3]), 0, 1), sf.PointSources(0.01)),
    ],
)
def test_use_does_not_change_a_model(make, regulariser, tmp_path):
    def job(model):
        result = sf.solve(model, np.full(model.data_shape, 0.01), regulariser)
        return model.forward(result.estimate)

    used = make(1)
    for model, files in (used, 1), (used, 1), (make(1), 1), (make(1 + 1e-12), 2):
        sf.sweep(job, [model], 1, tmp_path)
        assert len(list(tmp_path.iterdir())) == files


def test_another_process_finds_the_same_cases(tmp_path):
    script = (
        "import sys, sparsefem as sf\n"
        "job = lambda case: print('ran') or ('a' in {'a', 'b', 'c'}, len(case))\n"
        "sf.sweep(job, [frozenset('abcdef'), {'x': {'y', 'z'}}], 1, sys.argv[1])"
    )
    runs = [
        subprocess.check_output(
            [sys.executable, "-c", script, tmp_path], env=os.environ | {"PYTHONHASHSEED": seed}
        ).count(b"ran")
        for seed in "12"
    ]
    assert runs == [2, 0]


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_result_that_does_not_pickle_fails_alone(jobs, tmp_path):
    def job(case):
        return threading.Lock() if case == 1 else lambda: case

    for _ in range(2):
        with pytest.raises(
            sf.SweepError, match=r"1 of 3 .*\n.*could not be sent or stored"
        ) as raised:
            sf.sweep(job, range(3), jobs, tmp_path)
        assert [result and result() for result in raised.value.results] == [0, None, 2]


def test_results_that_hold_a_lambda_are_stored(tmp_path):
    model = sf.Kernel(lambda x: np.cos(x * np.arange(9)), 0, 3)
    data = model.forward(sf.Spikes([[1]], [1]))
    first, second = (
        sf.sweep(lambda w: sf.solve(model, data, sf.PointSources(w)), [0.1, 0.2], 1, tmp_path)
        for _ in range(2)
    )
    assert [str(result) for result in first] == [str(result) for result in second]
    assert len(list(tmp_path.iterdir())) == 2
    assert second[0].refit().estimate.weights == pytest.approx([1])


@pytest.mark.parametrize(("release", "times"), [("steady", None), ("lasting", [1])])
def test_use_does_not_change_a_transport_case(release, times, tmp_path):
    model = sf.Transport(sf.rectangle(4), sf.Sensors([[0.5, 0.5]], times), release=release)
    for _ in range(2):
        sf.sweep(lambda m: m.forward(sf.Spikes([[0.3, 0.3]], [1])), [model], jobs=1, store=tmp_path)
    assert len(list(tmp_path.iterdir())) == 1
