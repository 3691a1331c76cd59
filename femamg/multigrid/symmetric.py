"""A symmetric matrix of which half is stored, and the order in which threads sweep it."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from femamg.kernels import sparse, sweeps
from femamg.kernels.jit import Array
from femamg.kernels.lanes import LANES
from femamg.kernels.rows import Index, build_rows
from femamg.kernels.threads import Range, over, split
from femamg.multigrid.sparse import Matrix, inverse_order, lane, to_scipy


def _interior_ends(M: Matrix, order: Array, place: Array, ranges: list[Range]) -> list[int]:
    if len(ranges) == 1:
        return [len(order)]
    # Both directions are checked: rounding can leave an entry whose mirror image is not stored.
    reaches = over(ranges, sparse.reach, M.rows.indptr, M.rows.indices, order, place)
    return [
        max(start, min([reaches[k][0], *(least for _, least in reaches[k + 1 :])]))
        for k, (start, _) in enumerate(ranges)
    ]


class SymmetricMatrix:
    """A = L + D + L' for M[order][:, order]. With four lanes, four matrices on one pattern.

    Each thread gets a range of rows. The rows of a range that come before any coupling to a
    later range are its interior; the rest are its seam. Interiors do not touch each other, so a
    sweep does them side by side, and then the seams in turn. That is an exact Gauss-Seidel sweep
    for any number of threads, and in a banded order the seams are thin.
    """

    def __init__(self, M: Matrix, order: Array | None = None) -> None:
        order = np.arange(M.shape[0], dtype=Index) if order is None else order.astype(Index)
        n, nnz, lanes = len(order), M.rows.nnz, M.rows.data.shape[1:]
        dtype, place = M.rows.data.dtype, inverse_order(order, M.shape[0])
        ranges = split(n, nnz)
        ends = _interior_ends(M, order, place, ranges)
        self._interiors = [(start, end) for (start, _), end in zip(ranges, ends, strict=True)]
        self._seams = [(end, stop) for (_, stop), end in zip(ranges[:-1], ends, strict=False)]
        for start, stop in self._seams:
            place[order[start:stop]] += Index(sparse.LATE)
        self.shape = (n, n)
        self.diagonal = np.zeros((n, *lanes), dtype)
        args = M.rows, order, place, self.diagonal
        self.L = build_rows(
            sparse.lower_half, n, *args, expected=nnz // 2, work=nnz, lanes=lanes, dtype=dtype
        )

    @classmethod
    def from_scipy(cls, A: Any) -> "SymmetricMatrix":
        return cls(Matrix.from_scipy(A))

    @property
    def nnz(self) -> int:
        """The entries of the whole matrix."""
        return (2 * self.L.nnz + self.shape[0]) * (LANES if self.diagonal.ndim == 2 else 1)

    def vector(self) -> Array:
        """A zero vector that the matrix can act on."""
        return np.zeros(self.diagonal.shape, self.diagonal.dtype)

    def to_scipy(self) -> sp.csr_array:
        n = self.shape[0]
        if self.diagonal.ndim == 1:
            L = to_scipy(self.L, n)
        else:
            units = map(np.diag, np.eye(LANES))
            L = sum(sp.kron(to_scipy(lane(self.L, k), n), E, "coo") for k, E in enumerate(units))
        return sp.csr_array(L + L.T + sp.diags_array(self.diagonal.ravel()))

    def forward(self, sweep: Any, *args: Any) -> None:
        """Run sweep(start, stop, L, *args) on all rows, each after the columns in its half."""
        over(self._interiors, sweep, self.L, *args)
        for start, stop in self._seams:
            sweep(start, stop, self.L, *args)

    def backward(self, sweep: Any, *args: Any) -> None:
        """The same ranges as `forward`, in reverse."""
        for start, stop in reversed(self._seams):
            sweep(start, stop, self.L, *args)
        over(self._interiors, sweep, self.L, *args)

    def apply(self, x: Array, y: Array) -> None:
        """y = A x"""
        self.forward(sweeps.symmetric_product, self.diagonal, x, y)

    def galerkin(self, P: Matrix) -> Matrix:
        """P'AP, or with lanes on either side, P_k' A_k P_k for each lane k."""
        n_coarse = P.shape[1]
        lanes = P.rows.data.shape[1:] or self.diagonal.shape[1:]
        args = P.transposed().rows, self.L, self.diagonal, P.rows
        size = self.L.nnz + P.rows.nnz
        half = build_rows(
            sparse.half_galerkin,
            n_coarse,
            *args,
            expected=size // 2 + n_coarse,
            work=8 * size,
            lanes=lanes,
            dtype=self.diagonal.dtype,
        )
        del args
        return Matrix(half, n_coarse).plus_transposed()
