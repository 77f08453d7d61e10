"""Times hypre's BoomerAMG through PETSc, for `multigrid.py`. It runs in any Python that has both.

Arguments: a matrix (.npz), a load (.npy), the tolerance, and the settings to try. It prints the
processor seconds of set-up and solve for each, as JSON.
"""

import json
import sys
import time
from pathlib import Path

import numpy as np
import scipy.sparse as sp

if sys.prefix == "/usr":  # Debian keeps petsc4py, for its own Python, beside each build of PETSc.
    sys.path += map(str, Path("/usr/lib/petscdir").glob("*/*real/lib/python3/dist-packages"))
from petsc4py import PETSc

LEAN = "coarsen_type HMIS, interp_type ext+i, P_max 4"
SETTINGS = {"default": "", "HMIS": LEAN, "aggressive": f"{LEAN}, agg_nl 1"}


def seconds(matrix, load, tolerance, setting):
    options = PETSc.Options(f"{setting}_pc_hypre_boomeramg_")
    for pair in filter(None, SETTINGS[setting].split(", ")):
        options.setValue(*pair.split())
    solver = PETSc.KSP().create()
    solver.setOptionsPrefix(f"{setting}_")
    solver.setOperators(
        PETSc.Mat().createAIJ(matrix.shape, csr=(matrix.indptr, matrix.indices, matrix.data))
    )
    solver.setType("cg")
    solver.setNormType(PETSc.KSP.NormType.UNPRECONDITIONED)
    solver.setTolerances(rtol=tolerance)
    solver.getPC().setType("hypre")
    solver.setFromOptions()
    x = np.zeros(len(load))
    vectors = [PETSc.Vec().createWithArray(array) for array in (load, x)]
    marks = [time.process_time()]
    for step in solver.setUp, lambda: solver.solve(*vectors):
        step()
        marks.append(time.process_time())
    assert np.linalg.norm(load - matrix @ x) <= 1.5 * tolerance * np.linalg.norm(load)
    return np.diff(marks).tolist()


if __name__ == "__main__":
    problem = sp.load_npz(sys.argv[1]), np.load(sys.argv[2]), float(sys.argv[3])
    print(json.dumps({name: seconds(*problem, name) for name in sys.argv[4:] or SETTINGS}))
