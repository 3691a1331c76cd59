"""The inverse of a small matrix."""

import numpy as np
from scipy.linalg import lapack

from femamg.kernels.runtime.jit import Array
from femamg.kernels.runtime.lanes import LANES
from femamg.multigrid.algebra.noise import inverse_roots
from femamg.multigrid.algebra.operator import Operator
from femamg.multigrid.algebra.sparse import real_surrogate
from femamg.multigrid.algebra.symmetric import SymmetricMatrix

# Levels are added until one has no more unknowns than this. A W-cycle visits it often.
SMALL = 250
# Relative to a unit diagonal. Galerkin products leave a true null vector some 1e-12 from zero.
_NULL = 1e-10


def pseudo_inverse(A: Array, noise: Array | float = 0.0) -> Array:
    """An inverse of the symmetric A on its range, judged after scaling to a unit diagonal.

    `noise` is the rounding in each row, if cancellation has made that large.
    """
    scale = inverse_roots(A.diagonal())
    unit = scale[:, None] * A * scale
    if np.iscomplexobj(A):
        left, values, right = np.linalg.svd(unit)
    else:
        values, left = np.linalg.eigh(unit)
        right = left.T
    keep = np.abs(values) > _NULL + np.abs(right) ** 2 @ (noise * scale**2)
    left, right = scale[:, None] * left[:, keep].conj(), right[keep].conj() * scale
    return np.asarray((right.T / values[keep]) @ left.T)


def semidefinite_inverse(A: Array) -> Array:
    """The inverse of the largest regular block of A, found by Cholesky with pivoting.

    On the range of A it serves as well as the pseudo-inverse, at a tenth of the cost.
    """
    real = real_surrogate(A)
    d = real.diagonal()
    scale = np.divide(1.0, np.sqrt(np.abs(d)), out=np.zeros_like(d), where=d > 0.0)
    factor, pivots, rank, _ = lapack.dpstrf(scale[:, None] * real * scale, _NULL)
    kept, inverse = pivots[:rank] - 1, np.zeros_like(A)
    block, scales = np.ix_(kept, kept), np.outer(scale[kept], scale[kept])
    if np.iscomplexobj(A):
        inverse[block] = np.linalg.inv(A[block] * scales) * scales
    elif rank:
        upper = np.triu(lapack.dpotri(factor[:rank, :rank])[0])
        inverse[block] = (upper + np.triu(upper, 1).T) * scales
    return inverse


def generalized_inverse(A: Array, noise: Array | float = 0.0) -> Array:
    """Whichever of the two suits the size."""
    return pseudo_inverse(A, noise) if len(A) <= SMALL else semidefinite_inverse(A)


class DenseSolve:
    """A product with the given `inverse`, or else with a generalized one of each lane of A."""

    def __init__(self, A: Operator, inverse: Array | None = None) -> None:
        self._inverses = _lane_inverses(A) if inverse is None else inverse[None]

    def __call__(self, b: Array, x: Array) -> None:
        # einsum keeps BLAS from waking its own threads, which would spin beside ours.
        lanes = b.reshape(-1, len(self._inverses)).T.copy()
        x[...] = np.einsum("kij,kj->ik", self._inverses, lanes).reshape(b.shape)


def _lane_inverses(A: Operator) -> Array:
    if not isinstance(A, SymmetricMatrix):
        return generalized_inverse(A.to_scipy().toarray())[None]
    n, lanes = A.shape[0], LANES if A.diagonal.ndim == 2 else 1
    dense = np.zeros((n, n, lanes), A.diagonal.dtype)
    np.add.at(dense, (A.L.row_of_entry(), A.L.indices), A.L.data.reshape(-1, lanes))
    dense = dense + dense.transpose(1, 0, 2)
    dense[range(n), range(n)] = A.diagonal.reshape(n, lanes)
    noise = np.zeros((n, lanes)) if A.noise is None else A.noise.reshape(n, lanes)
    return np.stack([generalized_inverse(dense[..., k], noise[:, k]) for k in range(lanes)])
