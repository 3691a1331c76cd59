"""Sparse matrix algebra on compressed rows. Kernels with `out` are run by `build_rows`."""

import numpy as np

from femamg.kernels.runtime.hints import entries, few, prefetch
from femamg.kernels.runtime.jit import Array, inlined, kernel, signed, unsigned
from femamg.kernels.runtime.lanes import add_to, load, store, zero
from femamg.kernels.runtime.rows import NONE, Index, Rows

# Added to the turn of a row that is swept after all others.
LATE = 2**31
# Renumbered rows lie all over memory, so they are asked for this many rows early.
_AHEAD = 8


@inlined
def read_ahead(M: Rows, rows: Array, i: int) -> None:
    """Ask for the rows that soon follow rows[i]."""
    prefetch(M.indptr, rows[min(i + 2 * _AHEAD, len(rows) - 1)])
    k = M.indptr[rows[min(i + _AHEAD, len(rows) - 1)]]
    prefetch(M.indices, k)
    prefetch(M.indices, k + 15)
    prefetch(M.data, k)
    prefetch(M.data, k + 8)
    prefetch(M.data, k + 15)


@kernel
def count_columns(start: int, stop: int, indptr: Array, indices: Array, counts: Array) -> None:
    """counts[j] += the entries of these rows in column j"""
    for k in range(indptr[start], indptr[stop]):
        counts[indices[k]] += 1


@kernel
def list_by_column(
    start: int, stop: int, indptr: Array, indices: Array, cursor: Array, out: Rows
) -> None:
    """Put the row and the place of each entry in column j into `out`, from cursor[j] on."""
    for i in range(start, stop):
        for k in entries(indptr, i):
            place = cursor[indices[k]]
            cursor[indices[k]] = place + 1
            out.indices[place], out.data[place] = i, k


@kernel
def multiply(
    start: int, stop: int, out: Rows, A: Rows, rows: Array, new_column: Array, B: Rows, width: int
) -> tuple[int, int]:
    """out = M B, which has `width` columns, where M[i, new_column[j]] = A[rows[i], j]."""
    lengths, indices, data = out
    after = np.zeros(width, Index)  # one past the place in `out` where a column last stood
    used = 0
    for i in range(start, stop):
        if used + width > len(indices):
            return i, used
        first = used
        read_ahead(A, rows, i)
        for k in entries(A.indptr, rows[i]):
            j = new_column[A.indices[k]]
            if j == NONE:
                continue
            for m in entries(B.indptr, j):
                column = B.indices[m]
                if after[column] <= first:
                    indices[used] = column
                    store(data, used, 0.0)
                    used += 1
                    after[column] = used
                add_to(data, after[column] - 1, load(A.data, k) * load(B.data, m))
        lengths[i + 1] = used - first
    return stop, used


@kernel
def multiply_transposed(
    start: int, stop: int, out: Rows, R: Rows, values: Array, B: Rows, width: int
) -> tuple[int, int]:
    """out = M'B, where R is the pattern of M' with the places of M's `values`.

    Its rows are long, so columns are listed without a branch.
    """
    lengths, indices, data = out
    sums, seen, used = np.zeros(width, data.dtype), np.zeros(width, Index), unsigned(0)
    for row in range(start, stop):
        if signed(used) + width >= len(indices):
            return row, signed(used)
        first, stamp = used, Index(row + 1)
        for k in entries(R.indptr, row):
            read_ahead(B, R.indices, signed(k))
            prefetch(values, R.data[min(signed(k) + _AHEAD, len(R.data) - 1)])
            weight = values[R.data[k]]
            for m in entries(B.indptr, R.indices[k]):
                indices[used] = column = B.indices[m]
                sums[column] += weight * B.data[m]
                used += unsigned(seen[column] != stamp)
                seen[column] = stamp
        for k in few(first, used):
            data[k], sums[indices[k]] = sums[indices[k]], 0.0
        lengths[row + 1] = used - first
    return stop, signed(used)


@kernel
def add(start: int, stop: int, out: Rows, A: Rows, B: Rows, width: int) -> tuple[int, int]:
    """out = A + B, which has `width` columns."""
    lengths, indices, data = out
    after = np.zeros(width, Index)
    used = 0
    for i in range(start, stop):
        if used + width > len(indices):
            return i, used
        first = used
        for k in entries(A.indptr, i):
            indices[used] = A.indices[k]
            store(data, used, load(A.data, k))
            used += 1
            after[A.indices[k]] = used
        for k in entries(B.indptr, i):
            column = B.indices[k]
            if after[column] > first:
                add_to(data, after[column] - 1, load(B.data, k))
            else:
                indices[used] = column
                store(data, used, load(B.data, k))
                used += 1
        lengths[i + 1] = used - first
    return stop, used


@kernel
def select(
    start: int, stop: int, out: Rows, M: Rows, rows: Array, new_column: Array, tiny: float
) -> tuple[int, int]:
    """out[i, new_column[j]] = M[rows[i], j], without tiny entries and columns that map to NONE."""
    lengths, indices, data = out
    used = 0
    for i in range(start, stop):
        read_ahead(M, rows, i)
        if used + signed(M.indptr[rows[i] + 1] - M.indptr[rows[i]]) > len(indices):
            return i, used
        first = used
        for k in entries(M.indptr, rows[i]):
            column = new_column[M.indices[k]]
            indices[unsigned(used)] = column
            store(data, used, M.data[k])
            used += (column != NONE) & (abs(M.data[k]) > tiny)
        lengths[i + 1] = used - first
    return stop, used


@kernel
def lower_half(
    start: int, stop: int, out: Rows, M: Rows, rows: Array, tiny: float, turn: Array, d: Array
) -> tuple[int, int]:
    """Split A[i, turn[j] % LATE] = M[rows[i], j] into its diagonal d and the half in `out`.

    The half holds the columns j of row i with turn[j] < turn[rows[i]], if they exceed `tiny`.
    """
    lengths, indices, data = out
    used = 0
    for i in range(start, stop):
        row = rows[i]
        read_ahead(M, rows, i)
        if used + signed(M.indptr[row + 1] - M.indptr[row]) > len(indices):
            return i, used
        first, own_turn, diagonal = used, turn[row], zero(d)
        for k in entries(M.indptr, row):
            its_turn, value = turn[M.indices[k]], load(M.data, k)
            diagonal += value * (1.0 * (its_turn == own_turn))
            indices[unsigned(used)] = its_turn & Index(LATE - 1)
            store(data, used, value)
            used += (its_turn < own_turn) & (abs(value.real) + abs(value.imag) > tiny)
        store(d, i, diagonal)
        lengths[i + 1] = used - first
    return stop, used


@kernel
def unfold(start: int, stop: int, L: Rows, d: Array, lane: int, cursor: Array, out: Rows) -> None:
    """out = one lane of L + D + L', in that order. The part of L' in row j starts at cursor[j]."""
    for i in range(unsigned(start), unsigned(stop)):
        at = unsigned(out.indptr[i])
        for k in entries(L.indptr, i):
            j, value = L.indices[k], L.data[k, lane]
            out.indices[at], out.data[at] = j, value
            out.indices[cursor[j]], out.data[cursor[j]] = i, value
            at, cursor[j] = at + unsigned(1), cursor[j] + 1
        out.indices[at], out.data[at] = i, d[i, lane]


@kernel
def reach(
    start: int, stop: int, indptr: Array, indices: Array, rows: Array, new_column: Array
) -> tuple[int, int]:
    """Of the renumbered rows start..stop: the first with a later column, and the least column."""
    first, least = stop, Index(start)
    for i in range(start, stop):
        prefetch(indptr, rows[min(i + 2 * _AHEAD, stop - 1)])
        ahead = indptr[rows[min(i + _AHEAD, stop - 1)]]
        prefetch(indices, ahead)
        prefetch(indices, ahead + 15)
        past = Index(0)
        for k in entries(indptr, rows[i]):
            least = min(least, new_column[indices[k]])
            past = max(past, Index(new_column[indices[k]] + 1))  # NONE wraps around to zero
        if past > stop:
            first = min(first, i)
    return first, signed(least)
