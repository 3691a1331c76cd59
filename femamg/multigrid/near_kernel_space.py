"""The near kernel N of a level with its products A N and N'AN, cleared of rounding noise."""

from functools import cached_property

import numpy as np

from femamg.kernels.jit import Array
from femamg.multigrid.sparse import Matrix
from femamg.multigrid.symmetric import SymmetricMatrix

EPSILON = float(np.finfo(float).eps)
# How many roundings of A's entries a sum may hold and still count as zero.
_ROUNDINGS = 64


def rounding_noise(d: Array, N: Matrix, precision: float = EPSILON) -> Array:
    """The size below which a diagonal entry of N'AN means nothing. d is the diagonal of A."""
    noise = np.zeros(N.shape[1])
    N.with_data(N.rows.data**2).transposed_product(np.abs(d), noise)
    return _ROUNDINGS * precision * noise


def without_null_rows(M: Matrix, null: Array) -> Matrix:
    """The symmetric M with the rows and columns marked `null` set to zero, in place."""
    if null.any():
        M.rows.data[null[M.rows.indices] | null[M.rows.row_of_entry()]] = 0.0
    return M


class NearKernelSpace:
    """N'AN comes from cancellation: where beta = 0 nothing but rounding is left of it.

    Such columns of N are marked `null`, and their part of the products is exactly zero.
    `product` is N'AN if it is known already, as it is on a coarse level.
    """

    def __init__(
        self,
        A: SymmetricMatrix,
        N: Matrix,
        *,
        whole: Matrix | None = None,
        product: Matrix | None = None,
        precision: float = EPSILON,
    ) -> None:
        self.A, self.N, self._whole = A, N, whole
        self.product = A.galerkin(N) if product is None else product
        diagonal = self.product.diagonal()
        noise = rounding_noise(A.diagonal, N, precision) if product is None else 0.0
        self.null = np.abs(diagonal) <= noise
        self.indefinite = bool(np.any(diagonal < -1e3 * noise)) and product is None
        without_null_rows(self.product, self.null)

    @cached_property
    def A_N(self) -> SymmetricMatrix:
        return SymmetricMatrix(self.product)

    @cached_property
    def AN(self) -> Matrix:
        return (self._whole or Matrix.from_scipy(self.A.to_scipy())) @ self.N
