"""Walks along the links of a matrix: for a new numbering, and to see whether it is in one piece."""

import numpy as np
from numba import uint64

from sparsefem.arrays import Array
from sparsefem.linalg.compiled.decorators import inlined, kernel
from sparsefem.linalg.compiled.rows import ONE, Rows


@kernel
def renumber(matrix: Rows, known: int, order: Array, rank: Array, out: Rows) -> None:
    """`out = matrix[order][:, order]`, with rows that are not sorted.

    The first `known` entries of `order` are given, and `rank` is their inverse and -1 elsewhere.
    The others follow breadth first, as with Cuthill and McKee. `order` has one entry to spare.
    """
    (indptr, indices, data), (starts, columns, values) = matrix, out
    count, slot, seed = uint64(known), uint64(0), 0
    for row in range(uint64(len(rank))):
        if row == count:  # A piece is done.
            while rank[seed] >= 0:
                seed += 1
            order[row], rank[seed], count = seed, row, count + ONE
        i = uint64(order[row])
        for k in range(uint64(indptr[i]), uint64(indptr[i + ONE])):
            j = order[count] = indices[k]
            new = rank[j] < 0
            columns[slot] = rank[j] = count if new else uint64(rank[j])
            values[slot] = data[k]
            count, slot = count + uint64(new), slot + ONE
        starts[row + ONE] = slot


@inlined
def _root(parents: Array, i: np.uint64) -> np.uint32:
    node = np.uint32(i)
    while parents[node] != node:
        parents[node] = parents[parents[node]]
        node = parents[node]
    return node


@kernel
def all_grounded(matrix: Rows, parents: Array) -> bool:
    """Whether the links below the diagonal join every row to the ground.

    `parents` is a forest with the ground at 0, and row i at i + 1.
    """
    starts, columns, values = matrix
    for i in range(uint64(len(starts) - 1)):
        own = _root(parents, i + ONE)
        for k in range(uint64(starts[i]), uint64(starts[i + ONE])):
            if columns[k] >= i:
                break
            if values[k] != 0:
                other = _root(parents, uint64(columns[k]) + ONE)
                parents[max(own, other)] = min(own, other)
                own = min(own, other)
    grounded = True
    for i in range(ONE, uint64(len(parents))):
        grounded &= parents[i] != i
    return grounded
