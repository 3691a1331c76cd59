"""A symmetric matrix of which half is stored."""

import math
from functools import cached_property, partial
from typing import Any

import numpy as np
import scipy.sparse as sp

from femamg.kernels.algebra import folding, galerkin, sparse
from femamg.kernels.runtime.jit import Array
from femamg.kernels.runtime.lanes import LANES
from femamg.kernels.runtime.rows import Index, Rows, build_rows
from femamg.kernels.runtime.threads import over
from femamg.kernels.smoothing import sweeps
from femamg.multigrid.algebra.schedule import interiors_and_seams, stages
from femamg.multigrid.algebra.sparse import Matrix, inverse_order, lane, to_scipy

_CHUNK = 256  # rows


class SymmetricMatrix:
    """A = L + D + L' for M[order][:, order].

    Given `folded`, it is M + diag(folded) + M' in the first rows, which uses both up. With four
    lanes, it is four matrices on one pattern.
    """

    work = ()
    noise: Array | None = None  # the rounding in each row, if the entries come from cancellation

    def __init__(
        self, M: Matrix, order: Array | None = None, *, folded: Array | None = None
    ) -> None:
        # Zeros that the caller stored mean nothing. Those of a product still show its graph.
        tiny = -1.0 if order is None else 0.0
        if order is None:
            order, turn = (np.arange(M.shape[0], dtype=Index) for _ in range(2))
        else:
            turn = inverse_order(order := np.asarray(order, Index), M.shape[0])
        n, nnz, lanes, dtype = len(order), M.rows.nnz, M.rows.data.shape[1:], M.rows.data.dtype
        interiors, seams = interiors_and_seams(M.rows, order, turn, folded is not None)
        for start, stop in seams:
            turn[order[start:stop]] += Index(sparse.LATE)
        self.shape = (n, n)
        self.diagonal = np.empty((n, *lanes), dtype) if folded is None else folded
        if folded is None:
            given = M.rows, order, tiny, turn, self.diagonal
            self.L = build_rows(
                sparse.lower_half,
                n,
                *given,
                expected=nnz // 2 + n,
                work=nnz,
                lanes=lanes,
                dtype=dtype,
            )
        else:
            self.L = _folded(M.rows, turn, folded)
        self.stages = stages(self.L, interiors, seams)

    @classmethod
    def from_scipy(cls, A: Any) -> "SymmetricMatrix":
        return cls(Matrix.from_scipy(A))

    @property
    def size(self) -> int:
        return self.diagonal.size

    @property
    def nnz(self) -> int:
        """The entries of the whole matrix."""
        return (2 * self.L.nnz + self.shape[0]) * (LANES if self.diagonal.ndim == 2 else 1)

    @cached_property
    def band(self) -> int:
        """How far from the diagonal nearly all entries lie, judged by a sample."""
        places = np.arange(0, self.L.nnz, 1 + self.L.nnz // 1000, dtype=Index)
        distances = np.sort(
            np.searchsorted(self.L.indptr, places, "right") - self.L.indices[places]
        )
        return int(distances[len(places) * 99 // 100]) if len(places) else 0

    @cached_property
    def window(self) -> int:
        """A power of two: the rows that a backward sweep has met but not yet done lie within it."""
        (indptr, indices, _), n = self.L, self.shape[0]
        if len(self.stages) == 1 == len(self.stages[0]) and len(indices):
            rows = np.arange(0, n, _CHUNK)
            rows = rows[indptr[rows] < len(indices)]
            n = int((rows + _CHUNK - np.minimum.reduceat(indices, indptr[rows])).max())
        return 1 << n.bit_length()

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
        for ranges in self.stages:
            over(ranges, sweep, self.L, *args)

    def backward(self, sweep: Any, *args: Any) -> None:
        """The same ranges as `forward`, in reverse."""
        for ranges in reversed(self.stages):
            over(ranges, sweep, self.L, *args)

    def apply(self, x: Array, y: Array) -> None:
        """y = A x"""
        self.forward(sweeps.symmetric_product, self.diagonal, x, y)

    def half_galerkin(
        self, P: Matrix, noises: galerkin.Noises | None = None
    ) -> tuple[Matrix, Array]:
        """T and e with T + diag(e) + T' = P'AP, or with lanes P_k' A_k P_k for each lane k."""
        n_coarse, R, size = P.shape[1], P.by_column(), self.L.nnz + P.rows.nnz
        most = 1 + min(self.shape[0], R.longest_row() * (self.L.longest_row() + 1))
        lanes = P.rows.data.shape[1:] or self.diagonal.shape[1:]
        noises = noises or (np.zeros((0, *self.diagonal.shape[1:])), np.zeros((0, *lanes)))
        e = np.empty((n_coarse, *lanes), self.diagonal.dtype)
        half = build_rows(
            galerkin.half_galerkin,
            n_coarse,
            *(e, R, self.L, self.diagonal, P.rows, noises, most),
            expected=size + n_coarse,
            work=8 * size,
            lanes=lanes,
            dtype=e.dtype,
        )
        return Matrix(half, n_coarse), e

    def galerkin(self, P: Matrix, noises: galerkin.Noises | None = None) -> "SymmetricMatrix":
        """P'AP"""
        T, e = self.half_galerkin(P, noises)
        return SymmetricMatrix(T, folded=e)

    def whole(self, which: int = 0) -> Matrix:
        """The matrix with whole rows, or one of its four."""
        n, L, d = self.shape[0], self.L, self.diagonal
        lanes = math.prod(d.shape[1:])
        given = L._replace(data=L.data.reshape(L.nnz, lanes)), d.reshape(n, lanes), which
        indptr = np.append(Index(0), np.diff(L.indptr) + Index(1))
        cursor = indptr[1:].copy()
        self.forward(lambda start, stop, _: sparse.count_columns(start, stop, *L[:2], indptr[1:]))
        cursor += np.cumsum(indptr, dtype=Index, out=indptr)[:-1]
        out = Rows(indptr, np.empty(indptr[-1], Index), np.empty(indptr[-1], d.dtype))
        self.forward(lambda start, stop, _: sparse.unfold(start, stop, *given, cursor, out))
        return Matrix(out, n)


def _folded(T: Rows, turn: Array, d: Array) -> Rows:
    """The half of T + T' in the rows of d, in T's arrays. Only the rows that differ are formed."""
    n, build = len(d), partial(build_rows, lanes=d.shape[1:], dtype=d.dtype)
    above = build(folding.out_of_turn, n, T, turn, expected=T.nnz // 8, work=T.nnz)
    indptr = T.indptr[: n + 1]
    if above.nnz:
        mirror = Matrix(above, len(turn)).transposed().rows
        rows = np.flatnonzero(np.diff(above.indptr + mirror.indptr[: n + 1])).astype(Index)
        args, size = (T, rows, mirror, turn, d), T.nnz * len(rows) // n + above.nnz
        new = build(folding.fold, len(rows), *args, expected=size + len(turn), work=size)
        lengths = np.diff(indptr, prepend=Index(0))
        lengths[rows + 1] = np.diff(new.indptr)
        folding.replace_rows(T, rows, new, indptr := np.cumsum(lengths, dtype=Index, out=lengths))
    return Rows(indptr, T.indices[: indptr[n]], T.data[: indptr[n]])
