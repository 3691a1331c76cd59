"""Compressed rows as kernels take them, and the driver of the kernels that build them."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from femamg.kernels.runtime.jit import Array
from femamg.kernels.runtime.parts import in_parts
from femamg.kernels.runtime.threads import over, split

# Unsigned, so that numba emits no test for a negative index.
Index = np.uint32
NONE = 2**32 - 1


class Rows(NamedTuple):
    """Row i has the values data[k] in the columns indices[k], indptr[i] <= k < indptr[i + 1].

    Columns are in no particular order. `data` has one value or four lanes for each entry.
    """

    indptr: Array
    indices: Array
    data: Array

    @property
    def n_rows(self) -> int:
        return len(self.indptr) - 1

    @property
    def nnz(self) -> int:
        return len(self.indices)

    def longest_row(self) -> int:
        return int(
            max(in_parts(lambda a, b: (b - a).max(initial=0), self.indptr[:-1], self.indptr[1:]))
        )

    def row_of_entry(self) -> Array:
        return np.repeat(np.arange(self.n_rows, dtype=Index), np.diff(self.indptr))


def build_rows(
    fill: Callable[..., tuple[int, int]],
    n_rows: int,
    *args: Any,
    expected: int,
    work: int,
    lanes: tuple[int, ...] = (),
    dtype: Any = float,
) -> Rows:
    """Build rows whose lengths are not known in advance, in one pass and on all threads.

    fill(start, stop, out, *args) appends rows to out.indices and out.data, and puts the length
    of row i in out.indptr[i + 1]. It stops before a row that might not fit, and returns that
    row and the number of entries written. Room that is never written to costs no memory.
    """
    lengths = np.zeros(n_rows + 1, Index)

    def fill_range(start: int, stop: int) -> list[tuple[Array, Array]]:
        pieces: list[tuple[Array, Array]] = []
        room = 2 * expected + 64
        while start < stop or not pieces:
            out = Rows(lengths, np.empty(room, Index), np.empty((room, *lanes), dtype))
            start, used = fill(start, stop, out, *args)
            pieces.append((out.indices[:used], out.data[:used]))
            room *= 2
        return pieces

    pieces = [piece for part in over(split(n_rows, work), fill_range) for piece in part]
    nnz = sum(len(indices) for indices, _ in pieces)
    if nnz >= 2**31:
        raise ValueError(f"a matrix of {nnz:,} entries is too large for 32-bit indices")
    indices, data = _joined(pieces, nnz)
    return Rows(np.cumsum(lengths, out=lengths), indices, data)


def _joined(pieces: list[tuple[Array, Array]], nnz: int) -> tuple[Array, Array]:
    """All pieces in a row, in the spare room behind the first where they fit."""
    used = len(pieces[0][0])
    indices, data = (np.asarray(array.base) for array in pieces[0])
    if len(indices) < nnz:
        indices, data = np.empty(nnz, Index), np.empty((nnz, *data.shape[1:]), data.dtype)
        used = 0
    else:
        del pieces[0]
    while pieces:
        count = len(pieces[0][0])
        over(split(count, count), _copy, pieces.pop(0), indices[used:], data[used:])
        used += count
    # Spare room may be memory that was used before, and then it counts until it is given back.
    indices.resize(nnz, refcheck=False)
    data.resize((nnz, *data.shape[1:]), refcheck=False)
    return indices, data


def _copy(start: int, stop: int, piece: tuple[Array, Array], indices: Array, data: Array) -> None:
    indices[start:stop], data[start:stop] = piece[0][start:stop], piece[1][start:stop]
