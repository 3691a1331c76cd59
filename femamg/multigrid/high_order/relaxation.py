"""The smoother of a high-order level: points everywhere, and whole stars where points fail.

On stretched cells and with tensors, sums of higher functions have little energy, and the lowest
order does not hold them. No single coupling shows that, but a few sweeps on a random error do.
"""

from copy import copy
from typing import Any

import numpy as np
import scipy.sparse as sp

from femamg.kernels.runtime.jit import Array
from femamg.kernels.smoothing.block_factors import MOST
from femamg.multigrid.algebra.operator import Operator
from femamg.multigrid.algebra.sparse import Matrix
from femamg.multigrid.algebra.symmetric import SymmetricMatrix
from femamg.multigrid.levels.building import Step
from femamg.multigrid.smoothers.adaptive import adaptive_sweep
from femamg.multigrid.smoothers.base import Smoother
from femamg.multigrid.smoothers.blocks import with_blocks
from femamg.multigrid.smoothers.gauss_seidel import GaussSeidel

# A star is solved for if so many sweeps leave this share of a squared error round it.
_SWEEPS, _SLOW = 4, 0.013
# In rows this short, blocks of strong couplings cost less than the iterations that they save.
_SHORT_ROW = 28
# A gradient is suspect at this multiple of the usual relative energy, if that is not tiny.
_MISFIT, _HARMLESS = 3.0, 1e-4


def high_order_sweeps(
    A: SymmetricMatrix, P: Matrix, touched: Matrix, left: Array, lower: Step[Any], precision: float
) -> Smoother:
    """P leads from the lowest order, whose step is `lower`. `touched` has the pattern of P'A."""
    points = adaptive_sweep(A, precision) if has_short_rows(A) else GaussSeidel(A)
    if lower.near_kernel is None:
        return points
    edges = _ones(lower.near_kernel).transposed()
    is_misfit = P.rows.nnz > P.shape[1] and _is_misfit(lower, edges)
    first, members = needed_stars(A, P, touched, left, edges, is_misfit)
    return with_blocks(points, A, precision, (first, members))


def has_short_rows(A: Operator) -> bool:
    return A.nnz <= _SHORT_ROW * A.size


def needed_stars(
    A: SymmetricMatrix,
    P: Matrix,
    touched: Matrix,
    left: Array,
    edges: Matrix,
    is_misfit: Array | bool = False,
) -> tuple[Array, Array]:
    """`first` and `members` of the stars where points fail. A row of `edges` marks those of one."""
    touched = _ones(touched)
    in_star = edges.times(touched.times(left))
    is_needed = is_misfit | (in_star > _SLOW * edges.times(1.0 * np.diff(touched.rows.indptr)))
    if not is_needed.any():
        return np.zeros(1, int), np.zeros(0, int)
    return star_patches(edges.select(np.flatnonzero(is_needed)), touched, P, A.diagonal != 0)


def _is_misfit(lower: Step[Any], edges: Matrix) -> Array:
    """Where P was fitted to the gradients that a search found, it may miss one in a corner."""
    assert lower.energies is not None and isinstance(lower.A, SymmetricMatrix)
    relative = np.abs(lower.energies) / edges.times(np.abs(lower.A.diagonal)).clip(1e-300)
    return np.asarray(relative > _MISFIT * np.median(relative) + _HARMLESS)


def left_by_sweeps(A: SymmetricMatrix, P: Matrix) -> Array:
    """a_ii x_i^2 after sweeps on A x = 0 over the higher functions. It is 1 before them."""
    d, higher = np.abs(A.diagonal), copy(A)
    higher.diagonal = A.diagonal * (np.diff(P.rows.indptr) != 1)
    sweep, x, zero = GaussSeidel(higher), A.vector(), A.vector()
    rows = np.flatnonzero(higher.diagonal)
    x[rows] = np.random.default_rng(0).choice([-1.0, 1.0], len(rows)) / np.sqrt(d[rows])
    for _ in range(_SWEEPS):
        sweep.postsmooth(x, zero)
    return np.asarray(d * np.abs(x) ** 2)


def star_patches(edges: Matrix, touched: Matrix, P: Matrix, is_used: Array) -> tuple[Array, Array]:
    """`first` and `members` of the stars. One that is too large gives way to those of its edges."""
    stars = _stars(edges, touched, P, is_used)
    is_large = np.diff(stars.indptr) > MOST
    if is_large.any():
        singly = np.unique(edges.select(np.flatnonzero(is_large)).rows.indices)
        units = Matrix.from_scipy(sp.eye_array(P.shape[1], format="csr")[singly])
        stars = sp.vstack([stars, _stars(units, touched, P, is_used)], format="csr")
    sizes = np.diff(stars.indptr)
    stars = stars[(sizes > 0) & (sizes <= MOST)]
    return stars.indptr, stars.indices


def _stars(edges: Matrix, touched: Matrix, P: Matrix, is_used: Array) -> sp.csr_array:
    """For each row of `edges`, the unknowns that vanish outside the cells round those edges.

    They are the ones that touch no lowest-order function but those of these cells.
    """
    stars = _ones((edges @ touched) @ P) @ touched
    needed = np.bincount(touched.rows.indices, minlength=touched.shape[1]) * is_used
    return (
        stars.with_data(1.0 * (stars.rows.data == needed[stars.rows.indices])).select().to_scipy()
    )


def _ones(M: Matrix) -> Matrix:
    return M.with_data(np.ones(M.rows.nnz))
