"""A stored result must never outlive a change of what computed it."""

import importlib
import os
import sys

import pytest

import sparsefem as sf


@pytest.fixture
def project(tmp_path, monkeypatch):
    """Gives `run(script)`, which acts as a new process would, and `write(module, text)`."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    (tmp_path / "lab").mkdir()

    def forget():
        for name in [name for name in sys.modules if name.split(".")[0] == "lab"]:
            del sys.modules[name]
        importlib.invalidate_caches()

    def write(module, text):
        (path := tmp_path / "lab" / f"{module}.py").write_text(text)
        os.utime(path, (0, 0))

    def run(script, fresh=True, jobs=1):
        if fresh:
            forget()
        exec(script, names := {"__name__": "script"})
        return sf.sweep(names["job"], [1], jobs, tmp_path / "store")[0]

    yield run, write
    forget()


@pytest.mark.parametrize(
    "script",
    [
        "import lab.law\ndef job(x): return lab.law.rate(x)",
        "def job(x):\n  from lab.law import rate\n  return rate(x)",
        "import importlib\ndef job(x): return importlib.import_module('lab.l' + 'aw' * x).rate(x)",
        "from lab import law\njob = lambda x, m=law: getattr(m, 'ra' + 'te' * x)(x)",
        "def job(x):\n  import lab.front\n  return lab.front.outer(x)",
    ],
)
def test_an_edited_module_counts_however_it_is_reached(script, project, capsys):
    run, write = project
    write("front", "def outer(x):\n  from . import law\n  return law.rate(x)")
    for factor in 2, 2, 30:
        write("law", f"K = {factor}\ndef rate(x): return print('ran') or K * x")
        assert run(script) == factor
    assert capsys.readouterr().out.count("ran") == 2


def test_old_code_is_not_stored_under_the_name_of_the_edited_file(project):
    run, write = project
    script = "def job(x): return __import__('lab.l' + 'aw' * x).law.K"
    write("law", "K = 2")
    assert run(script) == 2
    write("law", "K = 3")
    assert run(script, fresh=False) == 2  # Python keeps what it has loaded.
    assert run(script) == 3


@pytest.mark.parametrize(
    "script",
    [
        "import lab.law\nlab.law.K = {}\ndef job(x): return lab.law.K",
        "import lab.law\nlab.law.K = {}\ndef job(x):\n  from lab.law import K\n  return K",
        "from lab import law\nlaw.K = {}\nget = lambda m: m.K\ndef job(x): return get(law)",
        "def job(x): return job.k\njob.k = {}",
        "K1 = {}\ndef job(x): return globals()['K' + str(x)]",
        "D = dict.fromkeys([{0}, 5 - {0}])\ndef job(x): return next(iter(D))",
        "import os\nos.environ['LAB_K'] = '{}'\ndef job(x): return int(os.environ['LAB_K'])",
        "import functools\nclass A:\n  k = functools.cached_property(lambda _: 0)\n"
        "a = A()\na.k = {}\ndef job(x): return a.k",
    ],
)
def test_a_value_counts_wherever_it_is_kept(script, project, monkeypatch):
    monkeypatch.setenv("LAB_K", "")
    run, write = project
    write("law", "K = 0")
    assert [run(script.format(k)) for k in (2, 3)] == [2, 3]


def test_the_rest_of_the_script_does_not_count(project, capsys):
    run, _ = project
    for rest in "", "\nmore = 5\ndef draw(): pass":
        assert run("def job(x): return print('ran') or x" + rest) == 1
    assert capsys.readouterr().out == "ran\n"


def test_cases_that_hold_each_other(tmp_path):
    for k in 2, 3:
        outer = [k, inner := []]
        inner.append(outer)
        assert sf.sweep(lambda c: len(c) == 1 and c[0][0], [outer, inner], 1, tmp_path)[1] == k


def test_a_new_value_counts_after_a_failure(tmp_path):
    factors = [2, 0]

    def job(case):
        return factors[0] / factors[case]

    with pytest.raises(sf.SweepError):
        sf.sweep(lambda case: job(case) * factors[0], [0, 1], 1, tmp_path)
    factors[:] = 3, 1
    assert sf.sweep(lambda case: job(case) * factors[0], [0, 1], 1, tmp_path) == [3, 9]
