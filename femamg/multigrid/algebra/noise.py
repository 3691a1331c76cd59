"""Galerkin products in which terms cancel, so that rounding may be all that is left."""

from collections.abc import Callable

import numpy as np

from femamg.kernels.algebra.galerkin import Noises
from femamg.kernels.coarsening import cancellation
from femamg.kernels.runtime.jit import Array
from femamg.kernels.runtime.parts import in_parts, mapped
from femamg.kernels.runtime.rows import Rows
from femamg.kernels.runtime.threads import over, split
from femamg.multigrid.algebra.sparse import Matrix
from femamg.multigrid.algebra.symmetric import SymmetricMatrix

EPSILON = float(np.finfo(float).eps)
# How many roundings of A's entries a sum may hold and still count as zero.
ROUNDINGS = 16
_HELD = 1e-3
Product = Callable[[SymmetricMatrix, Matrix, Noises], SymmetricMatrix]


def rounding(A: SymmetricMatrix, precision: float = EPSILON) -> Array:
    """The noise in each row of a matrix whose entries are right to that precision."""
    return mapped(lambda d: ROUNDINGS * precision * np.abs(d), A.diagonal)


def sizes_behind(noise: Array, precision: float = EPSILON) -> Array:
    """The diagonal of P' |diag(A)| P, from the noise that A's `rounding` leaves in P'AP."""
    return np.asarray(noise / (ROUNDINGS * precision))


def inverse_roots(diagonal: Array) -> Array:
    """The scales that give a unit diagonal, and zero where it is zero."""
    return mapped(lambda part: inverses(np.sqrt(np.abs(part))), diagonal)


def inverses(values: Array) -> Array:
    """1 / values, and zero for zero."""
    with np.errstate(divide="ignore", invalid="ignore"):
        result = 1.0 / values
    result[values == 0.0] = 0.0
    return np.asarray(result)


def inherited(A: SymmetricMatrix, balanced: int | None = None) -> Array:
    """The noise that A passes on to a coarser level. Rows that sum to zero add only their own.

    A cleared row may have held that much energy. A coarse function that lies mostly on such rows
    would seem softer than it is, and its correction would overshoot.
    """
    lane = np.s_[:] if A.diagonal.ndim == 1 else np.s_[:, balanced or 0]

    def passed_on(d: Array, held: Array) -> Array:
        own = ROUNDINGS * EPSILON * np.abs(d)
        noise = own + held
        if balanced is not None:
            np.copyto(noise[lane], own[lane], where=d[lane] != 0.0)
        return np.asarray(noise)

    return rounding(A) if A.noise is None else mapped(passed_on, A.diagonal, A.noise)


def probes(n: int) -> Array:
    """A random Z with |v Z| near |v| for any v.

    The rounding in a pivot grows with the length of the vector that elimination has made for it,
    and with the contrast of the coefficients. Eliminating Z along with A shows that length.
    """
    return np.random.default_rng(0).standard_normal((n, 4)) / 2


def cleared_galerkin(
    A: SymmetricMatrix,
    P: Matrix,
    noise: Array | None = None,
    balanced: int | None = None,
    floor: Array | None = None,
    galerkin: Product = SymmetricMatrix.galerkin,
) -> tuple[SymmetricMatrix, Array, Array]:
    """P'AP, with or without lanes, with the rows and columns that are only noise set to zero.

    Also returns a mask of those rows, and the noise in each row. `noise` is the same for A, if A
    holds more than the rounding of its own entries, and `floor` any further noise of the product.
    The rows of the lane `balanced` sum to zero in exact arithmetic. They are made to, since noise
    in that sum would grow from level to level and swamp the smooth vectors.
    """
    size = np.empty((P.shape[1], *(P.rows.data.shape[1:] or A.diagonal.shape[1:])))
    product = galerkin(A, P, (rounding(A) if noise is None else noise, size))
    product.noise = size = size if floor is None else size + floor
    null = mapped(lambda d, least: np.abs(d) < least, product.diagonal, size)
    clear_half(product, null)
    if balanced is not None:
        balance_half(product, balanced)
    return product, null, size


def clear_half(A: SymmetricMatrix, null: Array) -> None:
    """Zero the `null` rows and columns."""
    if null.any():
        d, lanes = _in_lanes(A)
        d[null.reshape(d.shape)] = 0.0
        over(split(len(d), lanes.nnz), cancellation.clear_lanes, lanes, null.reshape(d.shape))


def balance_half(A: SymmetricMatrix, lane: int, beyond: Array | float = 0.0) -> None:
    """Make a lane's rows sum to zero. `beyond` is their sum in the columns that A lacks.

    A row keeps a sum that is well above zero. Where a tiny beta fades into the noise, the cleared
    nodes hold their neighbours as a Dirichlet boundary does. Without that the matrix is too
    small, and its corrections overshoot.
    """
    d, lanes = _in_lanes(A)
    given = mapped(np.copy, d[:, lane])
    for ranges in A.stages:
        over(ranges, cancellation.balance_lane, lanes, lane, d)
    in_parts(_settle, d[:, lane], given, np.broadcast_to(beyond, given.shape))


def _settle(d: Array, given: Array, beyond: Array) -> None:
    balanced = d - beyond
    is_held = ((given - balanced) * np.conj(given)).real > _HELD * np.abs(given) ** 2
    d[...] = np.where(is_held, given, balanced)


def _in_lanes(A: SymmetricMatrix) -> tuple[Array, Rows]:
    d = A.diagonal[:, None] if A.diagonal.ndim == 1 else A.diagonal
    return d, A.L._replace(data=A.L.data.reshape(A.L.nnz, d.shape[1]))
