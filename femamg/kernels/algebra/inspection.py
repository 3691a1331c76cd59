"""Passes over the caller's matrices that find out what they hold."""

from femamg.kernels.runtime.hints import entries, prefetch, stream
from femamg.kernels.runtime.jit import Array, inlined, kernel, signed, unsigned
from femamg.kernels.runtime.rows import NONE, Rows


@inlined
def _hashed(index: int) -> int:
    return index * unsigned(0x9E3779B1) >> unsigned(20)  # type: ignore[no-any-return]


@kernel
def row_sums(start: int, stop: int, A: Rows, d: Array, rest: Array, w: Array) -> float:
    """d[i] = A[i, i], and rest[i] = the sum of |A[i, j]| over j != i.

    Returns the `skewness` for a u that a hash draws from w, whose length is a power of two.
    """
    (indptr, indices, data), mask, skew = A, unsigned(len(w) - 1), 0.0
    for i in range(start, stop):
        stream(indices, indptr[i], 1)
        stream(data, indptr[i], 1)
        own = total = signed_sum = 0.0
        for k in entries(indptr, i):
            beside = data[k] * (indices[k] != i)  # a branch would be mispredicted in each row
            own, total = own + (data[k] - beside), total + abs(beside)
            j = unsigned(indices[k])
            signed_sum += beside * w[_hashed(j) & mask] * (1.0 if signed(j) > i else -1.0)
        d[i], rest[i] = own, total
        skew += signed_sum * w[_hashed(unsigned(i)) & mask]
    return skew


@kernel
def skewness(start: int, stop: int, A: Rows, u: Array) -> float:
    """The sum of sign(j - i) u[i] A[i, j] u[j], which is zero for all u only if A is symmetric."""
    indptr, indices, data = A
    total = 0.0
    for i in range(start, stop):
        stream(indices, indptr[i], 1)
        stream(data, indptr[i], 1)
        row = 0.0
        for k in entries(indptr, i):
            prefetch(u, indices[min(k + unsigned(32), unsigned(len(indices) - 1))])
            j = signed(indices[k])
            row += (int(j > i) - int(j < i)) * data[k] * u[indices[k]]
        total += row * u[i]
    return total


@kernel
def edge_ends(start: int, stop: int, G: Rows, rows: Array, ends: Array, size: Array) -> int:
    """The columns of the negative and the positive entry of each of these rows, and their size.

    A missing end is NONE. Returns the first row that is no edge, or -1.
    """
    indptr, indices, data = G
    for e in range(start, stop):
        ends[e, 0], ends[e, 1], magnitude = NONE, NONE, 0.0
        for k in entries(indptr, rows[e]):
            if data[k] != 0.0:
                side = unsigned(data[k] > 0.0)
                uneven = magnitude != 0.0 and abs(abs(data[k]) - magnitude) > 1e-5 * magnitude
                if ends[e, side] != NONE or uneven or indices[k] == ends[e, unsigned(1) - side]:
                    faulty: int = signed(rows[e])
                    return faulty
                ends[e, side], magnitude = indices[k], abs(data[k])
        size[e] = magnitude
    return -1
