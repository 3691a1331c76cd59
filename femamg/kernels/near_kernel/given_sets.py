"""The vector of least energy on each of some sets of rows, where A may have rows of zeros."""

import numpy as np

from femamg.kernels.high_order.local import Front, append, solve
from femamg.kernels.runtime.jit import Array, kernel, signed
from femamg.kernels.runtime.rows import Rows

_STEPS = 8


@kernel
def lowest_on_sets(A: Rows, weight: Array, shift: Array, front: Front, sets: Rows) -> None:
    """Fill each row of `sets` with the lowest x of A x = lambda weight x on its columns.

    It has sum(weight x^2) = 1. A row without weight follows the others with the least energy.
    """
    load = np.zeros(len(front.rows))
    for s in range(len(sets.indptr) - 1):
        rows = sets.indices[sets.indptr[s] : sets.indptr[s + 1]]
        x, eigenvalue = sets.data[sets.indptr[s] : sets.indptr[s + 1]], 1.0
        for a in range(len(rows)):
            append(A, signed(rows[a]), shift, front, a)
            # No symmetry of the mesh makes this orthogonal to the eigenvector.
            x[a] = np.sin(1.0 + a * a) * (weight[rows[a]] > 0.0)
        for _ in range(_STEPS):
            # The shift stands on both sides, or it would bend x on long cells.
            for a in range(len(rows)):
                x[a] = load[a] = x[a] * (eigenvalue * weight[rows[a]] + shift[rows[a]])
            solve(front, x)
            squares, energy = 1e-300, 0.0
            for a in range(len(rows)):
                squares += weight[rows[a]] * x[a] ** 2
                energy += x[a] * (load[a] - shift[rows[a]] * x[a])
            eigenvalue = energy / squares
            for a in range(len(rows)):
                x[a] /= np.sqrt(squares)
        for i in rows:
            front.place[i] = -1
