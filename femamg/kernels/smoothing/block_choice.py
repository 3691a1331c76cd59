"""Merge the rows of a symmetric matrix into blocks along their strongest couplings."""

from femamg.kernels.runtime.hints import entries, stream
from femamg.kernels.runtime.jit import Array, kernel, signed, unsigned
from femamg.kernels.runtime.lanes import load
from femamg.kernels.runtime.rows import NONE, Rows


@kernel
def largest_nearby(start: int, stop: int, L: Rows, scale: Array, largest: Array) -> None:
    """largest[i] = the largest scale[j] in row i of L + I + L', for the L of a forward sweep."""
    for i in range(start, stop):
        stream(L.indices, L.indptr[i], 1)
        own = most = scale[i]
        for k in entries(L.indptr, i):
            j = L.indices[k]
            most, largest[j] = max(most, scale[j]), max(largest[j], own)
        largest[i] = most


@kernel
def strong_pairs(
    start: int, stop: int, out: Rows, L: Rows, scale: Array, threshold: Array
) -> tuple[int, int]:
    """out[i, j] = scale[i] |L[i, j]| scale[j], where that exceeds the thresholds of i and j."""
    used = 0
    for i in range(start, stop):
        if used + signed(L.indptr[i + 1] - L.indptr[i]) > len(out.indices):
            return i, used
        stream(L.indices, L.indptr[i], 1)
        stream(L.data, L.indptr[i], 1)
        first = used
        for k in entries(L.indptr, i):
            j, value = L.indices[k], load(L.data, k)
            strength = scale[i] * (abs(value.real) + abs(value.imag)) * scale[j]
            if strength > threshold[i] and strength > threshold[j]:
                out.indices[unsigned(used)], out.data[unsigned(used)] = j, strength
                used += 1
        out.indptr[i + 1] = used - first
    return stop, used


@kernel
def merge(
    rows: Array, columns: Array, strengths: Array, most: int, root: Array, size: Array, sums: Array
) -> None:
    """Join the sets of each row and column in turn, unless they would have more than `most`.

    On entry root[i] = i, size[i] = 1 and sums[i] = 0. At the end root[i] is the first member of
    i's set, size[root[i]] its size, and sums[root[i]] the sum of the strengths that joined it.
    """
    for k in range(len(rows)):
        a, b = rows[k], columns[k]
        while root[a] != a:
            root[a] = root[root[a]]
            a = root[a]
        while root[b] != b:
            root[b] = root[root[b]]
            b = root[b]
        if a != b and size[a] + size[b] <= most:
            root[max(a, b)] = min(a, b)
            size[min(a, b)] = size[a] + size[b]
            sums[min(a, b)] = sums[a] + sums[b] + strengths[k]
    for i in range(len(root)):
        root[i] = root[root[i]]


@kernel
def count_columns(indices: Array, place: Array, lengths: Array) -> None:
    """lengths[place[j]] += the entries in column j, unless place[j] is NONE."""
    for k in range(unsigned(len(indices))):
        if place[indices[k]] != NONE:
            lengths[place[indices[k]]] += 1


@kernel
def fill_whole_rows(L: Rows, d: Array, rows: Array, place: Array, cursor: Array, out: Rows) -> None:
    """Write row rows[p] of L + D + L' to `out` from cursor[p] on. `place` inverts `rows`.

    L is searched as one run: the end of each row would be a mispredicted branch.
    """
    for p in range(len(rows)):
        at = cursor[p]
        out.indices[at], out.data[at] = rows[p], d[rows[p]]
        for k in entries(L.indptr, rows[p]):
            at += 1
            out.indices[at], out.data[at] = L.indices[k], L.data[k]
        cursor[p] = at + 1
    i = unsigned(0)
    for k in range(unsigned(len(L.indices))):
        p = place[L.indices[k]]
        if p != NONE:
            while L.indptr[i + unsigned(1)] <= k:
                i += unsigned(1)
            out.indices[cursor[p]], out.data[cursor[p]] = i, L.data[k]
            cursor[p] += 1
