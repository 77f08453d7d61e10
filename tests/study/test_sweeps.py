import os
from functools import partial

import joblib
import pytest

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
