"""The problem over finitely many atoms, where each is seen by a small share of many readings."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.linalg.lapack import dpstrf

from sparsefem.arrays import Floats, Sparse
from sparsefem.fitting.fit import Fit
from sparsefem.methods.atoms.active_set import ActiveSet, AtomicProblem
from sparsefem.methods.atoms.atom_set import AtomSet
from sparsefem.optimise.nonnegative import minimise

_BLOCK = 16


class _Known(NamedTuple):
    """The place of each atom among the sparse `readings`, and in their `gram` matrix."""

    places: dict[bytes, int]
    readings: Sparse
    gram: Floats


class BriefProblem(AtomicProblem):
    """For least squares. An atom stands for its own column, which is never held densely.

    Whitening spreads a column over all readings, so each new one is whitened twice, and then
    multiplied with the sparse readings of the others. That costs half of the digits.
    """

    def __init__(self, fit: Fit, atoms: AtomSet) -> None:
        super().__init__(fit, atoms)
        self._known = _Known({}, sp.csr_array((0, fit.data.size)), np.zeros((0, 0)))
        self._pull = fit.spread(self.target).ravel()

    def columns(self, atoms: Floats) -> Floats:
        """The atoms themselves."""
        return atoms

    def _combined(self, sizes: Floats, columns: Floats) -> Floats:
        readings = sizes @ self._of(columns)[0]
        return self.fit.flat(readings.reshape(self.fit.data.shape))

    def _values(self, columns: Floats, pull: Floats) -> Floats:
        return np.asarray(self._of(columns)[0] @ self.fit.spread(pull).ravel())

    def _dual_point(self, active: ActiveSet, solved: bool) -> Floats:
        return active.loss.pull

    def _least_squares(
        self, columns: Floats, start: Floats, target: Floats, scales: Floats | None = None
    ) -> tuple[Floats, Floats]:
        if not len(columns):
            return start, start
        readings, gram = self._of(columns)
        norms = np.sqrt(np.diagonal(gram)) + 1e-300
        factor, order, rank, _ = dpstrf(gram / norms / norms[:, None], tol=1e-13)
        root = np.triu(factor[:rank])[:, np.argsort(order)] * norms
        # The target is the start's own data, and the costs hold what is left of the gradient.
        costs = 1 - readings @ self._pull + gram @ start
        return minimise(root, root @ start, costs, start), start[:0]

    def _of(self, atoms: Floats) -> tuple[Sparse, Floats]:
        """Their readings and their Gram matrix."""
        keys, known = [atom.tobytes() for atom in atoms], self._known
        if new := {k: atom for k, atom in zip(keys, atoms, strict=True) if k not in known.places}:
            kept = {key: known.places[key] for key in keys if key in known.places}
            self._known = known = self._extended(kept, new)
        places = [known.places[key] for key in keys]
        return known.readings[places], known.gram[np.ix_(places, places)]

    def _extended(self, kept: dict[bytes, int], new: dict[bytes, Floats]) -> _Known:
        """It forgets the atoms that are no longer asked for."""
        old, whitening, atoms = [*kept.values()], self.fit.whitening, np.array([*new.values()])
        gram, blocks = np.zeros((len(old) + len(new),) * 2), [self._known.readings[old]]
        gram[: len(old), : len(old)] = self._known.gram[np.ix_(old, old)]
        for first in range(0, len(atoms), _BLOCK):
            dense = self.atoms.columns(atoms[first : first + _BLOCK])
            assert dense is not None
            blocks.append(sp.csr_array(dense.reshape(len(dense), -1)))
            pulls = whitening.transposed(whitening.apply(dense)).reshape(len(dense), -1).T.copy()
            products = np.vstack([block @ pulls for block in blocks])
            end = len(products)
            gram[:end, end - len(dense) : end], gram[end - len(dense) : end, :end] = (
                products,
                products.T,
            )
        places = {key: place for place, key in enumerate([*kept, *new])}
        return _Known(places, sp.vstack(blocks, format="csr"), gram)
