"""The outcome of a solve."""

from dataclasses import dataclass, field

from femamg.kernels.jit import Array

CONVERGED = "converged"
ITERATION_LIMIT = "iteration limit"
ROUNDING_FLOOR = "rounding floor"
INCOMPATIBLE = "incompatible right-hand side"
INDEFINITE = "indefinite matrix"


class ConvergenceWarning(RuntimeWarning):
    """A solve ended above its tolerance."""


@dataclass(frozen=True)
class Result:
    """`residual` is the true |b - A x| / |b|, and `converged` says that it is at most rtol.

    `residuals` has the relative residual before the first iteration and after each one, as the
    Krylov method tracks it; the last is the true one. `reason` says why the solve ended, and
    `notes` what else is worth knowing about x.
    """

    x: Array = field(repr=False)
    converged: bool
    iterations: int
    residual: float
    residuals: Array = field(repr=False)
    reason: str
    notes: tuple[str, ...] = ()
