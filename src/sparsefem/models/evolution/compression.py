"""A whole history in space and time, reduced to as many data as there are loads."""

import numpy as np
from scipy.linalg import solve_triangular
from scipy.linalg.lapack import dpstrf

from sparsefem.arrays import Floats
from sparsefem.machine import memory
from sparsefem.models.evolution.equation import Evolution
from sparsefem.models.evolution.schemes import Scheme
from sparsefem.models.offers import Compression
from sparsefem.models.signals import GridCore, MatrixMap

_MOST_LOADS = 10_000  # The Gram matrix of this many takes 0.8 GB.
_COPIES = 6  # Of that matrix, while it is built and factorised.
_ROWS = 128


def affordable(loads: int) -> bool:
    """Whether so many loads can be compressed. Otherwise the whole history serves, more slowly."""
    return loads <= _MOST_LOADS and 8.0 * _COPIES * loads**2 <= 0.8 * memory()


def compress(model: GridCore, gram: Floats, data: Floats) -> Compression:
    """The small model is a Cholesky factor of `gram`, the products of the unit loads' data."""
    scales = np.sqrt(np.diagonal(gram))
    pivoted, order, rank, _ = dpstrf(gram / scales / scales[:, None], tol=1e-14)
    order, triangle = order - 1, np.triu(pivoted[:rank]) * scales[order - 1]
    weighed = model.weigh(data)
    few = solve_triangular(
        triangle[:, :rank], model.operator.transposed(weighed).ravel()[order[:rank]], "T"
    )
    whole = np.vdot(data, weighed)
    rest = whole - few @ few
    if rest < 1e-4 * whole:  # The difference has lost its digits, so form the residual itself.
        best = np.zeros(len(order))
        best[order[:rank]] = solve_triangular(triangle[:, :rank], few)
        residual = data - model.operator.apply(best.reshape(1, -1, model.channels))[0]
        rest = np.vdot(residual, model.weigh(residual))
    small = GridCore(model.grid, model.channels, (rank,))
    small.operator = MatrixMap(np.ascontiguousarray(triangle[:, np.argsort(order)]), model.channels)
    return Compression(small, few, float(rest) / 2)


def gram_of_shifts(responses: Floats, evolution: Evolution, scheme: Scheme) -> Floats:
    """The products of the responses to all unit loads, which are shifts of one another."""
    mass = evolution.space.mass
    steps, channels, _ = responses.shape
    fields = responses.reshape(steps * channels, -1)
    # Row and column 0 stand for the state before the first step.
    padded = np.zeros((len(fields) + channels,) * 2)
    products = padded[channels:, channels:]
    for start in range(0, len(fields), _ROWS):
        some, end = slice(start, start + _ROWS), start + _ROWS
        products[some, :end] = np.array([mass @ field for field in fields[some]]) @ fields[:end].T
        products[:start, some] = products[some, :start].T
    instants = padded.reshape(steps + 1, channels, steps + 1, channels)
    sums = instants.copy()
    for step in range(1, steps + 1):
        sums[step, :, 1:] += sums[step - 1, :, :-1]
    middle, _, last, beside = evolution.step * np.array(scheme.weights)
    gram = middle * sums[1:, :, 1:] + (last - middle) * instants[1:, :, 1:]
    gram += beside * (sums[:-1, :, 1:] + sums[1:, :, :-1])
    return np.asarray(gram[::-1, :, ::-1].reshape(len(fields), len(fields)))
