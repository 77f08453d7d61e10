"""Functions of `mass⁻¹ stiffness`, as Chebyshev series in its shifted inverse.

S = (mass + shift · stiffness)⁻¹ mass has its eigenvalues θ = 1/(1 + shift · λ) in (0, 1] on every
mesh. A series in S therefore has a length and an error that are known beforehand and do not depend
on the mesh. It is exactly linear, has an exact transpose, and needs only three vectors.
"""

from collections.abc import Callable, Iterator

import numpy as np

from sparsefem.arrays import EPSILON, Floats, Sparse
from sparsefem.linalg.blocks import ROWS_FOR_KERNELS, WIDTH
from sparsefem.linalg.products import Product
from sparsefem.linalg.system import System

ACCURACY = 1e-13
_LONGEST = 2**14

Functions = Callable[[Floats], Floats]
"""Takes eigenvalues λ `(n,)` to the values of some functions, `(functions, n)`."""


def expand(functions: Functions, shift: float, longest: int = _LONGEST) -> Floats | None:
    """Coefficients `(functions, terms)` of f(λ)/θ in Tⱼ(2θ - 1); None if `longest` are too few.

    The division by θ stands for the first solve, which turns a load into a field.
    """
    top = np.abs(functions(np.array([1e-30 / shift])))
    samples = 64
    while samples <= 2 * longest + 64:
        angles = np.pi * (np.arange(samples) + 0.5) / samples
        values = functions(np.tan(angles / 2) ** 2 / shift) / np.cos(angles / 2) ** 2
        spectrum = np.fft.rfft(np.hstack([values, values[:, ::-1]]))[:, :samples] / samples
        coefficients: Floats = (
            spectrum * np.exp(-0.5j * np.pi * np.arange(samples) / samples)
        ).real
        coefficients[:, 0] /= 2
        negligible = ACCURACY / 2 * top + 4 * EPSILON * values.max(axis=1, keepdims=True)
        needed = np.flatnonzero((np.abs(coefficients) > negligible).any(axis=0)).max(initial=0) + 1
        # A function can fall from λ = 0 so steeply that no sample sees it.
        seen = np.abs(coefficients.sum(axis=1, keepdims=True) - top) <= 1e-9 * top + 1e-300
        if needed < 0.75 * samples and seen.all():
            return coefficients[:, :needed]
        samples *= 2
    return None


class ShiftedInverse:
    """Applies series in S. `solver` solves with `mass + shift · stiffness`."""

    def __init__(self, mass: Sparse, solver: System) -> None:
        self.mass, self.weigh, self.solver = mass, Product(mass), solver
        # On a fine mesh, rounding the matrix's entries already costs more than `ACCURACY`.
        condition = solver.matrix.diagonal().sum() / mass.diagonal().sum()
        self.accuracy = float(np.clip(0.2 * EPSILON * condition, ACCURACY, 20 * ACCURACY))

    def terms(self, load: Floats, coefficients: Floats) -> Iterator[Floats]:
        """Tⱼ(2S - 1) applied to the field of `load`, for each column j of `coefficients`."""
        first, *later = self._tolerances(coefficients)
        full, own = load, slice(None)
        if load.ndim == 2 and 2 < load.shape[1] < WIDTH and len(load) >= ROWS_FOR_KERNELS:
            # Filled once, or else each product and each solve would do it.
            full, own = np.pad(load, [(0, 0), (0, WIDTH - load.shape[1])]), slice(load.shape[1])

        def solve(rhs: Floats, tolerance: float) -> Floats:
            self.solver.tally.add(load)
            return self.solver.method.solve(rhs, tolerance)[0]

        previous, current = None, solve(full, first)
        yield current[..., own]
        for tolerance in later:
            following = solve(self.weigh(current), tolerance)
            _recur(following, current, previous)
            previous, current = current, following
            yield current[..., own]

    def transposed(self, load: Callable[[int], Floats], coefficients: Floats) -> Floats:
        """The transpose of `terms`: the sum of term j of `load(j)`, by Clenshaw's recurrence."""
        *earlier, last = self._tolerances(coefficients)
        current = self.solver.solve(load(len(earlier)), last)
        previous = np.zeros_like(current)
        for j in reversed(range(len(earlier))):
            doubled = current * (2 if j else 1)
            following = self.solver.solve(load(j) + 2 * self.weigh(doubled), earlier[j])
            following -= doubled
            following -= previous
            previous, current = current, following
        return current

    def _tolerances(self, coefficients: Floats) -> list[float]:
        """A solve needs only as many digits as the terms that depend on it contribute."""
        tails = np.cumsum(np.abs(coefficients[:, ::-1]), axis=1)[:, ::-1]
        shares = (tails / np.maximum(tails[:, :1], 1e-300)).max(axis=0)
        return list((self.accuracy / np.maximum(shares, 20 * self.accuracy)).tolist())


def _recur(image: Floats, current: Floats, previous: Floats | None) -> None:
    """From S Tⱼ to Tⱼ₊₁ in place."""
    if previous is not None and image.shape[1:] == (WIDTH,) and len(image) >= ROWS_FOR_KERNELS:
        from sparsefem.linalg.compiled.sweeps import recur

        recur(image, current, previous)
        return
    image *= 2
    image -= current
    if previous is not None:
        image *= 2
        image -= previous
