"""Saving a run as it goes, and taking it up again."""

import hashlib
import math
import time
from collections.abc import Callable
from os import PathLike
from pathlib import Path

import numpy as np

from sparsefem.errors import InputError
from sparsefem.fitting.fit import Fit
from sparsefem.fitting.outliers import Tamed
from sparsefem.fitting.record import Context, Record
from sparsefem.io.results import read, save
from sparsefem.models.noise import white

_PROBES = 4
_EAGER = 30  # Every iteration is written up to here. Later, writing takes a tenth of the time.


class Checkpoint:
    """`earlier` is the result that the file holds, if there is one."""

    def __init__(self, path: str | PathLike[str], tamed: Tamed, context: Context) -> None:
        self._tamed, fit = tamed, tamed.fit
        self._path, self._due, self._count = Path(path).expanduser(), 0.0, 0
        if not self._path.parent.is_dir():
            raise InputError(f"The folder of the checkpoint, {self._path.parent}, does not exist.")
        readings = tamed.target.tobytes()
        if fit.declared is not None and not fit.declared._plain:
            # The last digits of whitened readings differ between machines.
            readings = np.where(fit.present, tamed.data, 0).tobytes() + b"".join(
                fit.declared._key()
            )
        digest = hashlib.sha256(readings + fit.present.tobytes())
        digest.update(repr((fit.data.shape, fit.misfit)).encode())
        probe = _probe(fit)
        self._fingerprint = " ".join([digest.hexdigest(), *map(str, probe)])
        self.earlier: Record | None = None
        if self._path.exists():
            self.earlier, fingerprint = read(self._path)
            hashed, *probed = (fingerprint or "").split(" ")  # Older files have no probe.
            if hashed != digest.hexdigest():
                raise self._refusal("other data or another misfit or noise")
            if self.earlier._context.model != context.model:
                raise self._refusal(f"the model {self.earlier._context.model}")
            if self.earlier._context.regulariser != context.regulariser:
                raise self._refusal(f"the regulariser {self.earlier._context.regulariser}")
            if not (self._has_misfit(self.earlier) and _alike(probed, probe)):
                raise self._refusal("a model that gives other readings")

    def __call__(self, result: Callable[[], Record]) -> None:
        """Write the result so far, if it is time to."""
        self._count += 1
        if self._count <= _EAGER or time.perf_counter() >= self._due:
            start = time.perf_counter()
            self.write(result())
            self._due = start + 10 * (time.perf_counter() - start)

    def write(self, result: Record) -> None:
        """Write a result now, unless the run was interrupted before it had one."""
        if len(result.history):
            save(self._tamed.restored(result), self._path, self._fingerprint)

    def _has_misfit(self, earlier: Record) -> bool:
        fit = self._tamed.fit
        fitted = fit.flat(fit.core.forward(earlier.estimate))
        tolerance = 1e-6 * earlier.objective + 1e-24 * fit.inner(fitted, fitted)
        return math.isclose(self._tamed.misfit(fitted), earlier.misfit, abs_tol=tolerance)

    def _refusal(self, difference: str) -> InputError:
        return InputError(
            f"The checkpoint {self._path} belongs to another problem, with {difference}. "
            "Give this run another path, or delete that file."
        )


def _probe(fit: Fit) -> list[float]:
    """A few numbers that tell models apart, as an empty estimate cannot."""
    core, random = fit.core, np.random.default_rng(0)
    if (sample := core.sample(random)) is not None:
        response = core.forward(sample)
    elif core.linear:
        response = core.adjoint(white(random, fit.data))
    else:
        return []  # No estimate of such a model is empty.
    if not isinstance(response, np.ndarray) or response.dtype.kind not in "fc":
        return []
    return [float(np.vdot(white(random, response), response).real) for _ in range(_PROBES)]


def _alike(stored: list[str], probe: list[float]) -> bool:
    if len(stored) != len(probe) or not probe:
        return True
    return math.dist(map(float, stored), probe) <= 1e-6 * math.hypot(*probe)
