"""Matrices whose rows are spread over the ranks.

A `Matrix` with global column numbers only carries rows. Serial algebra would give it work arrays
of the global size, so that runs on local numbers.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from femamg.kernels.algebra import halos, products
from femamg.kernels.runtime.jit import Array
from femamg.kernels.runtime.rows import Index, Rows
from femamg.multigrid.algebra.sparse import Matrix
from femamg.petsc.layout import Halo, Layout, between
from femamg.petsc.messages import ranges


class Entries(NamedTuple):
    """The values data[k] at (rows[k], columns[k]). Those at one place add up."""

    rows: Array
    columns: Array
    data: Array

    @classmethod
    def of(cls, M: Matrix, places: Array | None = None) -> "Entries":
        """All entries of M, or those at these places of its arrays."""
        indptr, indices, data = M.rows
        if places is None:
            return cls(M.rows.row_of_entry(), indices, data)
        rows = np.searchsorted(indptr, places.astype(Index), "right") - 1
        return cls(rows.astype(Index), indices[places], data.take(places, axis=0))

    def where(self, mask: Array) -> "Entries":
        return Entries(*(part.compress(mask, axis=0) for part in self))

    def matrix(self, n_rows: int, width: int) -> Matrix:
        rows, columns = (np.ascontiguousarray(part, Index) for part in self[:2])
        order, data = np.argsort(rows.astype(np.int64) << 32 | columns), self.data
        out = Rows(
            np.zeros(n_rows + 1, Index), np.empty_like(rows), np.zeros(data.shape, data.dtype)
        )
        used = halos.sum_sorted(rows, columns, np.ascontiguousarray(data), order, out)
        np.cumsum(out.indptr, out=out.indptr)
        for array in out[1:]:
            array.resize((used, *array.shape[1:]), refcheck=False)
        return Matrix(out, width)


def offsets(lengths: Array) -> Array:
    """The `indptr` of rows with these lengths."""
    indptr = np.zeros(len(lengths) + 1, Index)
    np.cumsum(lengths, dtype=Index, out=indptr[1:])
    return indptr


def selection(columns: Array, width: int, mask: Array | None = None) -> Matrix:
    """A one in each of these columns: in every row, or in those of the mask."""
    indptr = np.arange(len(columns) + 1, dtype=Index) if mask is None else offsets(mask)
    return Matrix(Rows(indptr, columns.astype(Index), np.ones(len(columns))), width)


def stacked(*parts: Matrix) -> Matrix:
    filled = [part for part in parts if part.shape[0]] or parts[:1]
    if len(filled) == 1:
        return filled[0]
    indptr = offsets(np.concatenate([np.diff(part.rows.indptr) for part in filled]))
    indices, data = (np.concatenate([part.rows[k] for part in filled]) for k in (1, 2))
    return Matrix(Rows(indptr, indices, data), parts[0].shape[1])


def joined_blocks(own: Rows, start: int, other: Rows, numbers: Array) -> Rows:
    """The rows of both, whose columns j become start + j and the rising numbers[j]."""
    nnz, indptr = own.nnz + other.nnz, (own.indptr + other.indptr).astype(Index)
    rows = Rows(indptr, np.empty(nnz, Index), np.empty(nnz, own.data.dtype))
    halos.join_blocks(own, start, other, numbers, rows)
    return rows


def taken(M: Matrix, rows: Array) -> Matrix:
    """M[rows]"""
    indptr, indices, data = M.rows
    lengths = indptr[1:][rows] - indptr[rows]
    places = ranges(indptr[rows], lengths)
    return Matrix(Rows(offsets(lengths), indices[places], data.take(places, axis=0)), M.shape[1])


def fetch(M: Matrix, layout: Layout, ids: Array) -> Matrix:
    """These rows, where each rank has its own as M. It may be M itself."""
    is_own, away = len(ids) == layout.count and np.array_equal(ids, layout.ids), layout.away(ids)
    if not layout.ranks.any(len(away) > 0):
        return M if is_own else taken(M, ids - Index(layout.start))
    # A forest is slow for a rank's own entries. Those in one run, as of rising ids, stay out of it.
    below = int(np.count_nonzero(away == np.arange(len(away))))
    run = slice(below, below + len(ids) - len(away))
    if (away[below:] < run.stop).any():
        return _pulled(M, layout, ids)
    came, own = _pulled(M, layout, ids[away]), taken(M, ids[run] - Index(layout.start))
    return stacked(between(came, 0, below), own, between(came, below, len(away)))


def _pulled(M: Matrix, layout: Layout, ids: Array) -> Matrix:
    (indptr, indices, data), (owners, places) = M.rows, layout.addresses(ids)
    starts, stops = layout.ranks.pull(owners, places, indptr[:-1], indptr[1:])
    lengths = stops - starts
    came = layout.ranks.pull(np.repeat(owners, lengths), ranges(starts, lengths), indices, data)
    return Matrix(Rows(offsets(lengths), *came), M.shape[1])


def on_halo(M: Matrix, halo: Halo) -> Matrix:
    """The rows of a halo, where each rank has its own as M."""
    ghosts, below = fetch(M, halo.layout, halo.ghosts), halo.own.start
    return stacked(between(ghosts, 0, below), M, between(ghosts, below, ghosts.shape[0]))


def last_columns(M: Matrix) -> Array:
    """The largest column of each row, or 0."""
    indptr, indices, _ = M.rows
    last, filled = np.zeros(M.shape[0], Index), np.diff(indptr) > 0
    last[filled] = np.maximum.reduceat(indices, indptr[:-1][filled])
    return last


def as_scipy(M: Matrix) -> sp.csr_array:
    """On the memory of M."""
    indptr, indices, data = M.rows
    return sp.csr_array((data, indices.view(np.int32), indptr.view(np.int32)), shape=M.shape)


class Spread:
    """A matrix of which this rank has its `rows` as M, on the local numbers of the `columns`."""

    def __init__(self, M: Matrix, rows: Layout, columns: Halo) -> None:
        self.M, self.rows, self.columns = M, rows, columns
        self.shape = rows.size, columns.layout.size

    @classmethod
    def of(cls, own: Matrix, rows: Layout, columns: Layout) -> "Spread":
        """From this rank's rows, with global column numbers."""
        halo = Halo(columns, own.rows.indices)
        return cls(halo.localized(own), rows, halo)

    def globalized(self) -> Matrix:
        return self.columns.globalized(self.M)

    def with_data(self, data: Array) -> "Spread":
        return Spread(self.M.with_data(data), self.rows, self.columns)

    def __matmul__(self, other: "Spread") -> "Spread":
        wide = on_halo(other.globalized(), self.columns)
        halo = Halo(other.columns.layout, wide.rows.indices)
        return Spread(self.M @ halo.localized(wide), self.rows, halo)

    def squares(self, x: Array) -> Array:
        """The sums over i of M[i, j]^2 x[i], for this rank's columns j."""
        sums = np.zeros((self.columns.size, *(self.M.rows.data.shape[1:] or x.shape[1:])))
        products.add_transposed_squares(self.M.rows, x, sums)
        return self.columns.combined(sums)

    def add_product(self, x: Array, y: Array, scale: float = 1.0) -> None:
        self.M.add_product(self.columns.gather(x), y, scale)

    def transposed_product(self, x: Array, y: Array) -> None:
        halo = self.columns
        sums = np.empty((halo.size, *y.shape[1:]), y.dtype) if len(halo.ghosts) else y
        self.M.transposed_product(x, sums)
        own = halo.combined(sums)
        if sums is not y:
            y[...] = own

    def to_scipy(self) -> sp.csr_array:
        """This rank's rows."""
        return self.globalized().to_scipy()
