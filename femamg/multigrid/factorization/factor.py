"""The factor A = L D L', and solves with it."""

import os
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import DTypeLike

from femamg.kernels.factorization import numeric
from femamg.kernels.runtime.jit import Array
from femamg.kernels.runtime.threads import WORK_PER_THREAD, get_threads, together
from femamg.multigrid.algebra.noise import inverse_roots, probes
from femamg.multigrid.factorization.pattern import Pattern

# With a unit diagonal, a vector of a singular A whose energy is this small is a null vector.
_NULL = 1e-11
_SHARE_OF_MEMORY = 0.4
_ASSUMED_MEMORY = 16 * 2**30  # where the system does not tell, as on Windows


def fits_in_memory(entries: int, dtype: DTypeLike) -> bool:
    """Whether a factor leaves room for the rest, on this machine or in this container."""
    memory = _ASSUMED_MEMORY
    with suppress(AttributeError, ValueError, OSError):
        memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
        memory = min(memory, int(Path("/sys/fs/cgroup/memory.max").read_text(encoding="ascii")))
    return entries * np.dtype(dtype).itemsize <= _SHARE_OF_MEMORY * memory


class Factor:
    """Of the pattern's matrix, less a diagonal `shift`. It is for use inside an iteration, since
    without pivoting a solve may lose digits.

    If A may be `singular`, a pivot that is only rounding drops its unknown. A `single` factor is
    computed and kept in single precision; solves are in double precision, and so stay linear.
    """

    def __init__(
        self,
        pattern: Pattern,
        shift: Array | None = None,
        *,
        singular: bool = True,
        single: bool = False,
    ) -> None:
        A, self._order, self.entries = pattern.A, pattern.order, pattern.entries
        size = np.abs(A.diagonal())
        self._scale = inverse_roots(size)
        rows = np.repeat(np.arange(len(size)), np.diff(A.indptr))
        data = A.data if shift is None else A.data.astype(np.result_type(A.data, shift))
        if shift is not None:
            on_diagonal = np.flatnonzero(rows == A.indices)
            data[on_diagonal] -= shift[self._order[rows[on_diagonal]]]
        self.dtype = data.dtype
        stored = np.dtype("F" if self.dtype.kind == "c" else "f") if single else self.dtype
        data = (data * self._scale[rows] * self._scale[A.indices]).astype(stored, copy=False)
        del rows
        self._L = pattern.panels._replace(data=np.zeros(self.entries, stored))
        self._d_inverse = np.empty(len(size), stored)
        graph = A.indptr.astype(np.int32, copy=False), A.indices.astype(np.int32, copy=False)
        Z = probes(len(size)).astype(stored) if singular else np.zeros((len(size), 0), stored)
        numeric.eliminate(*graph, data, _NULL, Z, self._L, self._d_inverse)
        self._branches, self._trunk = _branches(pattern)

    def solve(self, b: Array) -> Array:
        """A^-1 b for a vector b."""
        L, x = self._L, np.asarray(b.take(self._order) * self._scale, self.dtype)
        later = np.zeros((len(self._branches), len(x)), x.dtype)
        parts = zip(self._branches, later, strict=True)
        together(*(partial(self._down, *part, x) for part in parts))
        x += later.sum(axis=0)
        for start, stop in self._trunk:
            numeric.forward(start, stop, L, x, x, len(x))
        x *= self._d_inverse
        self._up(self._trunk, x)
        together(*(partial(self._up, ranges, x) for ranges in self._branches))
        result = np.empty_like(x)
        result[self._order] = x * self._scale
        return result

    def _down(self, ranges: list[tuple[int, int]], later: Array, x: Array) -> None:
        for start, stop in ranges:
            numeric.forward(start, stop, self._L, x, later, int(self._L.first[stop]))

    def _up(self, ranges: list[tuple[int, int]], x: Array) -> None:
        for start, stop in reversed(ranges):
            numeric.backward(start, stop, self._L, x)


def _branches(pattern: Pattern) -> tuple[list[list[tuple[int, int]]], list[tuple[int, int]]]:
    """For each thread some subtrees, as ranges of panels, and the ranges that are left."""
    parent, start = pattern.parent, pattern.panels.start
    count, threads = len(parent), min(get_threads(), pattern.entries // (32 * WORK_PER_THREAD))
    if threads < 2:
        return [[(0, count)]], []
    lowest = list(range(count + 1))
    for panel, above in enumerate(parent.tolist()):
        lowest[above] = min(lowest[above], lowest[panel])
    size = start[1:] - start[lowest[:-1]]
    fits = np.append(size <= pattern.entries / (2 * threads), False)
    roots = np.flatnonzero(fits[:-1] & ~fits[parent])
    branches: list[list[tuple[int, int]]] = [[] for _ in range(threads)]
    loads = np.zeros(threads)
    for root in roots[np.argsort(-size[roots], kind="stable")].tolist():
        branches[loads.argmin()].append((lowest[root], root + 1))
        loads[loads.argmin()] += size[root]
    ends = np.flatnonzero(np.diff(~fits[:-1], prepend=False, append=False)).tolist()
    return branches, list(zip(ends[::2], ends[1::2], strict=True))
