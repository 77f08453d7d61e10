"""M x' + A x = b g(t), projected on a rational Krylov space, where it is small.

The space is spanned by products of (A + σM)⁻¹M with a few shifts σ, so its size depends on how many
decades the times span, and hardly on the mesh. Vectors are added until the solution settles.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy import linalg

from sparsefem.arrays import Floats, Sparse
from sparsefem.errors import ConvergenceError
from sparsefem.linalg.blocks import column_groups, in_threads
from sparsefem.linalg.functions.dense import Dense
from sparsefem.linalg.functions.dynamics import Diagonal, Modes, Response
from sparsefem.linalg.functions.projection import SETTLED, Projection, largest_change
from sparsefem.linalg.system import System

_ALIKE = 1e4  # The cancellation in a sum of modes, beyond which the small matrix stays whole.
_MOST_VECTORS, _SOLVE = 500, 1e-9


def shifts_for(earliest: float, latest: float) -> Floats:
    """About one shift for each decade of time."""
    decades = math.log10(latest / earliest)
    count = max(1, round(0.8 * decades + 0.6))
    return np.asarray(8 / earliest / 10 ** (decades * (np.arange(count) + 0.5) / count))


class Krylov:
    """Projects with `solvers` for A + σM, one for each of the `shifts`; or with the transposes."""

    def __init__(
        self, matrices: tuple[Sparse, Sparse], shifts: Floats, solvers: list[System], flip: bool
    ) -> None:
        self.mass, self.stiffness = (matrix.T.tocsr() if flip else matrix for matrix in matrices)
        self.shifts, self._solvers, self._flip = shifts, solvers, flip
        self.symmetric = all(solver.symmetric for solver in solvers)

    def project(
        self,
        loads: Sparse,
        response: Response,
        finish: Callable[[int, Projection], Projection],
        expected: list[int] | None = None,
        settled: float = SETTLED,
    ) -> list[Projection]:
        """One projection for each row of `loads`. `finish` gets each as soon as it has settled.

        None is judged before it nears the size that is `expected` of it, from a similar problem.
        Those sizes are then changed to what the next one may expect.
        """

        def of_group(rows: slice) -> list[Projection]:
            block = (loads if rows == slice(0, loads.shape[0]) else loads[rows]).toarray()
            sizes = [0] * len(block) if expected is None else expected[rows]
            spaces = [_Space(self, load, settled) for load in block]
            done = self._grown(
                spaces, response, lambda i, found: finish(rows.start + i, found), sizes
            )
            if expected is not None:
                expected[rows] = sizes
            return [done[index] for index in sorted(done)]

        groups = in_threads(of_group, column_groups(loads.shape[0]), loads.shape[1])
        return [projection for group in groups for projection in group]

    def _grown(
        self,
        spaces: list["_Space"],
        response: Response,
        finish: Callable[[int, Projection], Projection],
        expected: list[int],
    ) -> dict[int, Projection]:
        busy, done, size, count = dict(enumerate(spaces)), {}, 0, len(self._solvers)
        spaces.clear()  # Each basis is freed once it has settled.
        while busy:
            # Every round takes all shifts, or a time that one of them serves could seem settled.
            for _ in range(_round(size, count)):
                growing = [space for space in busy.values() if not space.complete]
                if growing:
                    block = np.column_stack([space.next_load() for space in growing])
                    solved = self._solvers[size % count].solve(block, _SOLVE, transposed=self._flip)
                    for space, vector in zip(growing, solved.T.copy(), strict=True):
                        space.add(vector)
                size += 1
            for index, space in list(busy.items()):
                if size + _round(size, count) < expected[index] and not space.complete:
                    continue
                if (found := space.settled(response)) is not None:
                    done[index] = finish(index, found)
                    spare = size <= expected[index] and space.change < SETTLED / 100
                    expected[index] = 3 * size // 4 if spare else size
                    del busy[index]
        return done


def _round(size: int, shifts: int) -> int:
    """The vectors that are added before the next judgement."""
    return shifts * math.ceil(max(4, size / 8, 8 * (size == 0)) / shifts)


class _Space:
    """The basis for one load, with the projected matrices."""

    def __init__(self, krylov: Krylov, load: Floats, enough: float) -> None:
        self._krylov, self._load, self._enough, self._size = krylov, load, enough, 0
        self._store = np.empty((min(48, len(load)), len(load)))
        self._small = np.zeros((2, 0, 0))
        self._modes = Modes(Diagonal(np.zeros(0)), np.zeros((0, 0)))
        self._solution: Floats | None = None
        self.complete, self.change = not load.any(), math.inf

    def next_load(self) -> Floats:
        if not self._size:
            return self._load
        return np.asarray(self._krylov.mass @ self._store[self._size - 1])

    def add(self, vector: Floats) -> None:
        basis = self._store[: self._size]
        vector /= np.abs(vector).max()
        before, recent = np.linalg.norm(vector), basis[-3:]
        # Most of it lies in the last vectors. Without that, one pass over all seldom loses digits.
        vector -= (recent @ vector) @ recent
        norm = np.linalg.norm(vector)
        for _ in range(2):
            vector -= (basis @ vector) @ basis
            last, norm = norm, np.linalg.norm(vector)
            if norm > 0.3 * last:
                break
        if norm < 1e-14 * before:
            self.complete = True
            return
        if self._size == len(self._store):
            self._store = np.concatenate([basis, np.empty((self._size // 2, len(vector)))])
        self._store[self._size] = vector / norm
        self._size += 1
        self.complete = self._size == len(vector)

    def settled(self, response: Response) -> Projection | None:
        """The projection, unless it needs more vectors."""
        old, size = self._modes, self._size
        self._modes = new = self._projected() if size else old
        earlier = new if self.complete else old.seen(np.eye(size, len(old.amplitudes)))
        with np.errstate(all="ignore"):
            before, self._solution = self._solution, (solution := new.at(response))
            before = solution if self.complete else solution[:0] if before is None else before
            self.change = change = largest_change(solution, before)
        if change <= self._enough:
            return Projection(self._store[:size], new, earlier)
        if (size >= _MOST_VECTORS and len(before)) or self.complete:
            raise ConvergenceError(
                f"The readings do not settle: after {size} vectors the projection still changes by "
                f"{change:.1g} of their size. The flow is too strong for the conductivity over "
                "this time, or the solution grows. Use fewer cells along the flow, a "
                "conductivity that includes the dispersion, or a shorter time."
            )
        return None

    def _projected(self) -> Modes:
        krylov, basis, known = self._krylov, self._store[: self._size], self._small.shape[1]
        old, self._small = self._small, np.empty((2, self._size, self._size))
        self._small[:, :known, :known] = old
        fresh = np.ascontiguousarray(basis[known:].T)
        for small, matrix in zip(self._small, (krylov.mass, krylov.stiffness), strict=True):
            small[:, known:] = basis @ (matrix @ fresh)
            if krylov.symmetric:
                small[known:] = small[:, known:].T
            elif known:
                small[known:, :known] = (basis[:known] @ (matrix.T @ fresh)).T
        (mass, stiffness), load = self._small, basis @ self._load
        # In this form the slow modes are the large eigenvalues, so they keep all their digits.
        shift = math.sqrt(krylov.shifts.min() * krylov.shifts.max())
        if krylov.symmetric:
            values, shapes = linalg.eigh(mass, stiffness + shift * mass, check_finite=False)
            values, shares = np.maximum(values, 1e-16 / shift), load @ shapes
            return Modes(Diagonal(1 / values - shift), shapes * (shares / values))
        if isinstance(self._modes.dynamics, Diagonal):
            solved = np.linalg.solve(stiffness + shift * mass, np.column_stack([mass, load]))
            values, shapes = np.linalg.eig(solved[:, :-1])
            shares = np.linalg.solve(shapes, solved[:, -1])
            if np.abs(shares).sum() < _ALIKE * np.linalg.norm(solved[:, -1]):
                half = values.imag >= 0  # The others are their conjugates.
                amplitudes = shapes * (shares * (1 + (values.imag > 0)) / values)
                return Modes(Diagonal(1 / values[half] - shift), amplitudes[:, half])
        solved = np.linalg.solve(mass, np.column_stack([stiffness, load]))
        return Modes(Dense(solved[:, :-1], solved[:, -1]), np.eye(len(load)))
