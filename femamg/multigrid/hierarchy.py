"""The one solver type: levels, a cycle through them, and a Krylov method around it."""

import threading
import warnings
from collections.abc import Sequence
from dataclasses import replace
from numbers import Integral, Real
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator

from femamg.kernels.jit import Array
from femamg.multigrid.krylov.base import KrylovMethod, Monitor
from femamg.multigrid.krylov.cg import cg
from femamg.multigrid.krylov.restarts import norm, refine
from femamg.multigrid.level import Cycle, Level
from femamg.multigrid.result import CONVERGED, ConvergenceWarning, Result


class Hierarchy:
    """A multigrid preconditioner for A, and a solver built on it.

    `A` is the caller's matrix, by which residuals are judged; by default, that of the first level.
    """

    def __init__(
        self, levels: Sequence[Level], method: str, *, A: Any = None, krylov: KrylovMethod = cg
    ) -> None:
        self.levels = list(levels)
        self.method = method
        self.notes: tuple[str, ...] = ()
        if A is not None:
            self.levels[0].A = A
        self._krylov = krylov
        self._cycle = Cycle(self.levels)
        self._numbering = self.levels[0].numbering

    def solve(self, b: Any, x0: Any = None, rtol: float = 1e-8, maxiter: int = 500) -> Result:
        """Solve A x = b to a true relative residual of rtol, or warn and say why not."""
        A = self.levels[0].A
        b = checked_vector(b, A.shape[0], "b")
        x = np.zeros_like(b) if x0 is None else checked_vector(x0, A.shape[0], "x0").copy()
        if not b.any():
            return Result(np.zeros_like(b), True, 0, 0.0, np.zeros(1), CONVERGED, self.notes)
        result = replace(refine(A.dot, self._correct, b, x, rtol, maxiter), notes=self.notes)
        if not result.converged:
            message = f"not converged ({result.reason}): residual {result.residual:.2e}"
            warnings.warn(message, ConvergenceWarning, stacklevel=2)
        return result

    def _correct(self, r: Array, proceed: Monitor) -> tuple[Array, str | None]:
        numbering = self._numbering
        inner = r.copy() if numbering is None else numbering.inward(r)
        x, reason = self._krylov(self.levels[0].operator.apply, self._cycle, inner, proceed)
        return x if numbering is None else numbering.outward(x, r), reason

    def aspreconditioner(self) -> LinearOperator:
        """One cycle as a SciPy operator, symmetric positive definite if A is."""

        def apply(r: Array) -> Array:
            r = np.ascontiguousarray(r, float).ravel()
            inner = r if self._numbering is None else self._numbering.inward(r)
            x = np.zeros_like(inner)
            self._cycle(inner, x)
            return x if self._numbering is None else self._numbering.outward(x, r)

        return LinearOperator(self.levels[0].A.shape, apply, apply, dtype=float)

    def operator_complexity(self) -> float:
        """The entries of the matrices of all levels, over those of the first."""
        sizes = [level.operator.nnz for level in self.levels]
        return sum(sizes) / sizes[0] if sizes[0] else 1.0

    def __repr__(self) -> str:
        sizes = [level.operator.vector().size for level in self.levels]
        lines = [f"{self.method} multigrid, {len(sizes)} levels", "level   unknowns    entries"]
        for k, (size, level) in enumerate(zip(sizes, self.levels, strict=True)):
            lines.append(f"{k:5d} {size:10,d} {level.operator.nnz:10,d}")
        lines.append(f"operator complexity {self.operator_complexity():.2f}")
        return "\n".join(lines)


def checked_vector(v: Any, n: int, name: str) -> Array:
    v = np.ascontiguousarray(v, float).ravel()
    if len(v) != n:
        raise ValueError(f"{name} has {len(v)} entries, but A has {n} rows")
    return v
