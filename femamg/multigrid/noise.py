"""Galerkin products in which terms cancel, so that rounding may be all that is left."""

from collections.abc import Sequence

import numpy as np

from femamg.kernels import cancellation, products
from femamg.kernels.jit import Array
from femamg.kernels.threads import over, split
from femamg.multigrid.sparse import Matrix
from femamg.multigrid.symmetric import SymmetricMatrix

EPSILON = float(np.finfo(float).eps)
# How many roundings of A's entries a sum may hold and still count as zero.
ROUNDINGS = 16


def rounding(A: SymmetricMatrix, precision: float = EPSILON) -> Array:
    """The noise in each row of a matrix whose entries are right to that precision."""
    return ROUNDINGS * precision * np.abs(A.diagonal)


def cleared_galerkin(
    A: SymmetricMatrix,
    P: Matrix,
    balanced: Sequence[bool],
    noise: Array | None = None,
    floor: Array | None = None,
) -> tuple[Matrix, Array, Array]:
    """P'AP with the rows and columns that are only noise set to zero.

    Also returns a mask of those rows, and the noise in each row. `noise` is the same for A, if A
    holds more than the rounding of its own entries, and `floor` any further noise of the product.
    `balanced` says for each lane whether the rows sum to zero in exact arithmetic. They are made
    to, since noise in that sum would grow from level to level and swamp the smooth vectors.
    """
    product = A.galerkin(P)
    indptr, indices, data = product.rows
    n, lanes = product.shape[0], len(balanced)
    ranges = split(n, len(indices))
    arrays = indptr, indices, data.reshape(-1, lanes)
    d = np.zeros((n, *data.shape[1:]), data.dtype)
    size = np.zeros(d.shape) if floor is None else floor
    products.add_transposed_squares(P.rows, rounding(A) if noise is None else noise, size)
    over(ranges, cancellation.diagonal, *arrays, d.reshape(n, lanes))
    null = (np.abs(d) <= size) & (size > 0.0)
    for lane, balance in enumerate(balanced):
        mask = null.reshape(n, lanes)
        if balance or d.reshape(n, lanes)[mask[:, lane], lane].any():
            over(ranges, cancellation.clear, *arrays, mask, lane, balance)
    return product, null, size
