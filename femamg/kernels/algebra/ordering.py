"""Orders in which neighbours lie close together in memory."""

import numpy as np

from femamg.kernels.runtime.hints import entries, prefetch
from femamg.kernels.runtime.jit import Array, kernel, unsigned
from femamg.kernels.runtime.rows import Index

_AHEAD = 6  # nodes in the queue


@kernel
def neighbours(ends: Array, indptr: Array, indices: Array) -> None:
    """The graph of the edges `ends`, as compressed rows. indptr is zero on entry."""
    for e in range(len(ends)):
        indptr[ends[e, 0] + 1] += 1
        indptr[ends[e, 1] + 1] += 1
    total = 0
    for a in range(1, len(indptr)):
        indptr[a], total = total, total + indptr[a]
    for e in range(len(ends)):
        a, b = ends[e, 0], ends[e, 1]
        indices[indptr[a + 1]] = b
        indptr[a + 1] += 1
        indices[indptr[b + 1]] = a
        indptr[b + 1] += 1


@kernel
def breadth_first(indptr: Array, indices: Array, seed: int, order: Array) -> int:
    """List the nodes that have neighbours, front by front from `seed`, and count them.

    Other components follow. `order` has room for one more than all nodes.
    """
    n = len(indptr) - 1
    seen = np.zeros(n, np.uint8)
    count = done = 0
    for offset in range(n):
        root = seed + offset if seed + offset < n else seed + offset - n
        if seen[root] or indptr[root] == indptr[root + 1]:
            continue
        order[count], seen[root] = root, 1
        count += 1
        while done < count:
            a = order[done]
            done += 1
            prefetch(indptr, order[min(done + 2 * _AHEAD, count - 1)])
            prefetch(indices, indptr[order[min(done + _AHEAD, count - 1)]])
            for k in entries(indptr, a):
                order[unsigned(count)] = indices[k]
                count += seen[indices[k]] == 0
                seen[indices[k]] = 1
    return count


@kernel
def last_columns(
    start: int, stop: int, indptr: Array, indices: Array, place: Array, last: Array
) -> None:
    """last[i] is the largest place[j] among the columns j of row i, or 0."""
    for i in range(start, stop):
        largest = Index(0)
        for k in entries(indptr, i):
            largest = max(largest, place[indices[k]])
        last[i] = largest


@kernel
def counting_sort(keys: Array, first: Array, order: Array) -> None:
    """A stable sort: key j is at order[first[j]:first[j + 1]]. `first` is zero on entry."""
    for key in keys:
        first[key + 1] += 1
    total = 0
    for j in range(1, len(first)):
        first[j], total = total, total + first[j]
    for i in range(len(keys)):
        order[first[keys[i] + 1]] = i
        first[keys[i] + 1] += 1


@kernel
def sort_edges(ends: Array, place: Array, first: Array, order: Array, out: Array) -> None:
    """out = place[ends][order], in a stable order of the larger end. `first` is zero on entry."""
    for e in range(len(ends)):
        first[max(place[ends[e, 0]], place[ends[e, 1]]) + 1] += 1
    total = 0
    for j in range(1, len(first)):
        first[j], total = total, total + first[j]
    for e in range(len(ends)):
        a, b = place[ends[e, 0]], place[ends[e, 1]]
        at = first[max(a, b) + 1]
        first[max(a, b) + 1] = at + 1
        order[at], out[at, 0], out[at, 1] = e, a, b


@kernel
def invert(order: Array, place: Array) -> None:
    """place[order[i]] = i"""
    for i in range(len(order)):
        place[order[i]] = i
