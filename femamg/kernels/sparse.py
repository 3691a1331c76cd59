"""Sparse matrix algebra on compressed rows. Kernels with `out` are run by `build_rows`."""

import numpy as np

from femamg.kernels.hints import entries, prefetch
from femamg.kernels.jit import Array, inlined, kernel, signed, unsigned
from femamg.kernels.lanes import add_to, load, store, zero
from femamg.kernels.rows import NONE, Index, Rows

# Added to the turn of a row that is swept after all others.
LATE = 2**31
# Renumbered rows lie all over memory, so they are asked for this many rows early.
_AHEAD = 8


@inlined
def _read_ahead(M: Rows, rows: Array, i: int) -> None:
    prefetch(M.indptr, rows[min(i + 2 * _AHEAD, len(rows) - 1)])
    k = M.indptr[rows[min(i + _AHEAD, len(rows) - 1)]]
    prefetch(M.indices, k)
    prefetch(M.indices, k + 15)
    prefetch(M.data, k)
    prefetch(M.data, k + 8)
    prefetch(M.data, k + 15)


@kernel
def transpose(M: Rows, out: Rows) -> None:
    """out = M'. out.indptr is zero on entry."""
    indptr, indices, data = M
    cursor, out_indices, out_data = out
    for k in range(len(indices)):
        cursor[indices[k] + 1] += 1
    total = 0
    for j in range(1, len(cursor)):
        cursor[j], total = total, total + cursor[j]
    for i in range(len(indptr) - 1):
        for k in entries(indptr, i):
            place = cursor[indices[k] + 1]
            cursor[indices[k] + 1] = place + 1
            out_indices[place] = i
            store(out_data, place, load(data, k))


@kernel
def multiply(start: int, stop: int, out: Rows, A: Rows, B: Rows, width: int) -> tuple[int, int]:
    """out = A B, which has `width` columns."""
    lengths, indices, data = out
    after = np.zeros(width, Index)  # one past the place in `out` where a column last stood
    used = 0
    for i in range(start, stop):
        if used + width > len(indices):
            return i, used
        first = used
        for k in entries(A.indptr, i):
            j = A.indices[k]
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
def half_galerkin(
    start: int, stop: int, out: Rows, R: Rows, L: Rows, d: Array, P: Rows
) -> tuple[int, int]:
    """out = R (L + D / 2) P with R = P', so that P'AP = out + out'.

    One row of R (L + D / 2) at a time is formed and used, so it is never stored. Columns are
    listed without a branch: whether one is new is too irregular to predict.
    """
    lengths, indices, data = out
    n_fine, n_coarse = len(d), len(R.indptr) - 1
    fine_sums = np.zeros((n_fine, *data.shape[1:]), data.dtype)
    fine_seen, fine_list = np.zeros(n_fine, Index), np.zeros(n_fine + 1, Index)
    sums = np.zeros((n_coarse, *data.shape[1:]), data.dtype)
    seen = np.zeros(n_coarse, Index)
    used = 0
    for row in range(start, stop):
        if used + n_coarse >= len(indices):
            return row, used
        stamp, first, count = row + 1, used, 0
        for k in entries(R.indptr, row):
            i, weight = R.indices[k], load(R.data, k)
            add_to(fine_sums, i, 0.5 * weight * load(d, i))
            fine_list[unsigned(count)] = i
            count += fine_seen[i] != stamp
            fine_seen[i] = stamp
            for m in entries(L.indptr, i):
                j = L.indices[m]
                add_to(fine_sums, j, weight * load(L.data, m))
                fine_list[unsigned(count)] = j
                count += fine_seen[j] != stamp
                fine_seen[j] = stamp
        for k in range(count):
            j = fine_list[k]
            total = load(fine_sums, j)
            store(fine_sums, j, zero(fine_sums))
            for m in entries(P.indptr, j):
                column = P.indices[m]
                add_to(sums, column, total * load(P.data, m))
                indices[unsigned(used)] = column
                used += seen[column] != stamp
                seen[column] = stamp
        for k in range(first, used):
            store(data, k, load(sums, indices[k]))
            store(sums, indices[k], zero(sums))
        lengths[row + 1] = used - first
    return stop, used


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
def add_mirror(start: int, stop: int, out: Rows, T: Rows, mirror: Rows) -> tuple[int, int]:
    """out = T + T'. `mirror` is T' with the place of each entry in T for its value."""
    lengths, indices, data = out
    after = np.zeros(len(T.indptr), Index)
    used = 0
    for i in range(start, stop):
        if used + len(after) > len(indices):
            return i, used
        first = used
        for k in entries(T.indptr, i):
            indices[unsigned(used)] = T.indices[k]
            store(data, used, load(T.data, k))
            used += 1
            after[T.indices[k]] = used
        for k in entries(mirror.indptr, i):
            column, value = mirror.indices[k], load(T.data, signed(mirror.data[k]))
            indices[unsigned(used)] = column
            store(data, used, zero(data))
            is_new = after[column] <= first
            add_to(data, used if is_new else after[column] - 1, value)
            used += is_new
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
        _read_ahead(M, rows, i)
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
    start: int, stop: int, out: Rows, M: Rows, rows: Array, turn: Array, d: Array
) -> tuple[int, int]:
    """Split A[i, turn[j] % LATE] = M[rows[i], j] into its diagonal d and the half in `out`.

    The half holds the columns j of row i with turn[j] < turn[rows[i]].
    """
    lengths, indices, data = out
    used = 0
    for i in range(start, stop):
        row = rows[i]
        _read_ahead(M, rows, i)
        if used + signed(M.indptr[row + 1] - M.indptr[row]) > len(indices):
            return i, used
        first, own_turn, diagonal = used, turn[row], zero(d)
        for k in entries(M.indptr, row):
            j = M.indices[k]
            diagonal += load(M.data, k) * (1.0 * (j == row))
            indices[unsigned(used)] = turn[j] & Index(LATE - 1)
            store(data, used, load(M.data, k))
            used += turn[j] < own_turn
        store(d, i, diagonal)
        lengths[i + 1] = used - first
    return stop, used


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
