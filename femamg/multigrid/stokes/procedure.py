"""A solve with a saddle-point system: its null space, and the units of its two equations."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from femamg.kernels.runtime.jit import Array
from femamg.multigrid.krylov.base import Monitor
from femamg.multigrid.krylov.inner import InnerSolver
from femamg.multigrid.krylov.restarts import norm, restarted
from femamg.multigrid.result import CONVERGED, INCOMPATIBLE, Result
from femamg.multigrid.stokes.projection import DivergenceLift

# With a balance below this, the caller's norm asks for more digits of the divergence.
_HEAVY = 0.1


class SaddleProcedure:
    """GMRES on K, which is the caller's [[A, B'], [B, 0]], without its null space.

    Momentum and continuity have different units, so the caller's residual may be blind to one of
    them. A solve therefore meets rtol twice: with continuity multiplied by `balance`, and as given.
    `pressures` and `flows` hold the null space in orthonormal rows.
    """

    def __init__(
        self, inner: InnerSolver, balance: float, pressures: sp.csr_array, flows: Array
    ) -> None:
        self._inner, self._K = inner, inner.A
        self._balance, self._pressures, self._flows = balance, pressures, flows
        self._n = flows.shape[1]
        self.notes: tuple[str, ...] = ()
        if pressures.shape[0]:
            self.notes += ("the pressure is fixed only up to a constant; its mean is set to zero",)
        if len(flows):
            self.notes += ("the velocity is fixed only up to a uniform flow, which is left out",)

    def __call__(self, b: Array, x: Array, rtol: float, maxiter: int) -> Result:
        defect = self._null_part(b)
        share = max(norm(defect) / norm(b), norm(self._weighed(defect)) / norm(self._weighed(b)))
        compatible = share <= max(0.99 * rtol, 1e-14)
        goal = math.sqrt(max(rtol**2 - share**2, 0.0)) if compatible else rtol
        if share > 1.0 - 1e-12 and norm(b - defect) < 1e-14 * norm(b):
            result = Result(np.zeros_like(b), True, 0, 1.0, np.ones(1), CONVERGED)
        else:
            result = self._solve_compatible(np.subtract(b, defect, out=defect), x, goal, maxiter)
        residual = norm(b - self._K @ result.x) / norm(b)
        result.residuals[-1] = residual
        if compatible and (residual <= rtol or not result.converged):
            return replace(result, residual=residual)
        notes = self._describe(b, self._null_part(b), share, rtol)
        return replace(result, residual=residual, converged=False, reason=INCOMPATIBLE, notes=notes)

    def _solve_compatible(self, b: Array, x: Array, rtol: float, maxiter: int) -> Result:
        K, weighed = self._K, self._weighed

        def correct_as_given(r: Array, proceed: Monitor) -> tuple[Array, str | None]:
            ratio = norm(r) / norm(weighed(r))
            return self._correct(weighed(r), lambda _, size: proceed(None, ratio * size))

        x -= self._null_part(x)
        first = restarted(lambda x: weighed(K @ x), self._correct, weighed(b), x, rtol, maxiter)
        if not first.converged:
            continuity = norm(weighed(b - K @ first.x)[self._n :]) / norm(weighed(b))
            note = f"with both equations at one scale, the residual is {first.residual:.2e}"
            note += f", of which continuity has {continuity:.2e}"
            return first if math.isclose(self._balance, 1.0) else replace(first, notes=(note,))
        second = restarted(K.dot, correct_as_given, b, first.x, rtol, maxiter - first.iterations)
        residuals = np.concatenate([first.residuals[:-1], second.residuals])
        return replace(second, iterations=len(residuals) - 1, residuals=residuals)

    def _correct(self, r: Array, proceed: Monitor) -> tuple[Array, str | None]:
        """The correction for a balanced residual."""
        n, r = self._n, self._weighed(r, -1)
        r -= self._null_part(r)
        if not r.any():
            return np.zeros_like(r), None
        x, reason = self._inner.correct(r, proceed)
        x -= self._null_part(x)
        if self._balance < _HEAVY:
            left = r - self._K @ x
            left -= self._null_part(left)
            x[:n] += self._projection(left[n:], max(0.1 * self._balance, 1e-10))
        return x, reason

    @cached_property
    def _projection(self) -> DivergenceLift:
        return DivergenceLift(self._K.diagonal()[: self._n], self._K.tocsr()[self._n :, : self._n])

    def _weighed(self, r: Array, power: int = 1) -> Array:
        return np.append(r[: self._n], self._balance**power * r[self._n :])

    def _null_part(self, v: Array) -> Array:
        u, p = v[: self._n], v[self._n :]
        return np.concatenate(
            [(self._flows @ u) @ self._flows, (self._pressures @ p) @ self._pressures]
        )

    def _describe(self, b: Array, defect: Array, share: float, rtol: float) -> tuple[str, ...]:
        force, flux = (norm(part) for part in np.split(self._weighed(defect), [self._n]))
        causes, least = [], min(0.5 * rtol * norm(self._weighed(b)), max(force, flux))
        if flux >= least:
            net = self._pressures.astype(bool) @ b[self._n :]
            causes.append(
                "inflow does not balance outflow: in a closed domain, the continuity rows of b "
                f"sum to {net[np.abs(net).argmax()]:.4g}"
            )
        if force >= least:
            causes.append("a net force drives a uniform flow that no wall holds back")
        rest = f"the defect is {share:.2e} of b, and x solves for the rest"
        return (f"{' and '.join(causes)}; {rest}",)
