"""Which rank owns which indices, and which others it refers to."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property

import numpy as np
from mpi4py import MPI

from femamg.kernels.algebra import halos
from femamg.kernels.runtime.jit import Array
from femamg.kernels.runtime.rows import Index, Rows
from femamg.multigrid.algebra.sparse import Matrix
from femamg.petsc.messages import Link, Ranks


@contextmanager
def raising_on_all(comm: MPI.Intracomm) -> Iterator[None]:
    """Run a block that does not communicate. If it fails on one rank, all ranks raise."""
    message = None
    try:
        yield
    except (ValueError, OSError) as error:
        message = str(error) if comm.size == 1 else f"{error} (found on rank {comm.rank})"
    if found := [text for text in comm.allgather(message) if text is not None]:
        raise ValueError(found[0])


class Layout:
    """Consecutive indices, of which rank r owns counts[r]."""

    def __init__(self, ranks: Ranks, counts: Array) -> None:
        self.ranks, self.counts, self.starts = ranks, counts, np.append(0, np.cumsum(counts))
        self.start, self.stop = (int(bound) for bound in self.starts[ranks.rank :][:2])
        self.count, self.size = self.stop - self.start, int(self.starts[-1])
        if self.size >= 2**31:
            raise ValueError(f"{self.size:,} unknowns, edges or nodes are over the limit of 2**31")

    @classmethod
    def of(cls, ranks: Ranks, count: int | np.integer) -> "Layout":
        """That in which each rank owns the count that it gives."""
        return cls(ranks, ranks.each(count))

    @property
    def ids(self) -> Array:
        return np.arange(self.start, self.stop, dtype=Index)

    @property
    def holders(self) -> int:
        """The ranks that own any."""
        return int(np.count_nonzero(self.counts))

    def owner(self, ids: Array) -> Array:
        return np.searchsorted(self.starts[1:].astype(Index), ids, "right").astype(np.int32)

    def away(self, ids: Array) -> Array:
        """The places of the indices that are not this rank's."""
        return outside(ids, self.start, self.stop)

    def moved_to(self, other: "Layout", ids: Array) -> Array:
        """The same indices in a layout where each rank has added some behind its own."""
        return np.asarray((ids + (other.starts - self.starts)[self.owner(ids)]).astype(Index))

    def on_fewer(self, least: int) -> "Layout":
        """The same indices, with runs of ranks merged until they have about `least` each."""
        parts = max(1, self.size // least)
        if parts >= self.holders:
            return self
        holders = np.flatnonzero(self.counts)
        part = (self.starts[holders] + self.counts[holders] // 2) * parts // self.size
        first, counts = np.flatnonzero(np.diff(part, prepend=-1)), np.zeros_like(self.counts)
        counts[holders[first]] = np.add.reduceat(self.counts[holders], first)
        return Layout(self.ranks, counts)

    def addresses(self, ids: Array) -> tuple[Array, Array]:
        """The owner of each index, and its place there."""
        owners = self.owner(ids)
        return owners, ids - self.starts.astype(Index)[owners]

    def link(self, ids: Array) -> Link:
        return Link(self.ranks, self.count, *self.addresses(ids))

    def gather(self, values: Array, ids: Array) -> Array:
        """whole[ids], where each rank holds its rows of the whole as `values`."""
        flat = ids.ravel()
        away = self.away(flat)
        if self.count:
            result = values.take(flat - Index(self.start), axis=0, mode="clip")
        else:
            result = np.empty((len(flat), *values.shape[1:]), values.dtype)
        result[away] = self.ranks.pull(*self.addresses(flat[away]), values)[0]
        return np.reshape(result, ids.shape + values.shape[1:])


class Halo:
    """A rank's own indices and the ghosts that it refers to, numbered locally in the same order."""

    def __init__(self, layout: Layout, *references: Array) -> None:
        self.layout = layout
        away = [ids.ravel()[layout.away(ids)] for ids in references]
        self.ghosts = distinct(np.concatenate([np.zeros(0, Index), *away]).astype(Index))
        below = int(np.searchsorted(self.ghosts, Index(layout.start)))
        self.own, self.size = slice(below, below + layout.count), layout.count + len(self.ghosts)

    @property
    def ids(self) -> Array:
        return self.around(self.layout.ids, self.ghosts)

    @cached_property
    def link(self) -> Link:
        return self.layout.link(self.ghosts)

    def around(self, own: Array, ghosts: Array) -> Array:
        """Values for the halo, from those of its two parts. It may be `own` itself."""
        if not len(ghosts):
            return own
        return np.concatenate([ghosts[: self.own.start], own, ghosts[self.own.start :]])

    def at_ghosts(self, values: Array) -> Array:
        return np.concatenate([values[: self.own.start], values[self.own.stop :]])

    def local(self, ids: Array) -> Array:
        """The local numbers of indices that are in the halo."""
        shift = Index(self.layout.start - self.own.start)
        result: Array = np.subtract(ids, shift, dtype=Index, order="C")
        if len(self.ghosts):
            away = self.layout.away(ids)
            place = places_in(self.ghosts, ids.ravel()[away])
            result.ravel()[away] = place + self.layout.count * (place >= self.own.start)
        return result

    def gather(self, values: Array) -> Array:
        """The values of the halo, where each rank gives its own. It may be `values` itself."""
        return self.around(values, self.link.pull(values))

    def combined(self, values: Array, how: MPI.Op = MPI.SUM) -> Array:
        """For this rank's indices, the sum or the least of what all halos have. It is in place."""
        self.link.push(self.at_ghosts(values), values[self.own], how)
        return values[self.own]

    def marked(self, local: Array) -> Array:
        """A mask of this rank's indices that any rank names, by its local numbers."""
        marks = np.zeros(self.size)
        marks[local] = 1.0
        return self.combined(marks) > 0.0

    def exchange(self, values: Array) -> None:
        """Fill in the values that other ranks own."""
        values[...] = self.gather(values[self.own])

    def localized(self, M: Matrix) -> Matrix:
        """M with its columns in local numbers."""
        return Matrix(M.rows._replace(indices=self.local(M.rows.indices)), self.size)

    def globalized(self, M: Matrix) -> Matrix:
        ids = np.empty(M.rows.nnz, Index)
        halos.look_up(self.ids, _indices(M.rows.indices), ids)
        return Matrix(M.rows._replace(indices=ids), self.layout.size)

    def square(self, M: Matrix) -> Matrix:
        """A rank's local rows as a square matrix, for serial code; those of ghosts are empty."""
        indptr = np.pad(M.rows.indptr, (self.own.start, self.size - self.own.stop), "edge")
        return Matrix(M.rows._replace(indptr=indptr), self.size)

    def own_rows(self, M: Matrix) -> Matrix:
        """Of a matrix with a row for each index of the halo, the rows of this rank."""
        return between(M, self.own.start, self.own.stop)


def between(M: Matrix, start: int, stop: int) -> Matrix:
    """M[start:stop], on the memory of M."""
    indptr = M.rows.indptr[start : stop + 1]
    span = slice(indptr[0], indptr[-1])
    return Matrix(Rows(indptr - indptr[0], M.rows.indices[span], M.rows.data[span]), M.shape[1])


def outside(ids: Array, start: int, stop: int) -> Array:
    """The places of the indices that are not in range(start, stop)."""
    places = np.empty(ids.size, np.intp)  # only what is written costs memory
    return places[: halos.outside(_indices(ids), start, stop, places)].copy()


def places_in(table: Array, ids: Array) -> Array:
    """np.searchsorted for distinct, rising indices, in a fifth of its time."""
    places = np.zeros(ids.shape, Index)
    if len(table):
        halos.count_below(_indices(table), _indices(ids), places.ravel())
    return places


def _indices(ids: Array) -> Array:
    return np.require(ids, Index, ["C", "W"]).ravel()


def distinct(ids: Array) -> Array:
    """In rising order. NumPy's `unique` takes several times as long."""
    ids = np.sort(ids, axis=None)
    return np.asarray(ids[np.append(True, ids[1:] != ids[:-1])[: len(ids)]])
