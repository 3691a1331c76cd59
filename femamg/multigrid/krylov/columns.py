"""From right-hand sides to results, in blocks where that pays.

A block gets one run of CG. A column that this leaves above the tolerance goes on alone, so
restarts, null spaces and the reasons for a failure are those of a single solve.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from femamg.kernels.runtime.jit import Array
from femamg.kernels.runtime.lanes import COLUMNS
from femamg.multigrid.algebra.sparse import threaded_product
from femamg.multigrid.krylov.inner import InnerSolver
from femamg.multigrid.krylov.procedure import Procedure, SemidefiniteProcedure
from femamg.multigrid.krylov.restarts import Progress, norm
from femamg.multigrid.result import CONVERGED, Result, joined, side_by_side

_FEWEST = 4  # a block costs the same however few of its columns are used


@dataclass(frozen=True)
class ColumnSolver:
    inner: InnerSolver
    procedure: Procedure
    rtol: float
    maxiter: int

    def __call__(self, B: Array, X: Array) -> Result:
        """For the columns of B, from those of X, which is used up."""
        if self.inner.A.dtype.kind == "c":
            B, X = np.asarray(B, complex), np.asarray(X, complex)
        elif np.iscomplexobj(B) or np.iscomplexobj(X):
            B, X = (np.asarray(Z, complex).view(float) for Z in (B, X))
            parts, sizes = self._each(B, X), _norms(B)
            halves = zip(parts[::2], parts[1::2], sizes[::2], sizes[1::2], strict=True)
            return side_by_side([joined(*column, self.rtol) for column in halves], X.view(complex))
        if B.shape[1] == 1:
            return self._alone(B[:, 0], X[:, 0])
        return side_by_side(self._each(B, X), X)

    def _each(self, B: Array, X: Array) -> list[Result]:
        """The solutions are left in X."""
        results = dict[int, Result]()
        for block in self._blocks(B):
            if len(block) == B.shape[1]:
                return self._together(B, X)
            part = X.take(block, axis=1)
            results.update(zip(block, self._together(B.take(block, axis=1), part), strict=True))
            X[:, block] = part
        for k in sorted({*range(B.shape[1])} - results.keys()):
            results[k] = self._alone(B[:, k], X[:, k])
            X[:, k] = results[k].x
        return [results[k] for k in range(B.shape[1])]

    def _blocks(self, B: Array) -> Iterator[list[int]]:
        procedure = self.procedure
        if (
            B.shape[1] >= _FEWEST
            and type(procedure) is SemidefiniteProcedure
            and self.inner.takes_blocks
            and self.maxiter
        ):
            plain = [
                k
                for k, size in enumerate(_norms(B))
                if _is_in_range(size) and procedure.is_compatible(B[:, k], self.rtol)
            ]
            for first in range(0, len(plain) - _FEWEST + 1, COLUMNS):
                yield plain[first : first + COLUMNS]

    def _alone(self, b: Array, x: Array) -> Result:
        b, x = np.ascontiguousarray(b), np.ascontiguousarray(x)
        if not b.any():
            return Result(np.zeros_like(b), True, 0, 0.0, np.zeros(1), CONVERGED)
        if _is_in_range(norm(b)):
            return self.procedure(b, x, self.rtol, self.maxiter)
        unit = 2.0 ** math.frexp(np.abs(b).max())[1]
        result = self.procedure(b / unit, x / unit, self.rtol, self.maxiter)
        return replace(result, x=result.x * unit)

    def _together(self, B: Array, X: Array) -> list[Result]:
        """The same for columns that fit into one block."""
        assert isinstance(self.procedure, SemidefiniteProcedure)
        self.procedure.fix(B, X)
        A, sizes = self.inner.finest.A, _norms(B)
        R = B - threaded_product(A, X) if X.any() else B
        runs = [
            Progress(size, left / size, self.rtol, self.maxiter)
            for size, left in zip(sizes, sizes if R is B else _norms(R), strict=True)
        ]
        change, reasons = self.inner.correct_block(R, runs)
        failed = [k for k, run in enumerate(runs) if reasons[k] or run.residuals[0] <= self.rtol]
        change[:, failed] = 0.0
        X += change
        del change
        R = threaded_product(A, X)
        lefts, results = _norms(np.subtract(B, R, out=R)) / sizes, []
        for k, (b, x) in enumerate(zip(B.T, X.T, strict=True)):
            history = np.array([*runs[k].residuals[:-1], lefts[k]])
            result = self._alone(b, x) if k in failed else self._finished(b, x, history)
            x[...] = result.x
            results.append(result)
        return results

    def _finished(self, b: Array, x: Array, history: Array) -> Result:
        count = len(history) - 1
        if history[-1] <= self.rtol:
            return Result(x, True, count, float(history[-1]), history, CONVERGED)
        rest = self.procedure(b.copy(), x.copy(), self.rtol, self.maxiter - count)
        residuals = np.append(history[:-1], rest.residuals)
        return replace(rest, iterations=count + rest.iterations, residuals=residuals)


def _is_in_range(size: float) -> bool:
    """Whether its square is well within the range of a double."""
    return 1e-60 < size < 1e60


def _norms(R: Array) -> Array:
    return np.asarray(np.sqrt(np.einsum("ik,ik->k", R.conj(), R).real))
