"""P'AP as T + diag(e) + T', from the stored half of A. Kernels with `out` are run by `build_rows`.

R is the pattern of P': its values are the places of the entries in P.
"""

import numpy as np

from femamg.kernels.algebra.sparse import read_ahead
from femamg.kernels.runtime.hints import entries, few, prefetch
from femamg.kernels.runtime.jit import Array, inlined, kernel, signed, unsigned
from femamg.kernels.runtime.lanes import add_to, load, store, zero
from femamg.kernels.runtime.rows import Index, Rows

_AHEAD = 8
# Of the rows of A, and of those of P'AP: the sum of P[i, j]^2 times the first. Or both are empty.
Noises = tuple[Array, Array]


@kernel
def half_galerkin(
    start: int,
    stop: int,
    out: Rows,
    e: Array,
    R: Rows,
    L: Rows,
    d: Array,
    P: Rows,
    noises: Noises,
    most: int,
) -> tuple[int, int]:
    """out = T with T + diag(e) + T' = P'(L + D + L') P.

    One row of P'(L + D / 2), with under `most` entries, is formed at a time and multiplied by P.
    An entry above the diagonal waits in a list for the row of its mirror image, if that is in this
    range. So T is strictly lower but for the ends of ranges. The next row's list is walked early,
    to fetch it. Columns are listed without a branch: whether one is new is too hard to predict.
    """
    lengths, indices, data = out
    n_coarse, (noise, coarse_noise) = len(R.indptr) - 1, noises
    slot, fine_list = np.zeros(len(d), Index), np.zeros(most, Index)
    fine_sums = np.zeros((most, *data.shape[1:]), data.dtype)
    sums = np.zeros((n_coarse, *data.shape[1:]), data.dtype)
    seen, later = np.zeros(n_coarse, Index), np.empty(n_coarse + 1, Index)
    # Lists end at 0. An item holds its row and the next item; `free` starts the list of spare ones.
    waiting, items = np.zeros(n_coarse, Index), np.empty((len(indices), 2), Index)
    values, free, made = np.empty_like(data), unsigned(0), unsigned(1)
    used = items[0, 1] = 0
    for row in range(start, stop):
        if max(used, signed(made)) + n_coarse >= len(indices):
            return start, 0  # the lists would be lost, so the range is done anew with more room
        stamp, first, count = row + 1, used, unsigned(0)
        seen[row], squares = stamp, zero(coarse_noise)
        soon = waiting[min(row + 1, stop - 1)]
        for k in entries(R.indptr, row):
            read_ahead(L, R.indices, signed(k))
            prefetch(P.data, R.data[min(signed(k) + _AHEAD, len(R.data) - 1)])
            i, weight = R.indices[k], load(P.data, R.data[k])
            if len(noise):
                squares += weight * weight * load(noise, i)
            count += unsigned(slot[i] == 0)
            at = slot[i] + count * unsigned(slot[i] == 0)
            slot[i], fine_list[at] = at, i
            add_to(fine_sums, at, 0.5 * weight * load(d, i))
            for m in entries(L.indptr, i):
                j = L.indices[m]
                count += unsigned(slot[j] == 0)
                at = slot[j] + count * unsigned(slot[j] == 0)
                slot[j], fine_list[at] = at, j
                add_to(fine_sums, at, weight * load(L.data, m))
            prefetch(values, soon)
            soon = items[soon, 1]
        if len(noise):
            store(coarse_noise, row, squares)
        for k in few(1, count + unsigned(1)):
            prefetch(P.data, P.indptr[fine_list[k]])
            prefetch(P.indices, P.indptr[fine_list[k]])
        for k in few(1, count + unsigned(1)):
            j, total = fine_list[k], load(fine_sums, k)
            slot[j] = 0
            store(fine_sums, k, zero(fine_sums))
            for m in entries(P.indptr, j):
                column = P.indices[m]
                add_to(sums, column, total * load(P.data, m))
                indices[unsigned(used)] = column
                used += seen[column] != stamp
                seen[column] = stamp
        listed, used, deferred = used, first, 0
        for k in few(first, listed):
            column = indices[k]
            indices[unsigned(used)] = later[unsigned(deferred)] = column
            waits = (signed(column) > row) & (signed(column) < stop)
            used, deferred = used + (not waits), deferred + waits
        item = unsigned(waiting[row])
        while item:
            column, following = items[item, 0], unsigned(items[item, 1])
            add_to(sums, column, load(values, item))
            indices[unsigned(used)] = column
            used += seen[column] != stamp
            items[item, 1], free, item = free, item, following
        for k in few(0, deferred):
            if free:
                item, free = free, unsigned(items[free, 1])
            else:
                item, made = made, made + unsigned(1)
            column = later[k]
            items[item, 0], items[item, 1], waiting[column] = row, waiting[column], item
            store(values, item, load(sums, column))
            store(sums, column, zero(sums))
        for k in few(first, used):
            store(data, k, load(sums, indices[k]))
            store(sums, indices[k], zero(sums))
        store(e, row, 2.0 * load(sums, row))
        store(sums, row, zero(sums))
        lengths[row + 1] = used - first
    return stop, used


@kernel
def on_known_pattern(
    start: int,
    stop: int,
    K: Rows,
    above: Rows,
    e: Array,
    R: Rows,
    L: Rows,
    d: Array,
    P: Rows,
    noises: Noises,
) -> None:
    """K + diag(e) + K' = P'(L + D + L') P, in the order of a forward sweep on K.

    `above` is the pattern of K', as R is that of P'. With no columns to list, it is quickest to
    take each entry of L through a short row of P by itself.
    """
    sums = np.zeros(e.shape, e.dtype)  # a row of T
    noise, coarse_noise = noises
    for row in range(start, stop):
        squares = zero(coarse_noise)
        for k in entries(R.indptr, row):
            read_ahead(L, R.indices, signed(k))
            prefetch(P.data, R.data[min(signed(k) + _AHEAD, len(R.data) - 1)])
            i, weight = R.indices[k], load(P.data, R.data[k])
            squares += weight * weight * load(noise, i)
            _add_row(sums, 0.5 * weight * load(d, i), P, i)
            for m in entries(L.indptr, i):
                _add_row(sums, weight * load(L.data, m), P, L.indices[m])
        store(coarse_noise, row, squares)
        for k in entries(above.indptr, row):
            store(K.data, above.data[k], load(sums, above.indices[k]))
            store(sums, above.indices[k], zero(sums))
        for k in entries(K.indptr, row):
            add_to(K.data, k, load(sums, K.indices[k]))
            store(sums, K.indices[k], zero(sums))
        store(e, row, 2.0 * load(sums, row))
        store(sums, row, zero(sums))


@inlined
def _add_row(sums: Array, factor: float, P: Rows, i: int) -> None:
    for k in entries(P.indptr, i):
        add_to(sums, P.indices[k], factor * load(P.data, k))
