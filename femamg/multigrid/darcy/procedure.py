"""When a solve for Darcy flow may stop.

The right-hand side is set by the most permeable rock at the boundary, and the flow may be set by
the tightest. A residual that is small beside b can thus be large beside the flow.
"""

import math

import numpy as np
import scipy.sparse as sp

from femamg.kernels.runtime.jit import Array
from femamg.multigrid.krylov.inner import InnerSolver
from femamg.multigrid.krylov.restarts import norm
from femamg.multigrid.result import CONVERGED, ITERATION_LIMIT, ROUNDING_FLOOR, Result
from femamg.multigrid.stokes.procedure import SaddleProcedure

_ROUNDING = 4 * np.finfo(float).eps  # of the terms of a row
_MOST_GAIN = 1e-12  # of one run


class DarcyProcedure(SaddleProcedure):
    """Runs of a Krylov method until three residuals meet rtol.

    They are the caller's beside b; the same with each row times `scale`, beside the flux in the
    norm of the dissipation; and the largest defect of mass, beside the most flow through a cell.
    What rounding explains does not count in the last two.
    """

    def __init__(self, inner: InnerSolver, scale: Array, pressures: sp.csr_array) -> None:
        super().__init__(inner, 1.0, pressures, np.zeros((0, len(scale) - pressures.shape[1])))
        self._weights = scale

    def _solve_compatible(self, b: Array, x: Array, rtol: float, maxiter: int) -> Result:
        x -= self._null_part(x)
        unit, before, history = norm(self._weighed(b)), math.inf, [1.0]
        while True:
            r, errors = self._errors(b, x)
            size, error = norm(self._weighed(r)), max(errors)
            history[-1] = size / unit
            if error <= rtol or len(history) > maxiter or not 0.0 < size < 0.7 * before:
                break
            goal = size * max(0.3 * rtol / min(error, 1.0), _MOST_GAIN)

            def proceed(_: Array | None, left: float, goal: float = goal) -> bool:
                history.append(left / unit)
                return left > goal and len(history) <= maxiter

            x, before = x + self._correct(self._weighed(r), proceed)[0], size
        count, residuals = len(history) - 1, np.array(history)
        if error <= rtol:
            return Result(x, True, count, errors[0], residuals, CONVERGED)
        reason = ITERATION_LIMIT if count >= maxiter else ROUNDING_FLOOR
        note = f"beside the flow, the residual is {errors[1]:.2e}"
        note += f" and the defect of mass {errors[2]:.2e}"
        if reason == ROUNDING_FLOOR and max(errors[1:]) <= rtol:
            note += ", so x is accurate, but the two equations differ too much in scale"
        return Result(x, False, count, errors[0], residuals, reason, (note,))

    def _weighed(self, r: Array, power: int = 1) -> Array:
        return np.asarray(r * self._weights**power)

    def _errors(self, b: Array, x: Array) -> tuple[Array, tuple[float, float, float]]:
        """The residual without its rounding, and the three ratios."""
        n, w, r = self._n, self._weights, b - self._K @ x
        sizes = abs(self._K.tocsr())
        r -= self._null_part(r)
        given, noise = norm(r) / norm(b), _ROUNDING * (sizes @ abs(x) + abs(b))
        r[:n] *= abs(r[:n]) > noise[:n]
        # Fluid at rest has no more flow than the rounding of its pressure drives.
        flux = np.append(np.maximum(abs(x[:n]), w[:n] ** 2 * noise[:n]), np.zeros(len(x) - n))
        through = (sizes @ flux + abs(b))[n:].max()
        beyond = np.maximum(abs(r) - noise, 0.0)
        return r, (
            given,
            _ratio(norm(w * beyond), norm(flux / w)),
            _ratio(beyond[n:].max(), through),
        )


def _ratio(part: float, whole: float) -> float:
    return part / whole if whole else math.inf if part else 0.0
