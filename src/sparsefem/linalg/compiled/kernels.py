"""The loops of the iterative solvers. Each takes vectors `(n,)` or blocks `(n, WIDTH)`."""

import numpy as np
from numba import uint64

from sparsefem.arrays import Floats
from sparsefem.linalg.compiled.decorators import kernel, summing
from sparsefem.linalg.compiled.lanes import load, store, zero
from sparsefem.linalg.compiled.rows import FOUR, ONE, THREE, TWO, Rows, minus_row, take_row

_TILE = np.uint64(256)  # The rows of a block that stay in the first cache.
FLOOR = 1e-30  # Keeps a point load's decaying tail out of the slow subnormal range of float32.


@kernel
def forward_sweep(lower: Rows, x: Floats) -> None:
    """`x = (I + lower)⁻¹ x`: Gauss-Seidel from zero, for a matrix with unit diagonal."""
    for i in range(uint64(len(x))):
        store(x, i, minus_row(load(x, i), lower, i, x))


@kernel
def negated_product(rows: Rows, x: Floats, out: Floats) -> None:
    """`out = -rows @ x`."""
    for i in range(uint64(len(out))):
        store(out, i, minus_row(zero(x), rows, i, x))


@kernel
def subtract_product(base: Floats, rows: Rows, x: Floats, out: Floats) -> None:
    """`out = base - rows @ x`."""
    for i in range(uint64(len(out))):
        store(out, i, minus_row(load(base, i), rows, i, x))


@kernel
def backward_sweep(upper: Rows, x: Floats) -> None:
    """`x = (I + upper)⁻¹ x`."""
    last = uint64(len(x)) - ONE
    for step in range(uint64(len(x))):
        store(x, last - step, minus_row(load(x, last - step), upper, last - step, x))


@kernel
def descend(
    first: int,
    lower: Rows,
    coupling: Rows,
    start: int,
    end: int,
    x: Floats,
    coarse: Floats,
    clear: bool,
) -> None:
    """`x = (I + lower)⁻¹ x` from `start` to `end`, and `coarse -= coupling' x`.

    The two matrices begin at row `first`. If `clear`, `coarse` is set to zero before.
    """
    for i in range(uint64(len(coarse) * clear)):
        store(coarse, i, zero(coarse))
    for i in range(uint64(start), uint64(end)):
        entry = minus_row(load(x, i), lower, i - uint64(first), x)
        store(x, i, entry)
        take_row(entry, coupling, i - uint64(first), coarse)


@kernel
def ascend(
    first: int, lower: Rows, coupling: Rows, start: int, end: int, x: Floats, coarse: Floats
) -> None:
    """`x = (I + lower')⁻¹ (x - coupling @ coarse)`, for the same rows as in `descend`."""
    for step in range(uint64(end - start)):
        i = uint64(end) - ONE - step
        entry = minus_row(zero(x), coupling, i - uint64(first), coarse) + load(x, i)
        store(x, i, entry)
        take_row(entry, lower, i - uint64(first), x)


@kernel
def product(
    negated: Rows, diagonal: Floats, p: Floats, q: Floats, start: int, end: int, curvature: Floats
) -> None:
    """`q = A @ p` and `curvature = p . q` on some rows, from the diagonal and the negated rest."""
    total = zero(p)
    for i in range(uint64(start), uint64(end)):
        entry = minus_row(diagonal[i] * load(p, i), negated, i, p)
        store(q, i, entry)
        total = total + entry * load(p, i)
    store(curvature, 0, total)


@summing
def advance(
    length: Floats,
    vectors: tuple[Floats, Floats, Floats, Floats],
    scale: Floats,
    scaled: Floats,
    square: Floats,
) -> None:
    """`x += length p`, `r -= length q`, `scaled = scale r` and `square = r . r`."""
    x, r, p, q = vectors
    step, total = load(length, 0), zero(r)
    for i in range(uint64(len(x))):
        store(x, i, load(x, i) + step * load(p, i))
        entry = load(r, i) - step * load(q, i)
        store(r, i, entry)
        store(scaled, i, scale[i] * entry + FLOOR)
        total = total + entry * entry
    store(square, 0, total)


@summing
def two_dots(scale: Floats, z: Floats, r: Floats, q: Floats, dots: Floats) -> None:
    """`dots = (scale z . r, scale z . q)`."""
    first, second = zero(r), zero(r)
    for i in range(uint64(len(r))):
        entry = scale[i] * (zero(r) + load(z, i))
        first = first + entry * load(r, i)
        second = second + entry * load(q, i)
    store(dots, 0, first)
    store(dots, 1, second)


@summing
def turn(scale: Floats, z: Floats, memory: Floats, p: Floats) -> None:
    """`p = scale z + memory p`."""
    factor = load(memory, 0)
    for i in range(uint64(len(p))):
        store(p, i, scale[i] * (zero(p) + load(z, i)) + factor * load(p, i))


@summing
def rescale(scale: Floats, x: Floats, scaled: Floats) -> None:
    """`scaled = scale x`."""
    for i in range(uint64(len(x))):
        store(scaled, i, scale[i] * load(x, i) + FLOOR)


@summing
def combine(a: Floats, x: Floats, b: Floats, y: Floats) -> None:
    """`y = a x + b y`."""
    first, second = load(a, 0), load(b, 0)
    for i in range(uint64(len(x))):
        store(y, i, first * load(x, i) + second * load(y, i))


@summing
def dot(left: Floats, right: Floats, out: Floats) -> None:
    """`out = left . right`. `left` may be one vector for all the columns of `right`."""
    total = zero(right)
    for i in range(uint64(len(right))):
        total = total + load(left, i) * load(right, i)
    store(out, 0, total)


@kernel
def project_out(basis: Floats, weighted: Floats, block: Floats, parts: Floats) -> None:
    """`parts += basis @ weighted`, and then `block -= basis.T @ parts`.

    BLAS spends most of such thin products on copying. `basis` has a multiple of four rows.
    """
    count, size = uint64(basis.shape[0]), uint64(basis.shape[1])
    for start in range(uint64(0), size, _TILE):
        for j in range(uint64(0), count, FOUR):
            a, b, c, d = zero(parts), zero(parts), zero(parts), zero(parts)
            for i in range(start, min(start + _TILE, size)):
                row = load(weighted, i)
                a, b = a + basis[j, i] * row, b + basis[j + ONE, i] * row
                c, d = c + basis[j + TWO, i] * row, d + basis[j + THREE, i] * row
            store(parts, j, load(parts, j) + a)
            store(parts, j + ONE, load(parts, j + ONE) + b)
            store(parts, j + TWO, load(parts, j + TWO) + c)
            store(parts, j + THREE, load(parts, j + THREE) + d)
    for start in range(uint64(0), size, _TILE):
        for j in range(uint64(0), count, FOUR):
            a, b = load(parts, j), load(parts, j + ONE)
            c, d = load(parts, j + TWO), load(parts, j + THREE)
            for i in range(start, min(start + _TILE, size)):
                row = load(block, i) - basis[j, i] * a - basis[j + ONE, i] * b
                store(block, i, row - basis[j + TWO, i] * c - basis[j + THREE, i] * d)
