"""Preconditioned conjugate gradients."""

import math

import numpy as np

from femamg.kernels import products
from femamg.kernels.jit import Array
from femamg.kernels.threads import over, split
from femamg.multigrid.krylov.base import Apply, Monitor
from femamg.multigrid.result import INDEFINITE


def cg(A: Apply, M: Apply, r: Array, proceed: Monitor) -> tuple[Array, str | None]:
    """Solve A x = r for real symmetric positive semidefinite A and M."""
    x, p, z = np.zeros_like(r), np.zeros_like(r), np.zeros_like(r)
    ranges = split(len(r), len(r))
    previous = math.inf
    while True:
        M(r, z)
        rz = sum(over(ranges, products.dot, r, z))
        if not rz > 0.0:
            return x, INDEFINITE
        over(ranges, products.turn, z, rz / previous, p)
        A(p, z)
        curvature = sum(over(ranges, products.dot, p, z))
        if not curvature > 0.0:
            return x, INDEFINITE
        squares = sum(over(ranges, products.step, rz / curvature, p, z, x, r))
        if not proceed(r, math.sqrt(squares)):
            return x, None
        previous = rz
