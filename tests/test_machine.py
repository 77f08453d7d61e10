"""Work must fit the limit that `ulimit` sets, or be refused before it starts."""

import subprocess
import sys
import tracemalloc

import pytest

import sparsefem as sf
from sparsefem.models.evolution import compression

LIMITED = """
import resource, sparsefem as sf
def solved(steps):
    model = sf.Heat(sf.rectangle(3), 1, steps, actuators=[[0.4, 0.5]])
    data = model.forward(sf.Signal.steps([0, 0.5, 1], [0, 1]))
    return sf.solve(model, data, sf.TotalVariation(1e-8)).estimate([0.2, 0.8]).round(2).ravel()
solved(10)
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 300_000_000,) * 2)
print(abs(solved(4000)).tolist())
try:
    sf.rectangle(1000)
except sf.InputError as error:
    print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux enforces this limit.")
def test_a_limit_on_the_address_space():
    found, refusal = subprocess.check_output(
        [sys.executable, "-c", LIMITED], text=True
    ).splitlines()
    assert found == "[0.0, 1.0]"
    assert "ulimit" in refusal


def test_the_estimate_covers_the_compression():
    model = sf.Heat(sf.rectangle(8), 1, 300, actuators=[[0.4, 0.5], [0.7, 0.2]])
    data = model.forward(sf.Signal((0, 1), [1, 2]))
    tracemalloc.start()
    small, peak = model._core.compressed(data), tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert small is not None
    assert 0.5 < peak / (8 * compression._COPIES * 600**2) < 1.05
