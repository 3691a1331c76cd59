"""The eigenproblem of Algorithm 1 on one small set of rows. A has a unit diagonal."""

from typing import NamedTuple

import numpy as np

from femamg.kernels.runtime.jit import Array, kernel
from femamg.kernels.runtime.rows import Rows

ROUNDING = 1e-14
# A vector is complete if no row outside its support would remove this share of its energy,
NEGLIGIBLE = 0.03
# and if the terms of A x cancel there, in squares, to this share. For a scalar H1 matrix they
# never do, however small the eigenvalue.
_CANCELLED = 0.1


class Candidate(NamedTuple):
    """A vector with `values` on `rows`, and space to work on it. `sums` is zero between calls."""

    rows: Array
    values: Array
    factor: Array
    place: Array
    sums: Array


def new_candidate(n: int, largest: int) -> Candidate:
    rows, place = np.zeros(largest, np.int64), np.full(n, -1, np.int32)
    return Candidate(
        rows, np.zeros(largest), np.zeros((largest + 1, largest)), place, np.zeros((n, 2))
    )


@kernel
def settle(A: Rows, v: Candidate, size: int, energy: float, epsilon: float) -> tuple[int, float]:
    """Refine v to the lowest eigenvector on its support. The size is 0 if it is no near kernel."""
    size, eigenvalue = _prune(v, size, energy), 1.0
    while size > 1:
        _put_largest_last(v, size)
        factor(A, v, size, 0.0)
        eigenvalue = _inverse_iteration(v, size)
        _clear_idle(v, size, eigenvalue)
        size, before = _prune(v, size, eigenvalue), size
        if size == before:
            break
    # A second eigenvalue close to the first means a mixture of two vectors.
    clear = min(4.0 * abs(eigenvalue), max(2.0 * abs(eigenvalue), 0.1))
    accepted = (
        size > 1
        and eigenvalue <= epsilon
        and _is_complete(A, v, size, eigenvalue)
        and factor(A, v, size, clear) < 2
    )
    return size if accepted else 0, eigenvalue


@kernel
def lowest_eigenvector(A: Rows, v: Candidate, size: int) -> float:
    """Make v the lowest eigenvector on all of its rows, and return the eigenvalue."""
    for i in range(size):
        v.values[i] = np.sin(1.0 + i * i)  # no symmetry of the mesh makes this orthogonal to it
    factor(A, v, size, 0.0)
    eigenvalue = _inverse_iteration(v, size)
    for _ in range(3):
        eigenvalue, before = _inverse_iteration(v, size), eigenvalue
        if abs(eigenvalue - before) < 1e-4 * abs(eigenvalue):
            break
    return eigenvalue


@kernel
def _prune(v: Candidate, size: int, energy: float) -> int:
    """Drop the entries that hardly lower the energy x'Ax, and return how many are left."""
    norm = 0.0
    for i in range(size):
        norm += v.values[i] ** 2
    kept = 0
    for i in range(size):
        if v.values[i] ** 2 > NEGLIGIBLE * abs(energy) + ROUNDING * norm:
            v.rows[kept], v.values[kept] = v.rows[i], v.values[i]
            kept += 1
    return kept


@kernel
def _put_largest_last(v: Candidate, size: int) -> None:
    x, rows, last = v.values, v.rows, size - 1
    for i in range(last):
        if abs(x[i]) > abs(x[last]):
            x[i], x[last], rows[i], rows[last] = x[last], x[i], rows[last], rows[i]


@kernel
def _clear_idle(v: Candidate, size: int, eigenvalue: float) -> None:
    """Zero the small entries that the others could make up for, as beside a jump in alpha.

    With B the matrix without the last row, entry j lowers the energy by x_j^2 / (B^-1)_jj.
    """
    L, x, column = v.factor, v.values, v.factor[-1]
    for j in range(size - 1):
        if x[j] ** 2 < 0.01 * x[size - 1] ** 2:
            inverse = 0.0
            for i in range(j, size - 1):
                column[i] = 1.0 if i == j else 0.0
                for k in range(j, i):
                    column[i] -= L[i, k] * column[k]
                inverse += column[i] ** 2 / abs(L[i, i])
            if x[j] ** 2 < NEGLIGIBLE * abs(eigenvalue) * inverse:
                x[j] = 0.0


@kernel
def factor(A: Rows, v: Candidate, size: int, shift: float) -> int:
    """A[rows][:, rows] - shift I = L D L'. Returns the number of eigenvalues below the shift."""
    L, rows, place = v.factor, v.rows, v.place
    negative = 0
    for i in range(size):
        place[rows[i]] = i
        for j in range(i):
            L[i, j] = 0.0
        for e in range(A.indptr[rows[i]], A.indptr[rows[i] + 1]):
            if place[A.indices[e]] >= 0:
                L[i, place[A.indices[e]]] = A.data[e]
        pivot = 1.0 - shift
        for j in range(i):
            entry = L[i, j]
            for k in range(j):
                entry -= L[i, k] * L[k, k] * L[j, k]
            L[i, j] = entry / L[j, j]
            pivot -= entry * L[i, j]
        L[i, i] = pivot if abs(pivot) > 1e-16 else 1e-16
        negative += pivot < 0.0
    for i in range(size):
        place[rows[i]] = -1
    return negative


@kernel
def _inverse_iteration(v: Candidate, size: int) -> float:
    """x = (L D L')^-1 x, scaled to unit length, until its Rayleigh quotient settles."""
    L, x = v.factor, v.values
    eigenvalue = 1.0
    for _ in range(8):
        product = norm = 0.0
        for i in range(size):
            entry = x[i]
            for j in range(i):
                entry -= L[i, j] * x[j]
            x[i] = entry
        for i in range(size):
            product += x[i] ** 2 / L[i, i]
            x[i] /= L[i, i]
        for i in range(size - 1, -1, -1):
            norm += x[i] ** 2
            for j in range(i):
                x[j] -= L[i, j] * x[i]
        for i in range(size):
            x[i] /= np.sqrt(norm)
        eigenvalue, before = product / norm, eigenvalue
        if abs(eigenvalue - before) < 1e-6 * abs(eigenvalue):
            break
    return eigenvalue


@kernel
def _is_complete(A: Rows, v: Candidate, size: int, eigenvalue: float) -> bool:
    """Whether A x is small on the rows around the support too."""
    sums = v.sums
    for i in range(size):
        for e in range(A.indptr[v.rows[i]], A.indptr[v.rows[i] + 1]):
            sums[A.indices[e], 0] += A.data[e] * v.values[i]
            sums[A.indices[e], 1] += abs(A.data[e] * v.values[i])
    for i in range(size):
        sums[v.rows[i], 0] = sums[v.rows[i], 1] = 0.0
    largest = residual = terms = 0.0
    for i in range(size):
        for e in range(A.indptr[v.rows[i]], A.indptr[v.rows[i] + 1]):
            j = A.indices[e]
            largest = max(largest, sums[j, 0] ** 2)
            residual += sums[j, 0] ** 2
            terms += sums[j, 1] ** 2
            sums[j, 0] = sums[j, 1] = 0.0
    return largest <= NEGLIGIBLE * abs(eigenvalue) + ROUNDING and residual <= _CANCELLED * terms
