"""Drive a Krylov method by the true residual.

The residual that a Krylov method tracks drifts from b - A x by rounding. So each run is followed
by the true residual, and by another run on it for as long as that pays.
"""

import logging
import math
import time
from collections.abc import Callable
from functools import partial

import numpy as np

from femamg.kernels.runtime.jit import Array
from femamg.kernels.runtime.parts import in_parts
from femamg.multigrid.krylov.base import Monitor
from femamg.multigrid.result import CONVERGED, ITERATION_LIMIT, ROUNDING_FLOOR, Result

_log = logging.getLogger("femamg")
_SECONDS_BETWEEN_REPORTS = 2.0
# No single run gains more digits than this; a run that mends drift gains few.
_FIRST_GAIN, _LATER_GAIN = 1e-13, 1e-2

# correct(r, proceed) returns an approximation of A^-1 r and, if it broke down, the reason.
Correction = Callable[[Array, Monitor], tuple[Array, str | None]]


def norm(x: Array) -> float:
    """The 2-norm, without BLAS: its threads would go on spinning beside ours."""
    numbers = np.ascontiguousarray(x).ravel().view(np.float64)
    return math.sqrt(sum(in_parts(partial(np.einsum, "i,i"), numbers, numbers)))


class Progress:
    """Keeps the history, reports it now and then, and ends a run at its goal."""

    def __init__(self, scale: float, first: float, rtol: float, maxiter: int) -> None:
        self.scale, self.maxiter, self.goal = scale, maxiter, max(rtol, _FIRST_GAIN * first)
        self.residuals = [first]
        self._reported = time.monotonic()

    @property
    def iterations(self) -> int:
        return len(self.residuals) - 1

    def __call__(self, _: Array | None, size: float) -> bool:
        self.residuals.append(size / self.scale)
        if time.monotonic() - self._reported > _SECONDS_BETWEEN_REPORTS:
            self._reported = time.monotonic()
            _log.info("iteration %d: residual %.1e", self.iterations, self.residuals[-1])
        return self.goal < self.residuals[-1] < math.inf and self.iterations < self.maxiter


def restarted(
    product: Callable[[Array], Array],
    correct: Correction,
    b: Array,
    x: Array,
    rtol: float,
    maxiter: int,
    norm: Callable[[Array], float] = norm,
) -> Result:
    """Improve x until |b - product(x)| <= rtol |b|, or until there is a reason to stop.

    If the vectors are spread over processes, `norm` is that of the whole.
    """
    scale = norm(b)
    r = b - product(x) if norm(x) else b
    residual = 1.0 if r is b else norm(r) / scale
    progress = Progress(scale, residual, rtol, maxiter)
    reason = None
    while residual > rtol and reason is None and progress.iterations < maxiter:
        change, reason = correct(r, progress)
        reached_goal = progress.residuals[-1] <= progress.goal
        change += x
        new_r = b - product(change)
        new_residual = norm(new_r) / scale
        if reason is None and progress.iterations < maxiter and not new_residual < 0.7 * residual:
            reason = ROUNDING_FLOOR
        # An unfinished run lowers the error even where the residual has grown.
        if new_residual < residual or (reason is None and not reached_goal):
            x, r, residual = change, new_r, new_residual
        progress.residuals[-1] = residual
        progress.goal = max(0.3 * rtol, _LATER_GAIN * residual)
    converged = bool(residual <= rtol)
    reason = CONVERGED if converged else reason or ITERATION_LIMIT
    return Result(x, converged, progress.iterations, residual, np.array(progress.residuals), reason)
