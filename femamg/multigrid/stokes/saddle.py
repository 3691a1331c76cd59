"""The whole system, and its block triangular preconditioner."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from femamg.kernels.runtime.jit import Array
from femamg.multigrid.algebra.operator import ApproximateInverse, Transfer
from femamg.multigrid.algebra.sparse import Matrix
from femamg.multigrid.algebra.stacked import Stacked
from femamg.multigrid.algebra.symmetric import SymmetricMatrix
from femamg.multigrid.levels.level import Coarsening, Level
from femamg.multigrid.stokes.channels import Darcy
from femamg.multigrid.stokes.walls import WallDrag


class SaddleMatrix:
    """[[A, B'], [B, 0]]"""

    def __init__(self, A: sp.csr_array, B: sp.csr_array) -> None:
        self.A, self.B_transposed = SymmetricMatrix.from_scipy(A), Matrix.from_scipy(B.T)
        self.size: int = sum(B.shape)

    @property
    def nnz(self) -> int:
        return self.A.nnz + 2 * self.B_transposed.rows.nnz

    def vector(self) -> Array:
        return np.zeros(self.size)

    def apply(self, x: Array, y: Array) -> None:
        n = self.A.shape[0]
        self.A.apply(x[:n], y[:n])
        self.B_transposed.add_product(x[n:], y[:n])
        self.B_transposed.transposed_product(x[:n], y[n:])

    def to_scipy(self) -> sp.csr_array:
        return stacked(self.A.to_scipy(), self.B_transposed.to_scipy().T)


def stacked(A: sp.csr_array, B: sp.csr_array) -> sp.csr_array:
    """[[A, B'], [B, 0]]"""
    return Stacked(A, B).tocsr()


class BlockTriangular:
    """For b = (f, g): p = -(W^-1 + Darcy) g, and u = V (f + B'W^-1 g - B'p).

    V is a cycle for the augmented velocity matrix A + B'W^-1 B. If it is for A alone, the term
    B'W^-1 g is left out.
    """

    def __init__(
        self,
        K: SaddleMatrix,
        W_inverse: Array,
        V: ApproximateInverse,
        darcy: Darcy | WallDrag | None,
        is_augmented: bool,
    ) -> None:
        self._B_transposed, self._W_inverse, self._V = K.B_transposed, W_inverse, V
        self._weights = W_inverse if is_augmented else 0.0
        self._darcy, self._f = darcy, np.zeros(K.A.shape[0])

    def __call__(self, b: Array, x: Array) -> None:
        n = len(self._f)
        self._pressure(b[n:], x[n:])
        self._f[...] = b[:n]
        self._B_transposed.add_product(self._weights * b[n:] - x[n:], self._f)
        self._V(self._f, x[:n])

    def transposed(self, b: Array, x: Array) -> None:
        n, divergence = len(self._f), np.zeros(len(self._W_inverse))
        self._V(b[:n], x[:n])
        self._B_transposed.transposed_product(x[:n], divergence)
        self._pressure(b[n:] - divergence, x[n:])
        x[n:] += self._weights * divergence

    def _pressure(self, g: Array, p: Array) -> None:
        p[...] = -self._W_inverse * g
        if self._darcy is not None:
            self._darcy.subtract(g, p)


def saddle_level(K: SaddleMatrix, velocity: Level) -> Level:
    """The finest level as the caller inspects it: the whole system, with the velocity's P."""
    if velocity.coarsening is None:
        return Level(K)
    P = velocity.coarsening.P
    return Level(K, coarsening=Coarsening(_Padded(P, (K.size, P.shape[1]))))


@dataclass(frozen=True)
class _Padded:
    """P with rows of zeros below it."""

    P: Transfer
    shape: tuple[int, int]

    def add_product(self, x: Array, y: Array, scale: float = 1.0) -> None:
        self.P.add_product(x, y[: self.P.shape[0]], scale)

    def transposed_product(self, x: Array, y: Array) -> None:
        self.P.transposed_product(x[: self.P.shape[0]], y)

    def to_scipy(self) -> sp.csr_array:
        P = self.P.to_scipy()
        P.resize(self.shape)
        return P
