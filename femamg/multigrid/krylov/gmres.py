"""Right-preconditioned GMRES."""

import math
from itertools import pairwise

import numpy as np
from scipy.linalg import solve_triangular

from femamg.kernels.algebra import products
from femamg.kernels.runtime.jit import Array
from femamg.kernels.runtime.threads import over, split
from femamg.multigrid.krylov.base import Apply, Monitor
from femamg.multigrid.krylov.restarts import norm

# A restart forgets the slow modes of a long channel, so it comes late.
_RESTART = 150
# What is left of a vector that lies in the span of the basis.
_EXHAUSTED = 1e-14


def gmres(A: Apply, M: Apply, r: Array, proceed: Monitor) -> tuple[Array, str | None]:
    """Solve A x = r for any real A and any linear M. r is used up."""
    x: Array | float = 0.0
    while True:
        z = np.zeros_like(r)
        combination, unfinished = _minimize(A, M, r, z, proceed)
        M(combination, z)
        if not unfinished:
            return np.add(x, z, out=z), None
        A(z, combination)
        r -= combination
        x = np.add(x, z, out=z)


def _minimize(A: Apply, M: Apply, r: Array, z: Array, proceed: Monitor) -> tuple[Array, bool]:
    """The v of least |r - A M v| in one Krylov space, and whether to go on in another.

    z is for work.
    """
    size = first = norm(r)
    basis, ranges = [np.divide(r, size, out=r)], split(len(r), len(r))
    R, heights = np.zeros((_RESTART + 1, _RESTART)), []
    rotations: list[Array] = []
    for j in range(_RESTART):
        w, column = np.empty_like(r), R[: j + 2, j]
        M(basis[j], z)
        A(z, w)
        # Modified Gram-Schmidt: each pass takes out one part of w, and measures the next.
        column[0] = sum(over(ranges, products.dot, basis[0], w))
        for i, (q, following) in enumerate(pairwise([*basis, w])):
            column[i + 1] = sum(over(ranges, products.add_and_dot, w, -column[i], q, following))
        column[-1] = left = math.sqrt(column[-1])
        noise = _EXHAUSTED * math.hypot(*column)
        for i, rotation in enumerate(rotations):
            column[i : i + 2] = rotation @ column[i : i + 2]
        pivot = math.hypot(column[j], left)
        if not pivot > noise:  # A M is singular on this space
            proceed(None, abs(size))
            going = False
            break
        cosine, sine, column[j] = column[j] / pivot, left / pivot, pivot
        rotations.append(np.array([[cosine, sine], [-sine, cosine]]))
        heights.append(cosine * size)
        size *= -sine
        going = proceed(None, abs(size)) and left > noise
        if not going:
            break
        basis.append(np.divide(w, left, out=w))
    count, combination = len(heights), w  # no longer needed, even if it is in the basis
    combination.fill(0.0)
    weights = solve_triangular(R[:count, :count], heights) if count else ()
    for weight, q in zip(weights, basis, strict=False):
        over(ranges, products.add_and_dot, combination, weight, q, q)
    r *= first
    return combination, going
