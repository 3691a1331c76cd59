"""The symmetric matrix of a distributed level, and its Galerkin products."""

import numpy as np
import scipy.sparse as sp

from femamg.kernels.algebra import halos
from femamg.kernels.runtime.jit import Array
from femamg.kernels.runtime.rows import NONE, Index, Rows
from femamg.multigrid.algebra.noise import balance_half, clear_half
from femamg.multigrid.algebra.sparse import Matrix, inverse_order, lane
from femamg.multigrid.algebra.symmetric import SymmetricMatrix
from femamg.multigrid.smoothers.blocks import whole_rows
from femamg.petsc.layout import Halo, Layout, between, distinct, outside, places_in
from femamg.petsc.matrices import Entries, Spread, fetch, joined_blocks, offsets, stacked, taken
from femamg.petsc.memory import make_room


class Split:
    """A = B + O, where B is this rank's diagonal block, as the serial code holds a matrix.

    O couples the rows `boundary` to the ghosts of the `halo`. It is made from `outer`, whose rows
    are local numbers and whose columns are global ones.
    """

    def __init__(self, B: SymmetricMatrix, layout: Layout, outer: Entries) -> None:
        self.B, self.layout, self.halo = B, layout, Halo(layout, outer.columns)
        boundary, ghosts = distinct(outer.rows), self.halo.ghosts
        places = places_in(boundary, outer.rows), places_in(ghosts, outer.columns)
        self.O = Entries(*places, outer.data).matrix(len(boundary), len(ghosts))
        self.boundary, self.diagonal = boundary.astype(np.intp), B.diagonal
        counts = np.array([B.size, B.nnz + self.O.rows.data.size, len(boundary)])
        self.size, self.nnz, coupled = layout.ranks.reduced(counts).tolist()
        self.is_coupled, self._zeros = coupled > 0, np.zeros_like(B.diagonal[: len(boundary)])

    def vector(self) -> Array:
        return self.B.vector()

    def add_outer(self, x: Array, y: Array, scale: float = 1.0, d: Array | None = None) -> None:
        """y += scale (O + diag(d)) x, on the boundary."""
        ghosts, d = self.halo.link.pull(x), self._zeros if d is None else d
        halos.add_outer_product(self.O.rows, self.boundary, ghosts, d, scale, x, y)

    def touches_lower(self) -> Array:
        """A mask of the rows that couple to a lower rank."""
        outer, touches = Entries.of(self.O), np.zeros(self.layout.count, bool)
        touches[self.boundary[outer.rows[outer.columns < self.halo.own.start]]] = True
        return touches

    def around(self, rows: Array) -> "Split":
        """Without the couplings between ranks that touch none of any rank's `rows`."""
        outer, is_named = Entries.of(self.O), np.zeros(self.layout.count, bool)
        is_named[rows] = True
        outer = outer.where(
            is_named[self.boundary][outer.rows] | self.halo.link.pull(is_named)[outer.columns]
        )
        places = self.boundary[outer.rows].astype(Index), self.halo.ghosts[outer.columns]
        return Split(self.B, self.layout, Entries(*places, outer.data))

    def apply(self, x: Array, y: Array) -> None:
        self.B.apply(x, y)
        if self.is_coupled:
            self.add_outer(x, y)

    def to_scipy(self) -> sp.csr_array:
        """This rank's rows, of a matrix without lanes."""
        return self.whole().to_scipy()

    def whole(self, mask: Array | None = None) -> Spread:
        """With whole rows: all of them, or at least those of the mask."""
        mask = np.ones(self.layout.count, bool) if mask is None else mask
        rows = whole_rows(self.B, np.flatnonzero(mask).astype(Index))[1]
        return self.joined(rows._replace(indptr=rows.indptr[offsets(mask)]), self.O.rows)

    def whole_lane(self, which: int) -> Spread:
        return self.joined(self.B.whole(which).rows, lane(self.O.rows, which))

    def joined(self, block: Rows, outer: Rows) -> Spread:
        """The rows of a matrix with this block, and with that in place of O."""
        halo, lengths = self.halo, np.zeros(self.layout.count, Index)
        if len(halo.ghosts):
            lengths[self.boundary] = np.diff(outer.indptr)
            outer = outer._replace(indptr=offsets(lengths))
            block = joined_blocks(block, halo.own.start, outer, halo.local(halo.ghosts))
        return Spread(Matrix(block, halo.size), self.layout, halo)

    def galerkin(self, P: Spread) -> "Split":
        """P'AP. Each rank multiplies its block and some of its couplings to others."""
        across = self._across(P)
        make_room()
        return _from_halves(*self.B.half_galerkin(P.M), P.columns, across)

    def _across(self, P: Spread) -> Entries:
        """Of two ranks, the one whose P has fewer ghosts has less else to do and to send."""
        outer, ranks, ghosts = Entries.of(self.O), self.layout.ranks, self.halo.ghosts
        if not self.is_coupled:
            lanes = P.M.rows.data.shape[1:] or self.diagonal.shape[1:]
            return Entries(outer.rows, outer.columns, np.zeros((0, *lanes), self.diagonal.dtype))
        turn = ranks.each(len(P.columns.ghosts) * ranks.size + ranks.rank)
        is_later = turn[self.layout.owner(ghosts)] > turn[ranks.rank]
        outer, own = outer.where(is_later[outer.columns]), P.globalized()
        rows, later = distinct(outer.rows), ghosts[is_later]
        Q = stacked(fetch(own, self.layout, later), taken(own, self.boundary[rows]))
        n, ids = Q.shape[0], distinct(Q.rows.indices)
        places = Index(len(later)) + places_in(rows, outer.rows), offsets(is_later)[outer.columns]
        half = Entries(*places, outer.data).matrix(n, n)
        local = Q.rows._replace(indices=places_in(ids, Q.rows.indices))
        coupling = SymmetricMatrix(
            half, folded=np.zeros((n, *outer.data.shape[1:]), outer.data.dtype)
        )
        product, e = coupling.half_galerkin(Matrix(local, len(ids)))
        T = Entries.of(product)
        return _in_a_row(Entries(ids[T.rows], ids[T.columns], T.data), Entries(ids, ids, e / 2))

    def cleared(
        self, P: Spread, noise: Array, balanced: int | None = None, floor: Array | float = 0.0
    ) -> tuple["Split", Array, Array]:
        """As `cleared_galerkin`: P'AP, a mask of its rows that were only noise, and their noise."""
        product, size = self.galerkin(P), P.squares(noise) + floor
        null, (indptr, indices, data) = np.abs(product.diagonal) < size, product.O.rows
        rows = product.boundary[product.O.rows.row_of_entry()]
        data[product.halo.link.pull(null)[indices] | null[rows]] = 0.0
        clear_half(product.B, null)
        product.B.noise = size
        if balanced is not None:
            beyond = np.zeros(len(null), product.diagonal.dtype)
            if len(data):
                outer = data if data.ndim == 1 else data[:, balanced]
                beyond[product.boundary] = np.add.reduceat(outer, indptr[:-1].astype(np.intp))
            balance_half(product.B, balanced, beyond)
        return product, null, size


class Source:
    """A rank's whole rows of a symmetric matrix, from which principal submatrices are taken.

    `own` has global column numbers, or NONE for entries to leave out, and is used up.
    """

    def __init__(self, own: Matrix, layout: Layout) -> None:
        indptr, indices, data = own.rows
        away = layout.away(indices)
        self.layout, self.outer = layout, Entries.of(own, away[indices[away] != NONE])
        indices -= Index(layout.start)
        indices[away] = layout.count  # one more column, which no order names
        self.block = Matrix(Rows(np.append(indptr, indptr[-1]), indices, data), layout.count + 1)

    def scale(self, s: Array) -> None:
        """A becomes diag(s) A diag(s)."""
        rows, outer, padded = self.block.rows, self.outer, np.append(s, 0.0)
        rows.data[:] *= padded[rows.row_of_entry()] * padded[rows.indices]
        outer.data[:] *= s[outer.rows] * self.layout.gather(s, outer.columns)

    def split(self, order: Array) -> Split:
        """A[order][:, order], where each rank lists some of its own rows."""
        layout, place = Layout.of(self.layout.ranks, len(order)), self.places(order)
        numbers = np.where(place == NONE, place, place + Index(layout.start))
        # Only the couplings to lower ranks count, so that the result is exactly symmetric.
        lower = self.outer.where(self.outer.columns < self.layout.start)
        lower = Entries(numbers[lower.rows], self.layout.gather(numbers, lower.columns), lower.data)
        lower = lower.where((lower.rows != NONE) & (lower.columns != NONE) & (lower.data != 0.0))
        outer = _delivered(lower, layout)
        del place, numbers, lower
        make_room()
        return Split(SymmetricMatrix(self.block, order), layout, outer)

    def places(self, order: Array) -> Array:
        return inverse_order(order, self.layout.count)


def _from_halves(T: Matrix, e: Array, halo: Halo, more: Entries) -> Split:
    """The sum of T + diag(e) + T' over the ranks, each with those on a halo, and `more` of T.

    T and e are used up.
    """
    layout, own, ids, (indptr, indices) = halo.layout, halo.own, halo.ids, T.rows[:2]
    first, last = int(indptr[own.start]), int(indptr[own.stop])
    beyond = first + outside(indices[first:last], own.start, own.stop)
    away = Entries.of(T, np.r_[:first, beyond, last : len(indices)])
    away = Entries(ids[away.rows], ids[away.columns], away.data)
    ghosts = np.r_[: own.start, own.stop : len(ids)]
    of_ghosts = Entries(ids[ghosts], ids[ghosts], e[ghosts] / 2)
    came = _delivered(_in_a_row(away, of_ghosts, more), layout)
    is_inner = (came.columns >= layout.start) & (came.columns < layout.stop)
    inner, outer = came.where(is_inner), came.where(~is_inner)
    del away, more, came, ids
    if own.start:
        indices -= Index(own.start)
    indices[beyond] = layout.count  # one more column, which the order below leaves out
    rows = Rows(np.append(indptr[own.start : own.stop + 1], Index(last)), *T.rows[1:])
    if len(inner.rows):
        pair = inner.rows, inner.columns - Index(layout.start)
        inner = Entries(np.maximum(*pair), np.minimum(*pair), inner.data)  # T stays triangular
        _add_in_place(rows, inner.matrix(rows.n_rows, layout.count).rows)
    T = between(Matrix(rows, rows.n_rows), 0, rows.n_rows)
    return Split(SymmetricMatrix(T, np.arange(layout.count), folded=e[own]), layout, outer)


def _in_a_row(*parts: Entries) -> Entries:
    return Entries(*map(np.concatenate, zip(*parts, strict=True)))


def _delivered(T: Entries, layout: Layout) -> Entries:
    """Entries of a half T, at the owners of their rows. Those between two ranks are mirrored."""
    mirror = T.where(layout.owner(T.rows) != layout.owner(T.columns))
    rows, columns = np.append(T.rows, mirror.columns), np.append(T.columns, mirror.rows)
    data = np.concatenate([T.data, mirror.data])
    rows, columns, data = layout.ranks.send(layout.owner(rows), rows, columns, data)
    return Entries(rows - Index(layout.start), columns, data)


def _add_in_place(M: Rows, few: Rows) -> None:
    """No other array may share the memory of M, which grows."""
    room = int(M.indptr[-1]) + few.nnz
    for array in M[1:]:
        array.resize((room, *array.shape[1:]), refcheck=False)
    halos.add_behind(M, few)
