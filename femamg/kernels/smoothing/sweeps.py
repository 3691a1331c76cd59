"""Products and Gauss-Seidel sweeps with a symmetric A = L + D + L', of which L is stored.

L holds, for each row, the columns that a forward sweep visits before it. Every kernel reads L
once: it gathers along a row for L, and scatters along the same row for L'.
"""

from femamg.kernels.runtime.hints import ALL, entries, expect, prefetch, stream
from femamg.kernels.runtime.jit import Array, kernel
from femamg.kernels.runtime.lanes import add_to, load, store, zero
from femamg.kernels.runtime.rows import Rows

_ROWS_AHEAD = 24  # in vectors with lanes


@kernel
def symmetric_product(start: int, stop: int, L: Rows, d: Array, x: Array, y: Array) -> None:
    """y = (L + D + L') x"""
    indptr, indices, data = L
    for i in range(start, stop):
        stream(indices, indptr[i], 1)
        stream(data, indptr[i], 1)
        own = load(x, i)
        total = load(d, i) * own
        for k in entries(indptr, i):
            if data.ndim > 1:
                stream(data, k, 1)
            total += load(data, k) * load(x, indices[k])
            add_to(y, indices[k], load(data, k) * own)
        store(y, i, total)


@kernel
def forward_sweep(
    start: int, stop: int, L: Rows, d_inverse: Array, omega: float, b: Array, x: Array, r: Array
) -> None:
    """x = (L + D / omega)^-1 b and r = b - A x. r may be b, or empty if it is not wanted."""
    indptr, indices, data = L
    for i in range(start, stop):
        stream(indices, indptr[i], 1)
        stream(data, indptr[i], 1)
        defect = load(b, i)
        for k in entries(indptr, i):
            if data.ndim > 1:
                stream(data, k, 1)
            expect(x, indices, k, 1, ALL)
            expect(r, indices, k, 1, ALL)
            defect -= load(data, k) * load(x, indices[k])
        own = defect * (omega * load(d_inverse, i))
        store(x, i, own)
        if not len(r):
            continue
        store(r, i, (1.0 - omega) * defect)
        for k in entries(indptr, i):
            store(r, indices[k], load(r, indices[k]) - load(data, k) * own)


@kernel
def backward_sweep(
    start: int,
    stop: int,
    L: Rows,
    band: int,
    d_inverse: Array,
    omega: float,
    b: Array,
    x: Array,
    t: Array,
    mask: int,
) -> None:
    """x += (L' + D / omega)^-1 (b - A x). It collects L'x in t[i & mask].

    t is zero before and after. The sweep first meets x and t at the far side of L's `band`, and in
    no order, so it reads ahead there.
    """
    indptr, indices, data = L
    for i in range(stop - 1, start - 1, -1):
        prefetch(x, i - band)
        prefetch(t, (i - band) & mask)
        if x.ndim > 1:
            prefetch(b, i - _ROWS_AHEAD)
            prefetch(d_inverse, i - _ROWS_AHEAD)
        stream(indices, indptr[i], -1)
        stream(data, indptr[i], -1)
        defect = load(b, i)
        for k in entries(indptr, i):
            if data.ndim > 1:
                stream(data, k, -1)
            expect(x, indices, k, -1, ALL)
            expect(t, indices, k, -1, mask)
            defect -= load(data, k) * load(x, indices[k])
        defect -= load(t, i & mask)  # last, since the row before may just have written it
        store(t, i & mask, zero(t))
        own = (1.0 - omega) * load(x, i) + defect * (omega * load(d_inverse, i))
        store(x, i, own)
        for k in entries(indptr, i):
            add_to(t, indices[k] & mask, load(data, k) * own)
