"""The one solver type: levels, a cycle through them, and a Krylov method around it."""

import logging
import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from numbers import Integral, Real
from typing import Protocol

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator

from femamg.kernels.runtime.jit import Array
from femamg.kernels.runtime.turns import Turns
from femamg.multigrid.algebra.stacked import Stacked
from femamg.multigrid.inputs.arrays import MatrixLike, VectorLike, checked_columns
from femamg.multigrid.krylov.base import KrylovMethod
from femamg.multigrid.krylov.cg import cg
from femamg.multigrid.krylov.columns import ColumnSolver
from femamg.multigrid.krylov.inner import InnerSolver, Preconditioner
from femamg.multigrid.krylov.procedure import Procedure, SemidefiniteProcedure
from femamg.multigrid.levels.cycle import Cycle
from femamg.multigrid.levels.drift import Coefficients, Service
from femamg.multigrid.levels.level import Level, operator_complexity
from femamg.multigrid.result import ConvergenceWarning, Result, describe_failure

_log = logging.getLogger("femamg")


class Recipe(Protocol):
    """How a hierarchy was made, for `Hierarchy.update`."""

    def anew(self, A: MatrixLike) -> "Hierarchy":
        """As its factory would make it for A."""

    def keeping(self, A: MatrixLike, old: "Hierarchy") -> "Hierarchy | None":
        """With the coarsening of the old one, if that can be kept at all."""


class Hierarchy:
    """A multigrid preconditioner for A, and a solver built on it.

    `femamg.solver` and its siblings build one. It can be pickled and shared between threads.

    Parameters
    ----------
    levels : sequence of Level
        The levels, finest first.
    method : str
        The name that it reports.
    A : sparse matrix, optional
        The caller's matrix, by which residuals are judged; by default, that of the first level.
    krylov, preconditioner, procedure : optional
        Parts in place of CG, the cycle through the levels, and the handling of beta = 0.

    Attributes
    ----------
    levels : list of Level
        Each has the SciPy matrices `A`, `P`, `N` and `P_N`.
    method : str

    Examples
    --------
    >>> import femamg
    >>> from femamg.fem import assemble
    >>> from femamg.mesh import box_mesh
    >>> system = assemble(box_mesh("triangle", 16))
    >>> ml = femamg.solver(system.A, system.G)
    >>> ml.method, ml.levels[0].A.shape
    ('nodal', (736, 736))
    """

    def __init__(
        self,
        levels: Sequence[Level],
        method: str,
        *,
        A: sp.csr_array | Stacked | None = None,
        krylov: KrylovMethod = cg,
        preconditioner: Preconditioner | None = None,
        procedure: Callable[[InnerSolver], Procedure] = SemidefiniteProcedure,
    ) -> None:
        self.levels, self.method = list(levels), method
        if A is not None:
            self.levels[0].given = A
        self._inner = InnerSolver(self.levels[0], preconditioner or Cycle(self.levels), krylov)
        self._procedure = procedure(self._inner)
        self.notes = self._procedure.notes
        self.recipe: Recipe | None = None
        self._service = Service()
        self._turns = Turns()  # the levels own their work vectors

    def solve(
        self, b: VectorLike, x0: VectorLike | None = None, rtol: float = 1e-8, maxiter: int = 500
    ) -> Result:
        """Solve A x = b to a true relative residual of rtol, or warn and say why not.

        Parameters
        ----------
        b : array of shape (n,) or (n, k)
            One right-hand side, or one in each column. It may be complex. CG takes up to eight
            columns at once, and reads each matrix once for them.
        x0 : array like b, optional
            The start; zero by default.
        rtol : float
            The bound on norm(b - A @ x) / norm(b), for each column.
        maxiter : int
            The most iterations.

        Returns
        -------
        Result
            With several columns, x has as many, and the figures are the worst column's.

        Raises
        ------
        ValueError
            If a shape does not fit, or a value is NaN, infinite or out of range.

        Warns
        -----
        ConvergenceWarning
            If the residual stays above rtol.

        Examples
        --------
        >>> import femamg
        >>> from femamg.fem import assemble
        >>> from femamg.mesh import box_mesh
        >>> system = assemble(box_mesh("triangle", 16))
        >>> result = femamg.solver(system.A, system.G).solve(system.b, rtol=1e-6)
        >>> result.converged, result.residual <= 1e-6
        (True, True)
        """
        if not isinstance(rtol, Real) or not 0.0 <= rtol < math.inf:
            raise ValueError(f"rtol must be a finite number that is not negative, not {rtol!r}")
        if not isinstance(maxiter, Integral) or maxiter < 0:
            raise ValueError(f"maxiter must be an integer that is not negative, not {maxiter!r}")
        B = checked_columns(b, self._inner.A.shape[0], "b")
        X = np.zeros(B.shape) if x0 is None else checked_columns(x0, len(B), "x0").copy()
        if X.shape != B.shape:
            raise ValueError(f"x0 has {X.shape[1]} columns, but b has {B.shape[1]}")
        with self._turns.lock:
            result = ColumnSolver(self._inner, self._procedure, rtol, maxiter)(B, X)
            self._service.note(result)
        if not result.converged:
            warnings.warn(describe_failure(result, rtol), ConvergenceWarning, stacklevel=2)
        return replace(result, notes=self.notes + result.notes)

    def update(self, A: MatrixLike) -> bool:
        """Take new values of A, and keep the coarsening as long as it serves.

        The hierarchy is built anew if the contrast of a coefficient has changed more than 16-fold
        since the coarsening was chosen, if a solve with it has been 1.3 times as slow as at first,
        or if the pattern or the Dirichlet rows differ. After an error, it is as it was.

        Parameters
        ----------
        A : sparse matrix
            On the same unknowns, and real or complex. It may be the old matrix, changed in place.
            For a saddle-point system, it is the whole matrix or its first block.

        Returns
        -------
        bool
            Whether the coarsening was kept.

        Raises
        ------
        ValueError
            If A has another shape, or the hierarchy's factory would refuse it.

        Examples
        --------
        >>> import femamg
        >>> from femamg.fem import assemble
        >>> from femamg.mesh import box_mesh
        >>> s = assemble(box_mesh("triangle", 16))
        >>> ml = femamg.solver(s.A, s.G)
        >>> ml.update(s.stiffness + 10 * s.mass)
        True
        >>> ml.solve(s.b).converged
        True
        """
        with self._turns.lock:
            if self.recipe is None:
                raise ValueError(
                    "this hierarchy cannot be updated, since it was put together from levels, or "
                    "pickled without a smoother class that pickle could not find: build a new one"
                )
            service = self._service
            new = None if service.is_worn else self.recipe.keeping(A, self)
            if new is not None:
                chosen_for = service.chosen_for or Coefficients.of(self.levels)
                new._service = replace(service, chosen_for=chosen_for)
                new = new if chosen_for.are_like(Coefficients.of(new.levels)) else None
            if not (is_kept := new is not None):
                _log.info("the coarsening is not kept for the new matrix: building anew")
            vars(self).update(vars(new or self.recipe.anew(A)), _turns=self._turns)
        return is_kept

    def aspreconditioner(self) -> LinearOperator:
        """One cycle, for the Krylov methods of SciPy.

        Returns
        -------
        scipy.sparse.linalg.LinearOperator
            An approximate inverse of A. It is symmetric positive definite if A is. For a
            saddle-point system it is block triangular, and `rmatvec` applies its transpose.

        Examples
        --------
        >>> import femamg
        >>> from femamg.fem import assemble
        >>> from femamg.mesh import box_mesh
        >>> from scipy.sparse.linalg import cg
        >>> system = assemble(box_mesh("triangle", 16))
        >>> M = femamg.solver(system.A, system.G).aspreconditioner()
        >>> x, status = cg(system.A, system.b, M=M, maxiter=30)
        >>> status
        0
        """
        shape, dtype = self._inner.A.shape, self._inner.dtype
        return LinearOperator(shape, self._matvec, self._rmatvec, dtype=dtype)

    def precondition(self, b: Array, x: Array) -> None:
        """x = M b, with the M of `aspreconditioner`: this hierarchy as a part of another."""
        x[...] = self._matvec(b)

    def _matvec(self, r: Array) -> Array:
        with self._turns.lock:
            return self._inner.precondition(np.asarray(r))

    def _rmatvec(self, r: Array) -> Array:
        with self._turns.lock:
            return self._inner.precondition(np.asarray(r).conj(), transposed=True).conj()

    def operator_complexity(self) -> float:
        """What the levels cost beside the matrix itself.

        Returns
        -------
        float
            The entries of the matrices of all levels, over those of the first.

        Examples
        --------
        >>> import femamg
        >>> from femamg.fem import assemble
        >>> from femamg.mesh import box_mesh
        >>> system = assemble(box_mesh("triangle", 16))
        >>> 1 < femamg.solver(system.A, system.G).operator_complexity() < 2
        True
        """
        return operator_complexity(self.levels)

    def __repr__(self) -> str:
        count = len(self.levels)
        lines = [f"{self.method} multigrid, {count} levels", "level   unknowns    entries"]
        for k, level in enumerate(self.levels):
            lines.append(f"{k:5d} {level.operator.size:10,d} {level.operator.nnz:10,d}")
        lines.append(f"operator complexity {self.operator_complexity():.2f}")
        if summary := getattr(self.levels[-1].solver, "summary", None):
            lines.append(summary)
        return "\n".join(lines)
