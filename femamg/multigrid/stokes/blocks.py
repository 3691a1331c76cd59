"""The caller's A and B: checked, and brought to one scale."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from femamg.kernels.runtime.jit import Array
from femamg.multigrid.inputs.arrays import MatrixLike, VectorLike, checked_matrix, require_finite
from femamg.multigrid.inputs.matrix import system_matrix

_ASYMMETRY = 1e-4  # above the rounding of single precision


@dataclass(frozen=True)
class SaddleBlocks:
    """A and B without stored zeros, which may be the caller's own.

    `balance` times B has entries of the size of A's.

    `free` is false on Dirichlet rows that were left in A. G is the gradient, for edge velocities.
    """

    A: sp.csr_array
    B: sp.csr_array
    balance: float
    free: Array
    precision: float
    G: sp.csr_array | None = None


def checked_blocks(A: MatrixLike, B: MatrixLike, G: MatrixLike | None = None) -> SaddleBlocks:
    matrix, given = system_matrix(A), B
    A, B = matrix.A, checked_matrix(B, "B")
    if "c" in (A.dtype.kind, B.dtype.kind):
        raise ValueError("A and B must be real for Stokes or Darcy flow, not complex")
    n = A.shape[0]
    if B.shape[1] != n:
        hint = "; it seems to be transposed" if B.shape[0] == n else ""
        raise ValueError(
            f"B has shape {B.shape}, but needs a column for each of A's {n} rows{hint}"
        )
    require_finite(B, "B")
    if matrix.diagonal.min() < 0.0:
        i = int(matrix.diagonal.argmin())
        raise ValueError(f"A must be positive semidefinite, but A[{i}, {i}] is {A[i, i]:.4g}")
    A, B = _without_zeros(A), _without_zeros(B)
    if not B.nnz:
        raise ValueError("B has no entries; without a constraint, use femamg.solver")
    precision = float(np.finfo(given.dtype if given.dtype.kind == "f" else float).eps)
    G = None if G is None else _checked_gradient(G, B)
    return SaddleBlocks(A, B, balance(A, B), ~matrix.is_fixed, precision, G)


def _checked_gradient(given: MatrixLike, B: sp.csr_array) -> sp.csr_array:
    G = _without_zeros(checked_matrix(given, "G"))
    if G.shape != B.shape[::-1]:
        raise ValueError(
            f"G has shape {G.shape}, but needs {B.shape[::-1]}: a row for each velocity and a "
            "column for each pressure"
        )
    if G.dtype.kind == "c" or (abs(G.data) != 1.0).any() or np.diff(G.indptr).max() > 2:
        raise ValueError("G must have at most two entries in a row, each 1 or -1")
    p = np.random.default_rng(0).standard_normal(B.shape[0])
    product = B @ (G @ p)
    if not abs(product - p @ B @ G).max() < _ASYMMETRY * abs(product).max():
        raise ValueError("G does not fit B: for edge velocities B is G'M, so B G is symmetric")
    return G


def _without_zeros(M: sp.csr_array) -> sp.csr_array:
    if not (M.has_canonical_format and M.data.all()):
        M = M.copy()
        M.sum_duplicates()
        M.eliminate_zeros()
    return M


def balance(A: sp.csr_array, B: sp.csr_array) -> float:
    """The factor that gives a typical column of B the size of A's diagonal."""
    sizes = abs(B).sum(axis=0)
    return float(np.median(A.diagonal()[sizes > 0.0] / sizes[sizes > 0.0]))


def checked_flows(flows: VectorLike, n: int) -> Array:
    """The uniform flows as rows."""
    flows = np.asarray(flows)
    if flows.dtype.kind not in "iuf" or flows.shape not in ((n, 2), (n, 3), (n, 6)):
        raise ValueError(
            f"uniform_flows must be real and of shape ({n}, 2), ({n}, 3) or ({n}, 6), "
            f"not {flows.dtype} of shape {flows.shape}"
        )
    if not np.isfinite(flows).all() or not flows.any():
        raise ValueError("uniform_flows must be finite and not all zero")
    rows = np.array(flows.T, float, order="C")
    return np.asarray(rows[rows.any(axis=1)])
