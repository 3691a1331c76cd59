"""Sparse matrices in the kernels' format: conversion from and to SciPy, and threaded algebra."""

from functools import cached_property, partial, reduce
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from femamg.kernels.algebra import ordering, products, sparse
from femamg.kernels.runtime.jit import Array
from femamg.kernels.runtime.lanes import COLUMNS, LANES
from femamg.kernels.runtime.parts import taken
from femamg.kernels.runtime.rows import NONE, Index, Rows, build_rows
from femamg.kernels.runtime.threads import over, split, together
from femamg.multigrid.algebra.schedule import Share, shares_of_columns

# An end of a row that is not foreseen costs as much as this many entries.
_END_OF_ROW = 12
# In longer rows, that costs less than adding to one entry of y again and again.
_LONG_ROW = 6


def _writable(array: Array, dtype: Any) -> Array:
    # numba compiles read-only arrays anew, and a copy is quicker than that.
    return np.require(array, dtype, ["C", "W"])


def to_rows(matrix: Any) -> Rows:
    """The arrays of a SciPy matrix, shared where their types allow."""
    matrix = sp.csr_array(matrix)
    nnz = matrix.indptr[-1]
    if max(nnz, *matrix.shape) >= 2**31:
        raise ValueError("matrices with 2**31 or more rows or entries are not supported")
    return Rows(
        _writable(matrix.indptr, np.int32).view(Index),
        _writable(matrix.indices[:nnz], np.int32).view(Index),
        _writable(matrix.data[:nnz], complex if matrix.dtype.kind == "c" else float),
    )


def to_scipy(rows: Rows, width: int) -> sp.csr_array:
    """A sorted copy for SciPy."""
    data = rows.data.astype(np.result_type(rows.data, float))
    arrays = data, rows.indices.astype(np.int32), rows.indptr.astype(np.int32)
    matrix = sp.csr_array(arrays, shape=(rows.n_rows, width))
    matrix.sort_indices()
    return matrix


def threaded_product(M: sp.csr_array, x: Array) -> Array:
    """M @ x, by SciPy unless x is a whole block or several threads gain."""
    is_block = x.shape[1:] == (COLUMNS,)
    gains = is_block or (x.ndim == 1 and len(split(M.shape[0], M.nnz // 8)) > 1)
    if not gains or M.dtype != x.dtype or M.indices.dtype != np.int32:
        return np.asarray(M @ x)
    given = np.require(x[:, None] if is_block else x, None, ["C", "W"])
    return Matrix.from_scipy(M).times(given).reshape(-1, *x.shape[1:])


def submatrix(M: sp.csr_array, rows: Array, columns: Array) -> sp.csr_array:
    """M[rows][:, columns] in one pass, without stored zeros."""
    indptr, indices, data = Matrix.from_scipy(M).select(rows, columns).rows
    arrays = data, indices.view(np.int32), indptr.view(np.int32)
    return sp.csr_array(arrays, shape=(len(rows), len(columns)))


def lane(rows: Rows, which: int) -> Rows:
    """One of the four matrices that share a pattern."""
    return Rows(rows.indptr, rows.indices, np.ascontiguousarray(rows.data[:, which]))


def inverse_order(order: Array, n: int) -> Array:
    """The place of each of range(n) in `order`, or NONE."""
    place = np.full(n, NONE, Index)
    ordering.invert(_writable(order, Index), place)
    return place


def real_surrogate(values: Array) -> Array:
    """K + |M| for the entries of K + i M, with M semidefinite. Real ones stay as they are."""
    if values.dtype.kind != "c":
        return values
    # The largest entry of a semidefinite matrix is on its diagonal, and so has its sign.
    negative = values.imag.min(initial=0.0) < -values.imag.max(initial=0.0)
    return np.asarray(values.real - values.imag if negative else values.real + values.imag)


class Matrix:
    """A rectangular matrix with threaded products.

    With four lanes in its data it is [M_0 M_1 M_2 M_3]: it takes (width, 4) arrays to vectors.
    With `lanes=True` and plain data it acts on each lane of such an array alike.
    """

    work, lanes = (), False
    _columns: list[Rows] | None = None

    def __init__(self, rows: Rows, width: int, lanes: bool = False) -> None:
        self.rows, self.lanes = rows, lanes
        self._set_shape(rows.n_rows, width, rows.nnz)

    def _set_shape(self, n_rows: int, width: int, nnz: int) -> None:
        self.shape, self._ranges = (n_rows, width), split(n_rows, nnz + n_rows)
        self._partial_sums: list[Array] = []

    @classmethod
    def from_scipy(cls, matrix: Any) -> "Matrix":
        return cls(to_rows(matrix), matrix.shape[1])

    def to_scipy(self) -> sp.csr_array:
        """A copy for SciPy, in which the lanes of an entry are consecutive unknowns."""
        width = self.shape[1]
        if self.rows.data.ndim == 2:
            parts = [to_scipy(lane(self.rows, k), width) for k in range(LANES)]
            return sp.csr_array(
                sum(sp.kron(M, np.eye(LANES)[[k]], "csr") for k, M in enumerate(parts))
            )
        matrix = to_scipy(self.rows, width)
        return sp.kron(matrix, sp.eye_array(LANES), "csr") if self.lanes else matrix

    def add_product(self, x: Array, y: Array, scale: float = 1.0) -> None:
        """y += scale M x"""
        if self.rows.nnz > _LONG_ROW * self.shape[0] or (rows := self._uneven_rows) is None:
            over(self._ranges, products.add_product, self.rows, scale, x, y)
        else:
            args = rows, self.rows.indices, self.rows, scale, x, y
            over(self._ranges, products.add_entries, *args)

    @cached_property
    def _uneven_rows(self) -> Array | None:
        """The row of each entry, if rows are short and of irregular lengths."""
        changes = np.count_nonzero(np.diff(self.rows.indptr, 2))
        return self.rows.row_of_entry() if _END_OF_ROW * changes > self.rows.nnz else None

    def transposed_product(self, x: Array, y: Array) -> None:
        """y = M'x"""
        if len(self._ranges) == 1:
            y.fill(0.0)
            self._add_transposed(*self._ranges[0], x, y)
            return
        # A matrix outlasts an update, so it meets blocks and vectors, real and complex.
        if not any((s.shape, s.dtype) == (y.shape, y.dtype) for s in self._partial_sums[:1]):
            self._partial_sums = [np.empty_like(y) for _ in self._ranges]
        pairs = list(zip(self._shares, self._partial_sums, strict=True))
        together(*(partial(self._scatter, *pair, x, y) for pair in pairs))
        for share, sums in pairs:
            y[share.shared] += sums[share.shared]

    @cached_property
    def _shares(self) -> list[Share]:
        return shares_of_columns(self.with_data(np.zeros(0)).rows, self._ranges, self.shape[1])

    def _scatter(self, share: Share, sums: Array, x: Array, y: Array) -> None:
        y[share.own] = sums[share.shared] = 0.0
        self._add_transposed(*share.interior, x, y)
        self._add_transposed(*share.seam, x, sums)

    def _add_transposed(self, start: int, stop: int, x: Array, y: Array) -> None:
        if (rows := self._uneven_rows) is None:
            products.add_transposed_product(start, stop, self.rows, x, y)
        else:
            products.add_entries(start, stop, self.rows.indices, rows, self.rows, 1.0, x, y)

    def __matmul__(self, other: "Matrix") -> "Matrix":
        return self.renumbered() @ other

    def transposed_times(self, other: "Matrix") -> "Matrix":
        """M'B for B = `other`, without a copy of M'."""
        width, dtype = other.shape[1], np.result_type(self.rows.data, other.rows.data)
        work = self.rows.nnz * (1 + other.rows.nnz // max(other.shape[0], 1))
        n, args = self.shape[1], (self.by_column(), self.rows.data, other.rows, width)
        rows = build_rows(
            sparse.multiply_transposed, n, *args, expected=work // 4 + width, work=work, dtype=dtype
        )
        return Matrix(rows, width)

    def renumbered(self, order: Array | None = None) -> "Renumbered":
        """M[order][:, order], or M as it is, without a copy."""
        if order is None:
            return Renumbered(self.rows, *(np.arange(n, dtype=Index) for n in self.shape))
        return Renumbered(self.rows, np.asarray(order, Index), inverse_order(order, self.shape[1]))

    def times(self, x: Array) -> Array:
        """M x, as a new vector or block."""
        shape = self.shape[0], *(x.shape[1:] if x.ndim == 3 else ())
        y = np.zeros(shape, np.result_type(self.rows.data, x))
        over(self._ranges, products.add_product, self.rows, 1.0, x, y)
        return y

    def by_column(self) -> Rows:
        """The pattern of M', with the place of each entry in M for its value."""
        if self._columns:
            return self._columns[0]
        pattern, width = self._pattern(), self.shape[1]
        cursors = np.zeros((len(self._ranges), width), Index)
        parts = [(*part, *pattern, c) for part, c in zip(self._ranges, cursors, strict=True)]
        together(*(partial(sparse.count_columns, *part) for part in parts))
        out = Rows(np.zeros(width + 1, Index), *(np.empty_like(pattern[1]) for _ in range(2)))
        np.cumsum(reduce(np.add, cursors), dtype=Index, out=out.indptr[1:])
        starts = out.indptr[1:]
        for cursor in cursors[::-1]:
            starts = np.subtract(starts, cursor, out=cursor)
        together(*(partial(sparse.list_by_column, *part, out) for part in parts))
        if self._columns is not None:
            self._columns.append(out)
        return out

    def keep_columns(self, is_wanted: bool = True) -> None:
        """Begin or end to keep `by_column`, for this matrix and those from its `with_data`."""
        self._columns = [] if is_wanted else None

    def transposed(self) -> "Matrix":
        rows = self.by_column()
        return Matrix(rows._replace(data=taken(self.rows.data, rows.data)), self.shape[0])

    def with_data(self, data: Array) -> "Matrix":
        """The same pattern with other values."""
        made = Matrix(Rows(*self._pattern(), data), self.shape[1])
        made._columns = self._columns
        return made

    def _pattern(self) -> tuple[Array, Array]:
        return self.rows.indptr, self.rows.indices

    def emptied(self) -> "Matrix":
        """One of this width without rows."""
        return Matrix(Rows(np.zeros(1, Index), np.zeros(0, Index), np.zeros(0)), self.shape[1])

    def real(self) -> "Matrix":
        """The real matrix that stands in for a complex one where signs and energies matter."""
        return self.with_data(real_surrogate(self.rows.data))

    def select(
        self, rows: Array | None = None, columns: Array | None = None, tiny: float = 0.0
    ) -> "Matrix":
        """M[rows][:, columns], without the entries that are no larger than `tiny`."""
        rows = np.arange(self.shape[0], dtype=Index) if rows is None else rows.astype(Index)
        columns = np.arange(self.shape[1]) if columns is None else columns
        args = self.rows, rows, inverse_order(columns, self.shape[1]), tiny
        nnz = self.rows.nnz
        return Matrix(
            build_rows(
                sparse.select, len(rows), *args, expected=nnz, work=nnz, dtype=self.rows.data.dtype
            ),
            len(columns),
        )

    def __add__(self, other: "Matrix") -> "Matrix":
        (n, width), nnz = self.shape, self.rows.nnz + other.rows.nnz
        args, dtype = (self.rows, other.rows, width), self.rows.data.dtype
        rows = build_rows(sparse.add, n, *args, dtype=dtype, expected=nnz // 2 + width, work=nnz)
        return Matrix(rows, width)

    def diagonal(self) -> Array:
        """The diagonal of a square matrix without lanes."""
        indptr, indices, data = self.rows
        arrays = data, indices.view(np.int32), indptr.view(np.int32)
        return np.asarray(sp.csr_array(arrays, shape=self.shape).diagonal())


class Renumbered(NamedTuple):
    """Row i is row order[i] of `rows`, with column j moved to place[j], or left out for NONE."""

    rows: Rows
    order: Array
    place: Array

    def __matmul__(self, other: Matrix) -> Matrix:
        width, dtype = other.shape[1], np.result_type(self.rows.data, other.rows.data)
        work = self.rows.nnz * (1 + other.rows.nnz // max(other.shape[0], 1))
        n, args = len(self.order), (*self, other.rows, width)
        rows = build_rows(
            sparse.multiply, n, *args, expected=work // 2 + width, work=work, dtype=dtype
        )
        return Matrix(rows, width)
