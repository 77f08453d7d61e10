"""What the linear algebra takes from numba, PyAMG and BLAS beyond their promises."""

import sys
import types
from contextlib import contextmanager

import numpy as np
import pyamg.amg_core
import scipy.sparse as sp

from sparsefem import machine
from sparsefem.linalg.compiled import decorators, lanes, substitution
from sparsefem.linalg.multigrid import hierarchy


def test_a_cached_kernel_is_stamped_with_what_it_takes_from_other_files(tmp_path, monkeypatch):
    stamp, name = decorators._stamp.__wrapped__, substitution.__name__
    assert decorators._stamp(name) in substitution.forward._cache._cache_file._source_stamp
    stamps = [stamp(name), stamp(name)]
    monkeypatch.setattr(lanes, "WIDTH", 16)
    stamps.append(stamp(name))
    (tmp_path / "lanes.py").write_text("# Another release.")
    monkeypatch.setattr(lanes, "__file__", str(tmp_path / "lanes.py"))
    assert len({*stamps, stamp(name)}) == 3


def test_the_splitting_needs_no_private_routine(monkeypatch):
    links = sp.diags_array([np.ones(8, np.int8)] * 2, offsets=[-1, 1], dtype=np.int8).tocsr()
    quick = hierarchy._split(links)
    monkeypatch.setitem(sys.modules, pyamg.amg_core.__name__, None)
    assert hierarchy._split(links).tolist() == quick.tolist() == [0, 1] * 4 + [0]


def test_a_blas_that_is_loaded_under_the_limit_is_kept_too(monkeypatch):
    threads = {"numpy": 4}

    class Pools:
        def __init__(self):
            self.seen = list(threads)

        @contextmanager
        def limit(self, limits, user_api):
            before = {name: threads[name] for name in self.seen}
            threads.update(dict.fromkeys(before, limits))
            yield
            threads.update(before)

    monkeypatch.setattr(machine, "ThreadpoolController", Pools)
    machine._thread_pools.cache_clear()
    with machine.one_blas_thread():
        threads["late"] = 8
        monkeypatch.setitem(sys.modules, "late", types.ModuleType("late"))
        machine.extend_blas_limit()
        within = dict(threads)
    machine._thread_pools.cache_clear()
    assert (within, threads) == ({"numpy": 1, "late": 1}, {"numpy": 4, "late": 8})
