"""Which edges of a star move together in its vectors of low energy. A has a unit diagonal.

The inverse of A on the star weighs each eigenvector by 1 / eigenvalue. Read as a covariance, it
correlates two edges fully if all vectors of low energy agree on their ratio.
"""

import numpy as np

from femamg.kernels.near_kernel.local_eigen import ROUNDING, Candidate, factor
from femamg.kernels.runtime.jit import Array, kernel, signed
from femamg.kernels.runtime.rows import Rows


@kernel
def link_stars(
    A: Rows, stars: Rows, v: Candidate, parent: Array, sign: Array, doubt: Array
) -> None:
    """A tree of the strongest correlations c in each star, over the entries of `stars`.

    Entry k has sign[k] times the sign of entry parent[k], with the doubt 1 - c^2. The first entry
    of a star is its own parent.
    """
    B, is_joined = np.zeros(v.factor.shape), np.zeros(len(v.rows), np.bool_)
    for star in range(len(stars.indptr) - 1):
        first = signed(stars.indptr[star])
        size = signed(stars.indptr[star + 1]) - first
        for i in range(size):
            v.rows[i], is_joined[i] = stars.indices[first + i], False
            parent[first + i], sign[first + i], doubt[first + i] = first + i, 1.0, 2.0
        factor(A, v, size, -ROUNDING)
        _invert(v.factor, size, B)
        last = 0
        for _ in range(size - 1):
            is_joined[last], best = True, -1
            for i in range(size):
                if is_joined[i]:
                    continue
                k, left = first + i, 1.0 - B[i, last] ** 2 / (B[i, i] * B[last, last])
                if left < doubt[k]:
                    parent[k], doubt[k] = first + last, left
                    sign[k] = np.copysign(1.0, B[i, last])
                if best < 0 or doubt[k] < doubt[first + best]:
                    best = i
            last = best


@kernel
def _invert(L: Array, size: int, B: Array) -> None:
    """B = (L |D| L')^-1. A gradient has a negative pivot if beta is negative."""
    for j in range(size - 1, -1, -1):
        for i in range(size - 1, j - 1, -1):
            entry = 1.0 / abs(L[j, j]) if i == j else 0.0
            for k in range(j + 1, size):
                entry -= L[k, j] * B[i, k]
            B[i, j] = B[j, i] = entry
