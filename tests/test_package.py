import os
import runpy
import subprocess
import sys

import matplotlib.pyplot as plt
import pytest
from reference import ROOT

import sparsefem as sf
from sparsefem.linalg.compiled import decorators

SOLVE = """
import scipy.sparse, sparsefem
from sparsefem.linalg.compiled import kernels
line = scipy.sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (80, 80))
sparsefem.Multigrid(scipy.sparse.kronsum(line, line)).solve([1.0] * 6400)
print(sum(kernels.advance.stats.cache_hits.values()))
"""


def run(code):
    return subprocess.check_output([sys.executable, "-c", code], text=True, env=os.environ).strip()


def test_import_is_light():
    heavy = "{'matplotlib', 'numba', 'pyamg', 'meshio', 'joblib', 'scipy.optimize'}"
    assert run(f"import sys, sparsefem; print({heavy} & set(sys.modules))") == "set()"


def test_kernels_come_from_the_cache():
    exec(SOLVE, {})
    assert run(SOLVE) == "1"


def test_kernels_compile_where_nothing_can_be_cached():
    namespace = {}
    exec("def double(x): return 2 * x", namespace)  # No file, and so no place for a cache.
    assert decorators.kernel(namespace["double"])(21) == 42


def test_every_public_name_is_documented():
    for name in sf.__all__:
        assert len(getattr(sf, name).__doc__) > 30, name


@pytest.mark.parametrize("script", sorted((ROOT / "examples").glob("*.py")), ids=lambda p: p.stem)
def test_examples(script, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(script.parent)
    monkeypatch.setattr(sys, "argv", [str(script)])
    runpy.run_path(str(script), run_name="__main__")
    assert capsys.readouterr().out
    assert list(tmp_path.glob("*.png"))
    plt.close("all")
