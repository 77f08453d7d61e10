"""Incomplete factorisation, which smooths where flow makes Gauss-Seidel diverge."""

from sparsefem.arrays import Array, Floats
from sparsefem.linalg.compiled.decorators import kernel


@kernel
def eliminate(
    starts: Array, columns: Array, values: Floats, safety: float, work: Array, pivots: Floats
) -> None:
    """Overwrite sorted CSR with L and U of (D + L) D⁻¹ (D + U), and put D into `pivots`.

    What falls outside the pattern is dropped, and `safety` times its size goes to the pivot. That
    keeps the sweeps stable. `work` is `(2, n)` and starts as -1.
    """
    slots, uppers = work[0], work[1]
    for i in range(len(pivots)):
        pivot, size, uppers[i] = 0.0, 0.0, starts[i]
        for k in range(starts[i], starts[i + 1]):
            slots[columns[k]] = k
            size += abs(values[k])
            if columns[k] <= i:
                uppers[i] = k + 1
        for k in range(starts[i], uppers[i]):
            j = columns[k]
            if j == i:
                pivot += values[k]
                continue
            factor = values[k] / pivots[j]
            for m in range(uppers[j], starts[j + 1]):
                slot = slots[columns[m]]
                if slot >= starts[i]:
                    values[slot] -= factor * values[m]
                else:
                    pivot += safety * abs(factor * values[m])
        pivots[i] = pivot if pivot > 0.05 * size else 0.05 * size + abs(pivot)
