"""Preconditioned conjugate gradients, on one vector or on the columns of a block side by side.

For complex A = A' and M = M' the products are not conjugated, which is known as COCG.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from femamg.kernels.algebra import conjugate_gradients as passes
from femamg.kernels.runtime.jit import Array
from femamg.kernels.runtime.threads import over, split
from femamg.multigrid.algebra.columns import aligned_zeros
from femamg.multigrid.krylov.base import Apply, Monitor
from femamg.multigrid.levels.cycle import Cycle, Opened
from femamg.multigrid.result import INCOMPATIBLE, INDEFINITE

# For a consistent system r'Mr never rises above its lowest value by more than cond(M A).
_DIVERGED = 1e8


def cg(A: Apply, M: Apply, r: Array, proceed: Monitor) -> tuple[Array, str | None]:
    """Solve A x = r for real symmetric positive semidefinite A and M, or complex symmetric ones."""
    vectors, column = _vectors(A, M, r), _Recurrence()
    x = best = vectors.x
    while True:
        factors = column.factors(*vectors.precondition()[:, 0])
        # x is kept from the moment that r'Mr turns up: an inconsistent system gets no closer.
        if column.is_least:
            best = x
        elif best is x:
            best = x.copy()
        if column.reason is not None:
            return best, column.reason
        if not proceed(r, vectors.step([factors])[0]):
            return x, None


def block_cg(
    A: Apply, M: Apply, r: Array, monitors: Sequence[Monitor]
) -> tuple[Array, list[str | None]]:
    """The same for the first columns of a block. Each has its own steps, and stops by itself."""
    vectors, columns = _vectors(A, M, r), [_Recurrence() for _ in monitors]
    going = list(range(len(monitors)))
    while going:
        sums, factors = vectors.precondition(), np.zeros((r.shape[-1], 2), r.dtype)
        for k in going:
            factors[k] = columns[k].factors(*sums[:, k])
        sizes = vectors.step(factors)
        going = [k for k in going if not columns[k].reason and monitors[k](r[:, 0, k], sizes[k])]
    return vectors.x, [column.reason for column in columns]


class _Recurrence:
    """The scalars of one column. `reason` is set if it cannot go on."""

    def __init__(self) -> None:
        self.reason: str | None = None
        self.is_least, self._least = True, math.inf
        self._rz, self._curvature = math.inf, 0.0

    def factors(self, rz: Any, zAz: Any, sz: Any, energy: Any) -> tuple[Any, Any]:
        """alpha and beta, from the sums of `passes.products`."""
        is_complex = np.iscomplexobj(rz)
        rz, zAz, sz, energy = (
            rz.item(),
            zAz.item(),
            sz.item(),
            float(abs(energy) if is_complex else rz),
        )
        beta = rz / self._rz
        # p'A p, without the orthogonality that rounding spoils.
        curvature = zAz + beta * (2 * sz + beta * self._curvature)
        self.is_least = 0.0 < energy < self._least
        self._least = min(self._least, energy)
        if not energy > 0.0:
            self.reason = INDEFINITE if is_complex or energy < 0.0 else INCOMPATIBLE
        elif not energy < _DIVERGED * self._least:
            self.reason = INCOMPATIBLE
        elif is_complex:
            self.reason = INDEFINITE if rz == 0.0 or curvature == 0.0 else None
        elif not curvature > 1e-10 * rz:
            self.reason = INDEFINITE if curvature < -1e-6 * rz else INCOMPATIBLE
        self._rz, self._curvature = rz, curvature
        return (0.0, 0.0) if self.reason else (rz / curvature, beta)


def _vectors(A: Apply, M: Apply, r: Array) -> "_Vectors":
    if isinstance(M, Cycle) and M.levels[0].operator.apply == A and (opened := M.opened()):
        return _VectorsInSweeps(A, M, r, opened)
    return _Vectors(A, M, r)


class _Vectors:
    """The passes over the vectors. `_work` is A z."""

    def __init__(self, A: Apply, M: Apply, r: Array) -> None:
        self._A, self._M, self._r = A, M, r
        self.x, p, self._s, self._z, self._work = (
            aligned_zeros(r.shape, r.dtype) for _ in range(5)
        )
        self._state, self._ranges = (self.x, p, self._s, r), split(len(r), r.size)

    def precondition(self) -> Array:
        """z = M r. Returns the sums of `passes.products`, with a column for each one of r."""
        self._M(self._r, self._z)
        self._A(self._z, self._work)
        return self._summed(self._on_ranges, passes.products, self._r, self._s, self._z, self._work)

    def step(self, factors: Any) -> list[float]:
        """With alpha and beta for each column. Returns the norms of the new residuals."""
        factors = np.array(np.transpose(factors), self._r.dtype, order="C")
        squares = self._step(factors.reshape(2, *self._r.shape[1:]))[0]
        return [math.sqrt(column.real) for column in squares]

    def _step(self, factors: Array) -> Array:
        return self._summed(self._on_ranges, passes.step, factors, self._state, self._z, self._work)

    def _on_ranges(self, function: Callable[..., None], *args: Any) -> None:
        over(self._ranges, function, *args)

    def _summed(self, run: Callable[..., None], kernel: Callable[..., None], *args: Any) -> Array:
        parts = {}

        def on_range(start: int, stop: int, *args: Any) -> None:
            parts[start, stop] = sums = np.zeros((4, *self._r.shape[1:]), self._r.dtype)
            kernel(start, stop, *args, sums)

        run(on_range, *args)
        return np.asarray(sum(parts[key] for key in sorted(parts))).reshape(4, -1)


class _VectorsInSweeps(_Vectors):
    """The same within the first and the last sweep of a cycle. `_work` is the last change in z."""

    def __init__(self, A: Apply, M: Apply, r: Array, cycle: Opened) -> None:
        super().__init__(A, M, r)
        self._cycle = cycle
        self._step(np.zeros((2, *r.shape[1:]), r.dtype))

    def precondition(self) -> Array:
        sweep, z = self._cycle.sweep, self._z
        self._cycle.middle(self._r, z)
        with sweep.upper_sums(z) as upper:
            args = sweep.A.band, sweep.d_inverse, self._state, z, self._work, *upper
            return self._summed(sweep.A.backward, passes.sweep_and_products, *args)

    def _step(self, factors: Array) -> Array:
        sweep = self._cycle.sweep
        args = sweep.d_inverse, factors, self._state, self._z, self._work, self._cycle.r
        return self._summed(sweep.A.forward, passes.step_and_sweep, *args)
