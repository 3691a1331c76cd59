"""The outcome of a solve."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from femamg.kernels.runtime.jit import Array

CONVERGED = "converged"
ITERATION_LIMIT = "iteration limit"
ROUNDING_FLOOR = "rounding floor"
INCOMPATIBLE = "incompatible right-hand side"
INDEFINITE = "indefinite matrix"

_ADVICE = {
    ITERATION_LIMIT: "raise maxiter, or go on from x",
    ROUNDING_FLOOR: "double precision allows no smaller residual for this system",
    INCOMPATIBLE: "A is singular, and b has a part in its null space",
    INDEFINITE: "the iteration met a negative energy, and the method needs a positive "
    "(semi)definite matrix; a wave needs its G, unless that can be found, and method 'auto'",
}


class ConvergenceWarning(RuntimeWarning):
    """A solve ended above its tolerance. The message says why.

    Examples
    --------
    >>> import warnings
    >>> import femamg
    >>> from femamg.fem import assemble
    >>> from femamg.mesh import box_mesh
    >>> system = assemble(box_mesh("triangle", 16))
    >>> with warnings.catch_warnings(action="error", category=femamg.ConvergenceWarning):
    ...     femamg.solver(system.A, system.G).solve(system.b, maxiter=1)
    Traceback (most recent call last):
    femamg.multigrid.result.ConvergenceWarning: not converged (iteration limit): ...
    """


@dataclass(frozen=True)
class Result:
    """What `Hierarchy.solve` returns.

    Attributes
    ----------
    x : ndarray
        The solution, shaped like b.
    converged : bool
        Whether `residual` is at most rtol.
    iterations : int
    residual : float
        The true norm(b - A @ x) / norm(b), recomputed from x.
    residuals : ndarray
        The relative residual before the first iteration and after each one, as the Krylov method
        tracks it. The last is the true one.
    reason : str
        Why the solve ended, such as "converged", "iteration limit" or "rounding floor".
    notes : tuple of str
        What else is worth knowing about x.

    Examples
    --------
    >>> import femamg
    >>> from femamg.fem import assemble
    >>> from femamg.mesh import box_mesh
    >>> system = assemble(box_mesh("triangle", 16))
    >>> result = femamg.solver(system.A, system.G).solve(system.b)
    >>> result.reason, len(result.residuals) == result.iterations + 1
    ('converged', True)
    """

    x: Array = field(repr=False)
    converged: bool
    iterations: int
    residual: float
    residuals: Array = field(repr=False)
    reason: str
    notes: tuple[str, ...] = ()


def describe_failure(result: Result, rtol: float) -> str:
    """What was reached, and why no more."""
    why = "; ".join(result.notes) or _ADVICE.get(result.reason, "")
    return (
        f"not converged ({result.reason}): the residual is {result.residual:.2e} after "
        f"{result.iterations} iterations, above rtol = {rtol:.2g}; {why}"
    )


def joined(
    real: Result, imaginary: Result, real_size: float, imaginary_size: float, rtol: float
) -> Result:
    """The result for a complex b from those for its two parts, whose norms are given."""
    iterations = max(real.iterations, imaginary.iterations)
    size = math.hypot(real_size, imaginary_size) or 1.0
    first, second = (
        np.pad(part.residuals, (0, iterations - part.iterations), "edge") * (weight / size)
        for part, weight in ((real, real_size), (imaginary, imaginary_size))
    )
    residuals = np.hypot(first, second)
    residual = float(residuals[-1])
    reason = CONVERGED if residual <= rtol else (imaginary if real.converged else real).reason
    x, notes = real.x + 1j * imaginary.x, real.notes + imaginary.notes
    return Result(x, residual <= rtol, iterations, residual, residuals, reason, notes)


def side_by_side(columns: Sequence[Result], X: Array | None = None) -> Result:
    """The result for a block, with the figures of its worst columns. X may hold their x."""
    if len(columns) == 1:
        return columns[0]
    iterations = max(column.iterations for column in columns)
    histories = [np.pad(c.residuals, (0, iterations - c.iterations), "edge") for c in columns]
    return replace(
        max(columns, key=lambda column: (not column.converged, column.residual)),
        x=np.column_stack([column.x for column in columns]) if X is None else X,
        iterations=iterations,
        residuals=np.max(histories, axis=0),
        notes=tuple(dict.fromkeys(note for column in columns for note in column.notes)),
    )
