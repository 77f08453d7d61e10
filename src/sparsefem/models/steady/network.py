"""The matrix of an insulated body as a linear map of its conductivity, and forms in its fields."""

from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp

from sparsefem.arrays import Floats, Sparse
from sparsefem.fem.assembly import Space
from sparsefem.models.steady.extrusion import Waves

ROWS_FOR_KERNELS = 2_000
"""From here on the factors are compiled too."""

_CACHED = 2**16  # The numbers in one slice of the fields.


class Network:
    """A(a) = ∫ a ∇φᵢ · ∇φⱼ. With `waves` it has a block (that + k² ∫ a φᵢ φⱼ) / weight for each.

    The sum of the blocks' solutions is then the potential in the section. A is kept as H + H', with
    H upper triangular, which halves the work of every product.
    """

    def __init__(self, space: Space, waves: Waves | None) -> None:
        parts, self._factors = [space.local_stiffness()], np.ones((1, 1))
        if waves is not None:
            parts.append(space.local_mass())
            self._factors = (waves.numbers[:, None] ** [0, 2]) / waves.weights[:, None]
        self._local, self._corners = np.array(parts), space.cell_nodes.T
        self.copies, self._neighbours = len(self._factors), space.neighbours
        pairs, maps = space.neighbours.tocoo(), [_by_cell(space, part) for part in parts]
        # Right angles leave many pairs of neighbours without a conductance.
        used = np.any([np.diff(own.indptr) for own in maps], axis=0)
        upper = np.flatnonzero((pairs.row <= pairs.col) & used)
        halves = sp.diags_array(np.where(pairs.row == pairs.col, 0.5, 1)[upper])
        self._maps = sp.vstack([halves @ own[upper] for own in maps], "csr")
        self._back = self._maps.T.tocsr()
        places = pairs.row[upper], pairs.col[upper]
        half = sp.csr_array((np.arange(1.0, len(upper) + 1), places), pairs.shape)
        self._pattern = sp.block_diag([half] * self.copies, "csr")
        self._entries = half.maximum(half.T)[pairs.row, pairs.col].astype(int)
        self._doubled = 1.0 + (pairs.row == pairs.col)

    def matrix(self, coefficient: Floats) -> Sparse:
        """A(a)."""
        blocks = list(self.blocks(coefficient))
        return sp.block_diag(blocks, "csr") if len(blocks) > 1 else blocks[0]

    def blocks(self, coefficient: Floats) -> Iterator[Sparse]:
        """Those of A(a), all on one pattern."""
        pattern = self._neighbours
        for values in self._values(coefficient).reshape(self.copies, -1):
            entries = np.append(0, values)[self._entries] * self._doubled
            yield sp.csr_array((entries, pattern.indices, pattern.indptr), pattern.shape, copy=True)

    def forms(self, coefficient: Floats, fields: Floats) -> Floats:
        """U' A(a) U, for the fields U as columns, in their precision."""
        if len(fields) < ROWS_FOR_KERNELS:
            total = fields.T @ (self._half(coefficient) @ fields)
            return np.asarray(total + total.T)
        from sparsefem.linalg.compiled.edges import combined

        total, rows = np.zeros(2 * fields.shape[1:]), _CACHED // fields.shape[1] + 1
        room, pattern = np.empty((rows, len(total)), fields.dtype), self._pattern
        values, unit = _in_range(self._values(coefficient), fields)
        for start in range(0, len(fields), rows):
            own, starts = fields[start : start + rows], pattern.indptr[start : start + rows + 1]
            combined(starts, pattern.indices, values, fields, room)
            total += own.T @ room[: len(own)]
        return np.asarray((total + total.T) * unit)

    def gradient(self, weights: Floats, fields: Floats) -> Floats:
        """That of the sum of `weights * forms(a, fields)` in a."""
        pattern, (mixing, unit) = self._pattern, _in_range(weights + weights.T, fields)
        if len(fields) < ROWS_FOR_KERNELS:
            mixed = np.repeat(fields @ mixing, np.diff(pattern.indptr), axis=0)
            sums = np.einsum("ek,ek->e", mixed, fields[pattern.indices])
        else:
            from sparsefem.linalg.compiled.edges import products

            sums, rows = np.empty(pattern.nnz), _CACHED // fields.shape[1] + 1
            room = np.empty((rows, fields.shape[1]), fields.dtype)
            for start in range(0, len(fields), rows):
                own, starts = fields[start : start + rows], pattern.indptr[start : start + rows + 1]
                np.matmul(own, mixing, out=room[: len(own)])
                products(starts, pattern.indices, room, fields, sums)
        if self._factors.size > 1:
            sums = (self._factors.T @ sums.reshape(self.copies, -1)).ravel()
        return np.asarray(self._back @ (unit * sums))

    def forms_by_cell(self, fields: Floats) -> Iterator[tuple[slice, Floats]]:
        """`forms` for a = 1 in each cell alone, `(cells, fields, fields)`, a few at a time."""
        count, step = fields.shape[1], 2 * _CACHED // fields.shape[1] ** 2 + 1
        local = np.einsum("kp,pijn->nkij", self._factors, self._local)
        rows = self._corners[:, None] + len(fields) // self.copies * np.arange(self.copies)[:, None]
        for start in range(0, len(rows), step):
            own = fields[rows[cells := slice(start, start + step)]]
            left, right = (part.reshape(len(own), -1, count) for part in (own, local[cells] @ own))
            yield cells, left.swapaxes(1, 2) @ right

    def _values(self, coefficient: Floats) -> Floats:
        parts = (self._maps @ coefficient).reshape(self._factors.shape[1], -1)
        return np.asarray(parts if len(parts) == 1 else self._factors @ parts).ravel()

    def _half(self, coefficient: Floats) -> Sparse:
        pattern = self._pattern
        return sp.csr_array(
            (self._values(coefficient), pattern.indices, pattern.indptr), pattern.shape
        )


def _in_range(values: Floats, like: Floats) -> tuple[Floats, float]:
    """The values in the precision of `like`, and the power of two that is their unit there."""
    unit = float(np.ldexp(1.0, np.frexp(np.abs(values).max())[1]))
    return (values / unit).astype(like.dtype, copy=False), unit


def _by_cell(space: Space, local: Floats) -> Sparse:
    """From a cell array to the values, on the pattern, of the cells' matrices times it."""
    starts = np.arange(0, local.size + 1, len(local) ** 2, dtype=np.int32)
    entries = (part.transpose(2, 0, 1).ravel() for part in (local, space.slots))
    whole = sp.csc_array((*entries, starts), (space.neighbours.nnz, space.cells)).tocsr()
    whole.eliminate_zeros()
    return whole
