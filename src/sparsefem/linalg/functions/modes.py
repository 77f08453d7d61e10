"""The slowest modes of `mass⁻¹ stiffness`, by block Lanczos on its shifted inverse."""

from collections.abc import Callable

import numpy as np

from sparsefem.arrays import Floats
from sparsefem.linalg.blocks import ROWS_FOR_KERNELS, WIDTH
from sparsefem.linalg.functions.chebyshev import ACCURACY, ShiftedInverse

_ROUND_OFF = 1e-10  # On very fine meshes the solves themselves are no better than this.


def slow_modes(
    inverse: ShiftedInverse,
    damping: Callable[[Floats], Floats],
    exact: Callable[[Floats], Floats],
    most: int,
) -> tuple[Floats, Floats] | None:
    """Eigenvalues θ of S and modes `(modes, n)` that carry the operator `damping(S) mass⁻¹`.

    `exact` applies that operator to a load. The modes are accepted only once they reproduce its
    answer for a random load that had no part in making them, so a missed mode cannot pass. Returns
    None if `most` vectors do not reach that.
    """
    weigh, random = inverse.weigh, np.random.default_rng(0)
    root = np.sqrt(inverse.mass.diagonal())
    probe = root * random.standard_normal(len(root))
    answer = exact(probe)
    norm = np.sqrt(answer @ weigh(answer))
    basis, projected = np.empty((most, len(root))), np.zeros((most, most))
    probed, error = np.zeros(most), 1.0
    block = (random.random((len(root), WIDTH)) - 0.5) / root[:, None]
    for end in range(WIDTH, most + 1, WIDTH):
        new, recent = slice(end - WIDTH, end), slice(max(end - 2 * WIDTH, 0), end)
        try:
            block, load, coupling = _orthonormal(block, weigh(block))
        except np.linalg.LinAlgError:
            return None
        basis[new], probed[new] = block.T, probe @ block
        del block  # On a fine mesh, the solve needs the room.
        # Late vectors only correct the last digits of the modes, so their solves may be rough.
        block = inverse.solver.solve(load, min(1e-3, inverse.accuracy / error))
        del load
        projected[new, new] = _project_out(basis[recent], weigh(block), block)[-WIDTH:]
        projected[new, new] += _project_out(basis[:end], weigh(block), block)[-WIDTH:]
        if end > WIDTH:
            projected[new, recent][:, :WIDTH] = coupling
        theta, vectors = np.linalg.eigh(projected[:end, :end], UPLO="L")
        factors = damping(np.clip(theta, 1e-300, None))
        miss = (vectors @ (factors * (probed[:end] @ vectors))) @ basis[:end] - answer
        last, error = error, np.sqrt(miss @ weigh(miss)) / norm
        if error < 30 * inverse.accuracy or last / 2 < error < _ROUND_OFF:
            kept = factors > ACCURACY * factors.max()
            return theta[kept], vectors[:, kept].T @ basis[:end]
    return None


def _project_out(basis: Floats, weighted: Floats, block: Floats) -> Floats:
    """Take the `basis`'s parts out of the `block`, and return them."""
    parts: Floats
    if len(block) < ROWS_FOR_KERNELS:
        block -= basis.T @ (parts := basis @ weighted)
        return parts
    from sparsefem.linalg.compiled import kernels

    kernels.project_out(basis, weighted, block, parts := np.zeros((len(basis), WIDTH)))
    return parts


def _orthonormal(block: Floats, weighted: Floats) -> tuple[Floats, Floats, Floats]:
    """Q, mass Q and R, where `block` is Q R and Q is orthonormal under the mass."""
    triangle = np.eye(WIDTH)
    while True:
        factor = np.linalg.cholesky(block.T @ weighted).T
        change = np.linalg.inv(factor)
        block, weighted, triangle = block @ change, weighted @ change, factor @ triangle
        if np.linalg.cond(factor) < 30:
            return block, weighted, triangle
