"""Between the indices that a process owns and those that it refers to."""

import numpy as np

from femamg.kernels.runtime.hints import entries, prefetch
from femamg.kernels.runtime.jit import Array, inlined, kernel, signed, unsigned
from femamg.kernels.runtime.lanes import add_to, load, store, zero
from femamg.kernels.runtime.rows import Index, Rows

_AHEAD = 16  # rows of a boundary, which lie all over the vectors
_RUN = 128  # indices that are tested at once, in vector registers


@kernel
def outside(ids: Array, start: int, stop: int, places: Array) -> int:
    """List and count the k for which ids[k] is not in range(start, stop)."""
    count, low, span = unsigned(0), Index(start), Index(stop - start)
    for first in range(0, len(ids), _RUN):
        last, farthest = unsigned(min(first + _RUN, len(ids))), Index(0)
        for k in range(unsigned(first), last):
            farthest = max(farthest, Index(ids[k] - low))
        if farthest >= span:
            for k in range(unsigned(first), last):
                places[count] = k
                count += unsigned(Index(ids[k] - low) >= span)
    return signed(count)  # type: ignore[no-any-return]


@kernel
def look_up(table: Array, keys: Array, out: Array) -> None:
    """out = table[keys], for which NumPy would first make a copy of the keys with 64 bits."""
    for k in range(unsigned(len(keys))):
        out[k] = table[keys[k]]


@kernel
def put(values: Array, places: Array, out: Array) -> None:
    """out[places] = values, in half of NumPy's time, and with lanes in a fifth."""
    for k in range(len(places)):
        prefetch(out, places[min(k + _AHEAD, len(places) - 1)])
        store(out, places[k], load(values, k))


@kernel
def count_below(table: Array, keys: Array, out: Array) -> None:
    """out[k] = the entries of a rising, filled table that are less than keys[k].

    Each search starts within one of about as many buckets as there are entries.
    """
    n, low, shift = len(table), signed(table[0]), 0
    span = signed(table[n - 1]) - low
    while span >> shift > 4 * n:
        shift += 1
    first, at = np.empty((span >> shift) + 2, Index), 0
    for bucket in range(len(first)):
        while at < n and (signed(table[at]) - low) >> shift < bucket:
            at += 1
        first[bucket] = at
    for k in range(len(keys)):
        bucket = min(max(signed(keys[k]) - low, 0), span) >> shift
        begin, end = signed(first[bucket]), signed(first[bucket + 1])
        while begin < end:
            middle = (begin + end) >> 1
            is_less = table[middle] < keys[k]
            begin, end = middle + 1 if is_less else begin, end if is_less else middle
        out[k] = begin


@kernel
def join_blocks(own: Rows, start: int, other: Rows, numbers: Array, out: Rows) -> None:
    """Sorted rows from two sets of them, whose columns j are start + j and numbers[j].

    The entries of `own` between two of `other` are copied in one run, across the ends of rows.
    """
    done = unsigned(0)
    for i in range(own.indptr.size - 1):
        for k in range(unsigned(other.indptr[i]), unsigned(other.indptr[i + 1])):
            column = numbers[other.indices[k]]
            before = unsigned(own.indptr[i + (column >= start)])
            _copy_run(own, done, before, start, k, out)
            out.indices[before + k], out.data[before + k], done = column, other.data[k], before
    _copy_run(own, done, unsigned(own.indices.size), start, unsigned(other.indices.size), out)


@inlined
def _copy_run(own: Rows, first: int, last: int, start: int, shift: int, out: Rows) -> None:
    for m in range(first, last):
        out.indices[m + shift] = own.indices[m] + start
    for m in range(first, last):
        out.data[m + shift] = own.data[m]


@kernel
def sum_sorted(rows: Array, columns: Array, data: Array, order: Array, out: Rows) -> int:
    """Rows from entries whose `order` sorts them. Returns their number, after sums at one place.

    out.indptr, zero at first, gets the length of row i at i + 1.
    """
    used, row, column = 0, -1, -1
    for at in range(len(order)):
        prefetch(data, order[min(at + _AHEAD, len(order) - 1)])
        k = unsigned(order[at])
        is_new = (rows[k] != row) | (columns[k] != column)
        row, column, used = signed(rows[k]), signed(columns[k]), used + is_new
        out.indptr[unsigned(row + 1)] += is_new
        out.indices[unsigned(used - 1)] = column
        add_to(out.data, used - 1, load(data, k))
    return used


@kernel
def add_behind(M: Rows, few: Rows) -> None:
    """M += few. Its rows move to the end of its arrays, which have room there for all of `few`."""
    indptr, indices, data = M
    at, last = len(indices), signed(indptr[len(indptr) - 1])
    for i in range(len(indptr) - 2, -1, -1):
        indptr[i + 1] = top = at
        while last > indptr[i]:
            at, last = at - 1, last - 1
            indices[unsigned(at)] = indices[unsigned(last)]
            store(data, at, load(data, last))
        bottom = at
        for k in entries(few.indptr, i):
            place = bottom
            while place < top and indices[unsigned(place)] != few.indices[k]:
                place += 1
            if place == top:
                at = place = at - 1
                indices[unsigned(at)] = few.indices[k]
                store(data, at, zero(data))
            add_to(data, place, load(few.data, k))
    indptr[0] = at


@kernel
def add_outer_product(
    M: Rows, rows: Array, ghosts: Array, d: Array, scale: float, x: Array, y: Array
) -> None:
    """y[rows] += scale (M ghosts + d x[rows])"""
    indptr, indices, data = M
    for i in range(len(rows)):
        soon = rows[min(i + _AHEAD, len(rows) - 1)]
        prefetch(x, soon)
        prefetch(y, soon)
        total = zero(y) + load(d, i) * load(x, rows[i])
        for k in entries(indptr, i):
            total += load(data, k) * load(ghosts, indices[k])
        add_to(y, rows[i], scale * total)
