"""The matrices M and A of a transport problem, and the projections that are built with them."""

from collections.abc import Callable
from itertools import pairwise, starmap
from typing import NamedTuple

import numpy as np

from sparsefem.arrays import Floats, Sparse
from sparsefem.linalg.choice import make_solver
from sparsefem.linalg.functions.dynamics import Modes, Response
from sparsefem.linalg.functions.projection import SETTLED, Projection
from sparsefem.linalg.functions.rational import Krylov, shifts_for
from sparsefem.linalg.system import System, Tally
from sparsefem.machine import memory
from sparsefem.models.evolution.transport.courses import Course
from sparsefem.models.reuse import shelf

_WATCHED = 64  # The times at which a projection is judged.
_MARGIN = 6.0  # One that is kept for a calibration also serves times this much shorter and longer.
_IN_A_FLOW = 1.6  # Its fronts pass faster than the times say, so larger shifts serve better.
_KEPT, _SMALL = 6, 40_000


class _Kept(NamedTuple):
    """Projections, with what tells whether they serve other matrices."""

    loads: Sparse
    flip: bool
    places: object
    images: Floats
    projections: list[Projection]
    sizes: list[int]


class Pencil:
    """M x' + A x = b g(t) on the free nodes."""

    _transient = ("_solvers",)

    def __init__(self, mass: Sparse, stiffness: Sparse, choice: str, dimension: int) -> None:
        self.mass, self.stiffness, self.tally = mass, stiffness, Tally()
        self._choice, self._dimension, self._solvers = choice, dimension, dict[float, System]()
        probe = np.cos(np.arange(mass.shape[0]) ** 2.0) + 2
        self._images = np.array([mass @ probe, stiffness @ probe, abs(stiffness) @ probe])
        """M and A times a fixed vector, and the size of the terms in the second."""
        skew = np.abs(stiffness.T @ probe - self._images[1])
        self.symmetric = bool((skew <= 1e-12 * self._images[2]).all())

    def solver(self, shift: float, solves: int) -> System:
        """For A + shift · M, or for M alone if the shift is infinite.

        Only small ones are kept, as the projections hold all that is used.
        """
        if shift in self._solvers:
            return self._solvers[shift]
        matrix = self.mass if shift == np.inf else self.stiffness
        if 0 < shift < np.inf:
            matrix = matrix + shift * self.mass
        made = make_solver(
            matrix.tocsr(), self._choice, self._dimension, solves, self.tally, self.symmetric
        )
        if not shift or (matrix.shape[0] < _SMALL and len(self._solvers) < 12):
            self._solvers[shift] = made
        return made

    def project(
        self,
        loads: Sparse,
        course: Course,
        times: Floats,
        flip: bool = False,
        finish: Callable[[int, Projection], Projection] = lambda _, found: found,
        settled: float = SETTLED,
    ) -> list[Projection]:
        """For each row of `loads`, good at the times; with the transposed matrices if `flip`.

        `finish` may make each smaller. Those that are less `settled` than usual are not kept.
        """
        course, times = course.proxy(times)
        delays = course.delays(times)
        delays = delays[delays > 0] if (delays > 0).any() else np.ones(1)
        span, watched = (delays.min(), delays.max()), course.response(_few(times))
        kept, size = shelf(_Kept), 8.0 * 80 * np.prod(loads.shape, dtype=float)
        if kept is None or settled > SETTLED or (size > 1e6 and size > memory() / 10 / _KEPT):
            return self._krylov(span, loads, flip).project(loads, watched, finish, settled=settled)
        images, places = self._images, (flip, loads.shape, _peaks(loads))
        alike = [old for old in kept if old.places == places]

        def finished(found: list[Projection]) -> list[Projection]:
            """Without a flow they pass from model to model, and are used too little for that."""
            return found if self.symmetric else list(starmap(finish, enumerate(found)))

        for old in alike:
            if (found := _reused(old, loads, images, watched)) is not None:
                return finished(found)
        # In a flow, all loads take about as many vectors.
        usual = 0 if self.symmetric else min((min(old.sizes) for old in kept[:2]), default=0)
        sizes = list(alike[0].sizes) if alike else [usual] * loads.shape[0]
        responses = [watched]
        if self.symmetric:  # With a flow, a change of the material seldom keeps the modes.
            span = span[0] / _MARGIN, span[1] * _MARGIN
            responses += [course.response(_few(times) * f) for f in (1 / _MARGIN, _MARGIN)]
        found = self._krylov(span, loads, flip).project(
            loads,
            lambda dynamics: np.hstack([response(dynamics) for response in responses]),
            _copied,
            sizes,
        )
        # The sensors' fields are dear, so the single loads of a few differences do not oust them.
        same, others = ([old for old in kept if (old.flip == flip) == own] for own in (True, False))
        new = _Kept(loads, flip, places, images, found, sizes)
        kept[:] = [new, *same[: _KEPT - 1], *others]
        return finished(found)

    def has_twin(self) -> bool:
        """Whether the sensors' fields of an earlier model are kept, and likely to serve."""
        kept = (old for old in shelf(_Kept) or () if old.flip)
        alike = (old for old in kept if old.images.shape == self._images.shape)
        return any(_rescaling(old.images, self._images) for old in alike)

    def _krylov(self, span: tuple[float, float], loads: Sparse, flip: bool) -> Krylov:
        shifts = shifts_for(*span) * (1 if self.symmetric else _IN_A_FLOW)
        solvers = [self.solver(shift, 10 * loads.shape[0]) for shift in shifts]
        return Krylov((self.mass, self.stiffness), shifts, solvers, flip)


def _few(times: Floats) -> Floats:
    """Some of the times, from all over their range by rank and by logarithm."""
    times = np.unique(times)
    if len(times) <= _WATCHED:
        return times
    by_rank = np.linspace(0, len(times) - 1, _WATCHED // 2).astype(int)
    by_size = np.searchsorted(times, np.geomspace(times[times > 0][0], times[-1], _WATCHED // 2))
    return np.asarray(times[np.union1d(by_rank, np.minimum(by_size, len(times) - 1))])


def _copied(_: int, found: Projection) -> Projection:
    return found._replace(vectors=found.vectors.copy())


def _peaks(loads: Sparse) -> list[int]:
    """For each load the first place where it is large, by which it is known in the next model."""
    sizes, places = np.abs(loads.data), []
    for start, end in pairwise(loads.indptr):
        large = sizes[start:end] > 0.7 * sizes[start:end].max(initial=0)
        places.append(int(loads.indices[start:end][large].min(initial=loads.shape[1])))
    return places


def multiple(new: Sparse, old: Sparse) -> float | None:
    """How many times the `old` loads the `new` ones are, if they are a multiple at all."""
    if not (np.array_equal(new.indptr, old.indptr) and np.array_equal(new.indices, old.indices)):
        return None
    if not old.data.any():
        return None if new.data.any() else 1.0
    largest = np.abs(old.data).argmax()
    factor = float(new.data[largest] / old.data[largest])
    miss = np.abs(new.data - factor * old.data).max()
    return factor if miss <= 1e-12 * abs(new.data[largest]) else None


def _rescaling(old: Floats, new: Floats) -> tuple[Floats, float] | None:
    """(β, γ) and α, if the `new` images are those of αM and βA + γM."""
    ratios, both = new[0] / old[0], (old[1::-1] / new[2]).T
    if np.ptp(ratios) > 1e-11 * ratios.mean():
        return None
    scales = np.linalg.norm(both, axis=0) + 1e-300
    shares = np.linalg.lstsq(both / scales, new[1] / new[2])[0] / scales
    miss = np.abs(both @ shares - new[1] / new[2]).max()
    return None if miss > 1e-12 else (shares, ratios.mean())


def _reused(
    old: _Kept, loads: Sparse, images: Floats, response: Response
) -> list[Projection] | None:
    """The old projections, if the matrices are only rescaled, and they are settled for those."""
    if (rescaling := _rescaling(old.images, images)) is None:
        return None
    if (factor := multiple(loads, old.loads)) is None:
        return None
    found, (shares, mass) = [], rescaling
    for vectors, *pair in old.projections:
        modes = (Modes(d.rescaled(*shares / mass), factor / mass * sizes) for d, sizes in pair)
        found.append(Projection(vectors, *modes))
        if found[-1].change(response) > 10 * SETTLED:
            return None
    return found
