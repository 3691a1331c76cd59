"""The product P'AP for one matrix after another."""

import copy
from functools import cached_property

import numpy as np

from femamg.kernels.algebra import galerkin
from femamg.kernels.runtime.jit import Array
from femamg.kernels.runtime.parts import are_equal
from femamg.kernels.runtime.rows import Rows
from femamg.multigrid.algebra.sparse import Matrix
from femamg.multigrid.algebra.symmetric import SymmetricMatrix


class RepeatedGalerkin:
    """For a P with short rows and one pattern. While that of A stays, only values are formed."""

    _known: "_Patterns | None" = None

    def __call__(self, A: SymmetricMatrix, P: Matrix, noises: galerkin.Noises) -> SymmetricMatrix:
        if self._known and all(map(are_equal, self._known.of_A, A.L[:2])):
            return self._known.product(A, P, noises)
        product = A.galerkin(P, noises)
        self._known = _Patterns(A, product)
        return product


class _Patterns:
    """Until it is used, it holds only the indices that A and the product hold anyway."""

    _R: Rows | None = None

    def __init__(self, A: SymmetricMatrix, product: SymmetricMatrix) -> None:
        self.of_A, nothing = A.L[:2], product.diagonal[:0].copy()
        self._product = _with_values(product, nothing, nothing)

    @cached_property
    def _above(self) -> Rows:
        return Matrix(self._product.L, self._product.shape[0]).by_column()

    def product(self, A: SymmetricMatrix, P: Matrix, noises: galerkin.Noises) -> SymmetricMatrix:
        self.of_A = A.L[:2]  # equal to the old ones, which can then be freed
        like, self._R = self._product, self._R or P.by_column()
        shapes = ((count, *like.diagonal.shape[1:]) for count in (like.L.nnz, like.shape[0]))
        K = _with_values(like, *(np.empty(shape, A.diagonal.dtype) for shape in shapes))
        args = self._above, K.diagonal, self._R, A.L, A.diagonal, P.rows, noises
        K.forward(galerkin.on_known_pattern, *args)
        return K


def _with_values(like: SymmetricMatrix, data: Array, diagonal: Array) -> SymmetricMatrix:
    made = copy.copy(like)
    made.L, made.diagonal = like.L._replace(data=data), diagonal
    return made
