"""What happens between a checked right-hand side and a result."""

from dataclasses import replace
from functools import cached_property, partial
from typing import Protocol

import numpy as np
import scipy.sparse as sp

from femamg.kernels.runtime.jit import Array
from femamg.multigrid.algebra.noise import EPSILON
from femamg.multigrid.algebra.sparse import threaded_product
from femamg.multigrid.inputs.rounding import Rounding
from femamg.multigrid.krylov import singular
from femamg.multigrid.krylov.inner import InnerSolver
from femamg.multigrid.krylov.restarts import norm, restarted
from femamg.multigrid.result import (
    INCOMPATIBLE,
    INDEFINITE,
    ITERATION_LIMIT,
    ROUNDING_FLOOR,
    Result,
)


class Procedure(Protocol):
    """Solves for one b that is not zero, from a start x that it may overwrite.

    It knows the null space of its kind of system. `notes` hold for every solution.
    """

    notes: tuple[str, ...]

    def __call__(self, b: Array, x: Array, rtol: float, maxiter: int) -> Result: ...


class SemidefiniteProcedure:
    """For a matrix that is singular at most on a part of its near kernel.

    `rounding` is that of its entries, and `indefinite` says why it is so, if that is known.
    """

    def __init__(
        self, inner: InnerSolver, rounding: Rounding | None = None, indefinite: str | None = None
    ) -> None:
        self._inner, self._finest = inner, inner.finest
        self._rounding, self._indefinite = rounding, indefinite
        null = inner.finest.null
        self.notes: tuple[str, ...] = (singular.NOTE,) if null is not None and null.any() else ()

    def __call__(self, b: Array, x: Array, rtol: float, maxiter: int) -> Result:
        A, correct, size = self._finest.A, self._inner.correct, norm(b)
        self.fix(b, x)
        if self._null_vectors is not None:
            defect = singular.null_part(self._null_vectors, b, 0.1 * rtol * size)
            if defect.any():
                result = singular.solve_compatible_part(A.dot, correct, b, defect, x, rtol, maxiter)
                if result.converged or self._rounding is None:
                    return result
                return replace(result, notes=(*result.notes, self._rounding.note))
        result = restarted(partial(threaded_product, A), correct, b, x, rtol, maxiter)
        return result if result.converged else self._explained(result, size)

    def fix(self, b: Array, x: Array) -> None:
        """Solve the Dirichlet rows, of a vector or of each column."""
        if (numbering := self._finest.numbering) is not None:
            x[numbering.fixed] = (b[numbering.fixed].T / numbering.fixed_diagonal).T

    def is_compatible(self, b: Array, rtol: float) -> bool:
        K = self._null_vectors
        return K is None or singular.is_negligible(K, b, 0.1 * rtol * norm(b))

    def _explained(self, result: Result, size: float) -> Result:
        """A Krylov method that breaks down on rounding errors alone says nothing of A or b."""
        if self._indefinite is not None:
            return replace(result, notes=(self._indefinite,))
        if self._rounding is not None and result.reason != ITERATION_LIMIT:
            return replace(result, reason=ROUNDING_FLOOR, notes=(self._rounding.note,))
        if result.reason in (INDEFINITE, INCOMPATIBLE):
            floor = EPSILON * norm(abs(self._finest.A.copy()) @ np.abs(result.x)) / size
            # A smoother's block may hold a null vector, and then magnifies the rounding along it.
            least = 0.0 if self._null_vectors is None else 1e6 * EPSILON
            if result.residual < max(min(100 * floor, 1e-3), least):
                return replace(result, reason=ROUNDING_FLOOR)
        return result

    @cached_property
    def _null_vectors(self) -> sp.csr_array | None:
        N, null, numbering = self._finest.near_kernel, self._finest.null, self._finest.numbering
        if N is None or null is None or not null.any():
            return None
        K = N.select(columns=np.flatnonzero(null)).to_scipy()
        return K if numbering is None else numbering.outward_rows(K)
