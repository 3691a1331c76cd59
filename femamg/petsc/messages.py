"""How values travel between ranks: through PETSc's star forests.

Those carry any type, so nothing here depends on the scalars and the indices of PETSc's build.
"""

import math
from functools import cache

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc

from femamg.kernels.algebra.halos import put
from femamg.kernels.runtime.jit import Array

# A forest takes several words for each item, so many items travel in rounds.
_ROUND = 2**16


class Ranks:
    """A communicator, and the forests that are in use on it. All ranks make each call.

    `traffic` counts the exchanges, messages and bytes of this rank's links.
    """

    def __init__(self, comm: MPI.Intracomm) -> None:
        self.comm, self.rank, self.size = comm, comm.rank, comm.size
        self.forests: dict[Link, PETSc.SF | None] = {}
        self.traffic = 0, 0, 0

    def total(self, value: int | np.integer) -> int:
        return int(self.reduced(np.array([value], np.int64))[0])

    def each(self, value: int | np.integer) -> Array:
        """The values of all ranks."""
        values = np.empty(self.size, np.int64)
        self.comm.Allgather(np.array([value], np.int64), values)
        return values

    def any(self, flag: bool | np.bool_) -> bool:
        return self.total(int(flag)) > 0

    def reduced(self, values: Array, how: MPI.Op = MPI.SUM) -> Array:
        result = np.empty_like(values, order="C")
        self.comm.Allreduce(np.ascontiguousarray(values), result, how)
        return result

    def release(self) -> None:
        """Destroy the forests. A link that is used again makes a new one."""
        for forest in self.forests.values():
            if forest is not None:
                forest.destroy()
        self.forests.clear()

    def forest(self, roots: int, owners: Array, places: Array) -> PETSc.SF:
        remote = np.empty((len(owners), 2), PETSc.IntType)
        remote[:, 0], remote[:, 1] = owners, places
        forest = PETSc.SF().create(self.comm)
        forest.setType("basic")
        forest.setGraph(roots, None, remote.ravel())
        return forest

    def pull(self, owners: Array, places: Array, *arrays: Array) -> list[Array]:
        """Of each array, the items places[i] that the ranks owners[i] have."""
        n, sources = len(owners), [np.ascontiguousarray(array) for array in arrays]
        results = [np.empty((n, *array.shape[1:]), array.dtype) for array in arrays]
        for start in range(0, int(self.reduced(np.array([n]), MPI.MAX)[0]), _ROUND):
            part = slice(start, start + _ROUND)
            forest = self.forest(len(arrays[0]), owners[part], places[part])
            for source, result in zip(sources, results, strict=True):
                _to_leaves(forest, source, result[part])
            forest.destroy()
        return results

    def send(self, destinations: Array, *arrays: Array) -> list[Array]:
        """Item i of each array goes to that rank. Those that stay come first in the result."""
        is_leaving = destinations != self.rank
        if not self.any(is_leaving.any()):
            return list(arrays)
        leaving, staying = np.flatnonzero(is_leaving), np.flatnonzero(~is_leaving)
        leaving = leaving[np.argsort(destinations[leaving], kind="stable")]
        counts = np.bincount(destinations[leaving], minlength=self.size)
        partners, spans = np.flatnonzero(counts), np.zeros((self.size, 2), np.int64)
        forest = self.forest(self.size, partners, np.full(len(partners), self.rank))
        offers = np.column_stack([np.cumsum(counts) - counts, counts])[partners]
        _to_roots(forest, offers, spans, MPI.REPLACE)
        forest.destroy()
        owners = np.repeat(np.arange(self.size, dtype=np.int32), spans[:, 1])
        came = self.pull(owners, ranges(*spans.T), *(a.take(leaving, axis=0) for a in arrays))
        pairs = zip(arrays, came, strict=True)
        return [np.concatenate([own.take(staying, axis=0), new]) for own, new in pairs]


def ranges(starts: Array, lengths: Array) -> Array:
    """The numbers from each start on, one range after the other."""
    lengths = lengths.astype(np.int32)
    result = np.repeat((starts - (np.cumsum(lengths) - lengths)).astype(np.int32), lengths)
    result += np.arange(len(result), dtype=np.int32)
    return result


class Link:
    """A lasting way to the distinct items places[i] of the ranks owners[i].

    This rank has `count` items of its own.
    """

    def __init__(self, ranks: Ranks, count: int, owners: Array, places: Array) -> None:
        self._ranks, self._count, self._size = ranks, count, len(owners)
        away = owners != ranks.rank
        self._remote, self._local = (owners[away], places[away]), places[~away].astype(np.intp)
        self._partners = len(np.unique(owners[away]))
        self._own: Array | slice = np.flatnonzero(~away) if away.any() else slice(None)
        self._away: Array | slice = np.flatnonzero(away) if len(self._local) else slice(None)

    def pull(self, x: Array) -> Array:
        """Those items of the ranks' arrays x."""
        came = np.empty((len(self._remote[0]), *x.shape[1:]), x.dtype)
        if (forest := self._forest(came)) is not None:
            _to_leaves(forest, np.ascontiguousarray(x), came)
        if not len(self._local):
            return came
        if not len(came):
            return np.asarray(x.take(self._local, axis=0))
        result = np.empty((self._size, *x.shape[1:]), x.dtype)
        result[self._own], result[self._away] = x.take(self._local, axis=0), came
        return result

    def push(self, values: Array, y: Array, how: MPI.Op = MPI.SUM) -> None:
        """Combine the values, which are doubles, with those items of y: by SUM, MIN or REPLACE."""
        assert values.dtype == y.dtype and y.flags.c_contiguous
        leaving = np.ascontiguousarray(values[self._away])
        if (forest := self._forest(leaving)) is not None:
            _to_roots(forest, leaving, y, how)
        if len(self._local):
            own = values[self._own]
            if how != MPI.REPLACE:
                own = (np.add if how == MPI.SUM else np.minimum)(own, y[self._local])
            put(np.ascontiguousarray(own), self._local, y)

    def _forest(self, load: Array) -> PETSc.SF | None:
        """None if no rank has anything to send."""
        ranks = self._ranks
        if self not in ranks.forests:
            is_needed = ranks.any(self._partners > 0)
            ranks.forests[self] = ranks.forest(self._count, *self._remote) if is_needed else None
        if self._partners:
            exchanges, messages, size = ranks.traffic
            ranks.traffic = exchanges + 1, messages + self._partners, size + load.nbytes
        return ranks.forests[self]


def _to_leaves(forest: PETSc.SF, roots: Array, leaves: Array) -> None:
    unit = _unit(roots.dtype, roots.shape[1:])
    forest.bcastBegin(unit, roots, leaves, MPI.REPLACE)
    forest.bcastEnd(unit, roots, leaves, MPI.REPLACE)


def _to_roots(forest: PETSc.SF, leaves: Array, roots: Array, how: MPI.Op) -> None:
    assert how == MPI.REPLACE or roots.dtype in (np.float64, np.complex128)
    unit = _unit(roots.dtype, roots.shape[1:])
    forest.reduceBegin(unit, leaves, roots, how)
    forest.reduceEnd(unit, leaves, roots, how)


@cache
def _unit(dtype: np.dtype, shape: tuple[int, ...]) -> MPI.Datatype:
    """One item, as a run of a type that every build of PETSc can pack."""
    size = dtype.itemsize * math.prod(shape)
    word = MPI.DOUBLE if dtype in (np.float64, np.complex128) else MPI.INT
    word = word if size % 4 == 0 else MPI.UNSIGNED_CHAR
    return word if size == word.size else word.Create_contiguous(size // word.size).Commit()
