"""The augmented velocity matrix A + B'W^-1 B, which is a vector Laplacian even if A is not."""

from collections.abc import Callable

import numpy as np
import scipy.sparse as sp

from femamg.kernels.runtime.jit import Array
from femamg.kernels.smoothing.augmented import augmented_sweep
from femamg.multigrid.algebra.sparse import Matrix
from femamg.multigrid.algebra.symmetric import SymmetricMatrix
from femamg.multigrid.smoothers.base import Chain, Smoother
from femamg.multigrid.smoothers.gauss_seidel import GaussSeidel

# More weight clusters the pressure's spectrum, and makes the velocity's harder for the cycle.
WEIGHT = 3.0


def inverse_mass(A: sp.csr_array, B: sp.csr_array) -> Array:
    """W^-1, where W, a pressure mass, is the diagonal of B diag(A)^-1 B' over the weight."""
    mass = B.power(2) @ (1.0 / A.diagonal()) / WEIGHT
    return np.asarray(np.divide(1.0, mass, out=np.zeros_like(mass), where=mass > 0.0))


class AugmentedMatrix:
    """A + C C' with C = B'W^-1/2, as a product."""

    def __init__(self, A: sp.csr_array, B: sp.csr_array, W_inverse: Array) -> None:
        self.A, self.shape = Matrix.from_scipy(A), A.shape
        self.C = Matrix.from_scipy(B.T * np.sqrt(W_inverse))
        self.diagonal = A.diagonal() + W_inverse @ B.power(2)
        self._q = np.zeros(len(W_inverse))

    @property
    def size(self) -> int:
        return len(self.diagonal)

    @property
    def nnz(self) -> int:
        return self.A.rows.nnz + 2 * self.C.rows.nnz

    def vector(self) -> Array:
        return np.zeros(self.shape[0])

    def apply(self, x: Array, y: Array) -> None:
        y.fill(0.0)
        self.C.transposed_product(x, self._q)
        self.C.add_product(self._q, y)
        self.A.add_product(x, y)

    def to_scipy(self) -> sp.csr_array:
        return (self.A + self.C @ self.C.transposed()).to_scipy()

    def galerkin(self, P: Matrix) -> SymmetricMatrix:
        """P'(A + C C')P"""
        divergence = self.C.transposed() @ P
        half = divergence.with_data(0.5 * divergence.rows.data)
        T, e = SymmetricMatrix(self.A).half_galerkin(P)
        return SymmetricMatrix(T + divergence.transposed() @ half, folded=e)


VelocityMatrix = AugmentedMatrix | SymmetricMatrix
# The smoother of a given number of sweeps.
Sweeps = Callable[[int], Smoother]
# sweep(forward, b, x, q) improves x, with q = C'x before and after.
Sweep = Callable[[bool, Array, Array, Array], None]


class PointSweep:
    """Gauss-Seidel on A + C C', one unknown at a time."""

    def __init__(self, A: AugmentedMatrix) -> None:
        self._arrays = A.A.rows, A.C.rows, 1.0 / A.diagonal

    def __call__(self, forward: bool, b: Array, x: Array, q: Array) -> None:
        augmented_sweep(*self._arrays, forward, b, x, q)


class AugmentedGaussSeidel(Smoother):
    """Some sweeps, forward before the correction and backward after it."""

    def __init__(self, A: AugmentedMatrix, sweep: Sweep, count: int) -> None:
        self._A, self._sweep, self._count = A, sweep, count
        self._q = np.zeros(A.C.shape[1])

    def start(self, b: Array, x: Array, r: Array) -> None:
        x.fill(0.0)
        self._q.fill(0.0)
        self._repeat(True, b, x)
        r[...] = b
        self._A.A.add_product(x, r, -1.0)
        self._A.C.add_product(self._q, r, -1.0)

    def presmooth(self, x: Array, r: Array) -> None:
        change = np.empty_like(x)
        self.start(r.copy(), change, r)
        x += change

    def postsmooth(self, x: Array, b: Array) -> None:
        self._A.C.transposed_product(x, self._q)
        self._repeat(False, b, x)

    def _repeat(self, forward: bool, b: Array, x: Array) -> None:
        for _ in range(self._count):
            self._sweep(forward, b, x, self._q)


def summed(A: sp.csr_array, B: sp.csr_array, W_inverse: Array) -> SymmetricMatrix:
    """A + B'W^-1 B itself. For MAC, half of it has fewer entries than the factors have."""
    C = Matrix.from_scipy(B.T * np.sqrt(W_inverse))
    return SymmetricMatrix(Matrix.from_scipy(A) + C @ C.transposed())


def repeated_gauss_seidel(A: SymmetricMatrix, count: int) -> Smoother:
    return Chain(*[GaussSeidel(A)] * count)
