"""Saving a run as it goes, and taking it up again."""

import hashlib
import time
from collections.abc import Callable
from os import PathLike
from pathlib import Path

from sparsefem.errors import InputError
from sparsefem.fitting.fit import Fit
from sparsefem.fitting.record import Context, Record
from sparsefem.io.results import read, save

_EAGER = 30  # Every iteration is written up to here. Later, writing takes a tenth of the time.


class Checkpoint:
    """`earlier` is the result that the file holds, if there is one."""

    def __init__(self, path: str | PathLike[str], fit: Fit, context: Context) -> None:
        self._path, self._due, self._count = Path(path).expanduser(), 0.0, 0
        if not self._path.parent.is_dir():
            raise InputError(f"The folder of the checkpoint, {self._path.parent}, does not exist.")
        digest = hashlib.sha256(fit.target.tobytes() + fit.present.tobytes())
        digest.update(repr((fit.data.shape, fit.misfit)).encode())
        self._fingerprint = digest.hexdigest()
        self.earlier: Record | None = None
        if self._path.exists():
            self.earlier, fingerprint = read(self._path)
            if fingerprint != self._fingerprint:
                raise self._refusal("other data or another misfit")
            if self.earlier._context.model != context.model:
                raise self._refusal(f"the model {self.earlier._context.model}")
            if self.earlier._context.regulariser != context.regulariser:
                raise self._refusal(f"the regulariser {self.earlier._context.regulariser}")
            fitted = fit.flat(fit.core.forward(self.earlier.estimate))
            change = fit.loss(fit.target - fitted).value - self.earlier.misfit
            if not abs(change) <= 1e-6 * self.earlier.objective + 1e-24 * fit.inner(fitted, fitted):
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
            save(result, self._path, self._fingerprint)

    def _refusal(self, difference: str) -> InputError:
        return InputError(
            f"The checkpoint {self._path} belongs to another problem, with {difference}. "
            "Give this run another path, or delete that file."
        )
