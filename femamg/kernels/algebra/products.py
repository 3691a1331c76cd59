"""Products of compressed rows with vectors."""

from femamg.kernels.runtime.hints import ALL, entries, expect, stream
from femamg.kernels.runtime.jit import Array, kernel, unsigned
from femamg.kernels.runtime.lanes import add_to, load, zero
from femamg.kernels.runtime.rows import Rows


@kernel
def add_product(start: int, stop: int, M: Rows, scale: float, x: Array, y: Array) -> None:
    """y += scale M x"""
    indptr, indices, data = M
    for i in range(start, stop):
        stream(indices, indptr[i], 1)
        stream(data, indptr[i], 1)
        total = zero(data) + zero(x)
        for k in entries(indptr, i):
            expect(x, indices, k, 1, ALL)
            total += load(data, k) * load(x, indices[k])
        add_to(y, i, scale * total)


@kernel
def add_transposed_product(start: int, stop: int, M: Rows, x: Array, y: Array) -> None:
    """y += M[start:stop]' x[start:stop]"""
    indptr, indices, data = M
    for i in range(start, stop):
        stream(indices, indptr[i], 1)
        stream(data, indptr[i], 1)
        own = load(x, i)
        for k in entries(indptr, i):
            expect(y, indices, k, 1, ALL)
            add_to(y, indices[k], load(data, k) * own)


@kernel
def add_entries(
    start: int, stop: int, rows: Array, columns: Array, M: Rows, scale: float, x: Array, y: Array
) -> None:
    """y[rows[k]] += scale M.data[k] x[columns[k]], for the entries k of these rows of M.

    It is one loop, so the end of a row is no mispredicted branch.
    """
    for k in range(unsigned(M.indptr[start]), unsigned(M.indptr[stop])):
        stream(M.data, k, 1)
        add_to(y, rows[k], (scale * load(M.data, k)) * load(x, columns[k]))


@kernel
def add_differences(start: int, stop: int, ends: Array, scale: float, x: Array, y: Array) -> None:
    """y[e] += scale (x[ends[e, 1]] - x[ends[e, 0]])"""
    for e in range(unsigned(start), unsigned(stop)):
        add_to(y, e, scale * (load(x, ends[e, 1]) - load(x, ends[e, 0])))


@kernel
def add_to_ends(start: int, stop: int, ends: Array, x: Array, y: Array) -> None:
    """The transpose of `add_differences`, with a scale of one."""
    for e in range(unsigned(start), unsigned(stop)):
        own = load(x, e)
        add_to(y, ends[e, 0], -1.0 * own)
        add_to(y, ends[e, 1], own)


@kernel
def dot(start: int, stop: int, x: Array, y: Array) -> float:
    """x'y"""
    total = 0.0
    for i in range(start, stop):
        total += load(x, i) * load(y, i)
    return total


@kernel
def add_and_dot(start: int, stop: int, y: Array, alpha: float, x: Array, z: Array) -> float:
    """y += alpha x. Returns y'z, for the new y."""
    total = 0.0
    for i in range(start, stop):
        add_to(y, i, alpha * load(x, i))
        total += load(y, i) * load(z, i)
    return total


@kernel
def add_transposed_squares(M: Rows, x: Array, y: Array) -> None:
    """y[j] += sum over i of M[i, j]^2 x[i]"""
    indptr, indices, data = M
    for i in range(len(indptr) - 1):
        for k in entries(indptr, i):
            add_to(y, indices[k], load(data, k) * load(data, k) * load(x, i))
