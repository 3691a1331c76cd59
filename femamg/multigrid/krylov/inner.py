"""A Krylov method and its preconditioner, which work in the solver's numbering, as the caller
sees them."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from femamg.kernels.runtime.jit import Array
from femamg.kernels.runtime.lanes import COLUMNS
from femamg.multigrid.algebra.columns import BLOCK, aligned_zeros, widened
from femamg.multigrid.krylov.base import KrylovMethod, Monitor
from femamg.multigrid.krylov.cg import block_cg, cg
from femamg.multigrid.krylov.restarts import norm
from femamg.multigrid.levels.cycle import Cycle
from femamg.multigrid.levels.level import Level


class Preconditioner(Protocol):
    """A fixed linear map M that approximates the inverse of A. It need not be symmetric."""

    def __call__(self, b: Array, x: Array) -> None:
        """x = M b"""

    def transposed(self, b: Array, x: Array) -> None:
        """x = M'b"""


class InnerSolver:
    """`A` is the caller's matrix. It may be complex where the levels are real."""

    def __init__(self, finest: Level, M: Preconditioner, krylov: KrylovMethod) -> None:
        self.finest, self._M = finest, M
        self.A = finest.A if finest.given is None else finest.given
        self.dtype = finest.operator.vector().dtype
        self._krylov = krylov

    def correct(self, r: Array, proceed: Monitor) -> tuple[Array, str | None]:
        """One run of the Krylov method on A x = r."""
        numbering, A = self.finest.numbering, self.finest.operator.apply
        if r.dtype != self.dtype:
            return cg(
                lambda x, y: np.copyto(y, self.A @ x),
                lambda x, y: np.copyto(y, self.precondition(x)),
                r.copy(),
                proceed,
            )
        if numbering is None:
            return self._krylov(A, self._M, r.copy(), proceed)
        x, reason = self._krylov(A, self._M, numbering.inward(r), self._unscaled(proceed))
        return numbering.outward(x, r), reason

    @property
    def takes_blocks(self) -> bool:
        return self._krylov is cg and type(self._M) is Cycle and self.A.dtype == self.dtype

    def correct_block(
        self, R: Array, monitors: Sequence[Monitor]
    ) -> tuple[Array, list[str | None]]:
        """The same for each column of R, of which there are at most `COLUMNS`."""
        numbering, count = self.finest.numbering, R.shape[1]
        r = aligned_zeros((self.finest.operator.size, *BLOCK), self.dtype)
        if numbering is not None and count == COLUMNS:
            numbering.inward(R, out=r[:, 0])
        else:
            r[:, 0, :count] = R if numbering is None else numbering.inward(R)
        A, M = widened((self.finest.operator, self._M))
        x, reasons = block_cg(A.apply, M, r, [self._unscaled(proceed) for proceed in monitors])
        del r, A, M  # the result can take their room
        X = x[:, 0, :count]
        return X if numbering is None else numbering.outward(X, R), reasons

    def _unscaled(self, proceed: Monitor) -> Monitor:
        scale = self.finest.numbering and self.finest.numbering.scale
        if scale is None:
            return proceed
        return lambda inner, size: proceed(inner, size if inner is None else norm(inner / scale))

    def precondition(self, r: Array, transposed: bool = False) -> Array:
        """M r, or M'r."""
        if r.dtype.kind == "c" and self.dtype.kind != "c":
            real, imaginary = (self.precondition(part, transposed) for part in (r.real, r.imag))
            return np.asarray(real + 1j * imaginary)
        r, numbering = np.require(r.ravel(), self.dtype, ["C", "W"]), self.finest.numbering
        inner = r if numbering is None else numbering.inward(r)
        x = np.zeros_like(inner)
        (self._M.transposed if transposed else self._M)(inner, x)
        return x if numbering is None else numbering.outward(x, r)
