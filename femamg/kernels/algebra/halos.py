"""Between the indices that a process owns and those that it refers to."""

import numpy as np

from femamg.kernels.runtime.hints import entries, prefetch
from femamg.kernels.runtime.jit import Array, kernel, signed, unsigned
from femamg.kernels.runtime.lanes import add_to, load, zero
from femamg.kernels.runtime.rows import Index, Rows

_AHEAD = 16  # rows of a boundary, which lie all over the vectors


@kernel
def outside(ids: Array, start: int, stop: int, places: Array) -> int:
    """List and count the k for which ids[k] is not in range(start, stop)."""
    count = unsigned(0)
    for k in range(unsigned(len(ids))):
        if unsigned(signed(ids[k]) - start) >= unsigned(stop - start):
            places[count] = k
            count += unsigned(1)
    return signed(count)  # type: ignore[no-any-return]


@kernel
def look_up(table: Array, keys: Array, out: Array) -> None:
    """out = table[keys], for which NumPy would first make a copy of the keys with 64 bits."""
    for k in range(unsigned(len(keys))):
        out[k] = table[keys[k]]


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
