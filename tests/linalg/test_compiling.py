import os
import subprocess
import sys

import pytest

SMALL = """
import sys, sparsefem as sf
for observe in None, sf.Sensors([[0.2, 0.3], [0.6, 0.5], [0.4, 0.8]], [0.05, 0.1]):
    model = sf.Heat(sf.rectangle(50), 0.1, 20, observe=observe)
    data = model.forward(sf.Spikes([[0.3, 0.6]], [1]))
    assert sf.solve(model, data, sf.PointSources(1e-3)).converged
assert "numba" not in sys.modules
"""

COMPILING = """
import sys, numpy as np
from sparsefem.linalg.compiled import kernels
sys.stderr.isatty = lambda: {terminal}
kernels.dot(np.ones(3), np.ones(3), np.ones(1))
kernels.rescale(np.ones(3), np.ones(3), np.ones(3))
"""


def test_a_small_job_loads_no_compiler():
    subprocess.run([sys.executable, "-c", SMALL], check=True)


@pytest.mark.parametrize(("terminal", "notices"), [(True, [1, 0]), (False, [0])])
def test_a_terminal_hears_of_compiling_once(tmp_path, terminal, notices):
    command = [sys.executable, "-c", COMPILING.format(terminal=terminal)]
    for expected in notices:
        variables = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
        run = subprocess.run(command, env=variables, capture_output=True, text=True, check=True)
        assert run.stderr.count("is compiling") == expected
