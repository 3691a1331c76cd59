"""Interpolation of nodal vector fields onto edges and faces, with one lane for each component."""

from femamg.kernels.runtime.hints import ALL, entries, expect
from femamg.kernels.runtime.jit import Array, kernel, signed
from femamg.kernels.runtime.lanes import add_to, load, zero
from femamg.kernels.runtime.rows import Rows


@kernel
def circulations(start: int, stop: int, ends: Array, x: Array, gradient: float, out: Array) -> None:
    """For edge (a, b): (x[b] - x[a]) / 2 at both ends, and in the last lane -+ `gradient`."""
    for e in range(start, stop):
        for k in range(3):
            half = 0.5 * (x[ends[e, 1], k] - x[ends[e, 0], k])
            out[2 * e, k], out[2 * e + 1, k] = half, half
        out[2 * e, 3], out[2 * e + 1, 3] = -gradient, gradient


@kernel
def fluxes(
    start: int, stop: int, C: Rows, ends: Array, x: Array, corners: Array, out: Array
) -> None:
    """For each corner of a face: its area vector over its number of corners.

    The area vector is the sum of (x[a] - o) x (x[b] - o) / 2 over the sides (a, b), for any o.
    Going round the face, corners[k] is the end of side k.
    """
    indptr, indices, signs = C
    for face in range(start, stop):
        begin, end = signed(indptr[face]), signed(indptr[face + 1])
        for k in entries(indptr, face):
            corners[k] = ends[indices[k], 1 if signs[k] > 0.0 else 0]
        first = second = third = 0.0
        for k in entries(indptr, face):
            o, a, b = corners[begin], ends[indices[k], 0], ends[indices[k], 1]
            u = x[a, 0] - x[o, 0], x[a, 1] - x[o, 1], x[a, 2] - x[o, 2]
            v = x[b, 0] - x[o, 0], x[b, 1] - x[o, 1], x[b, 2] - x[o, 2]
            first += signs[k] * (u[1] * v[2] - u[2] * v[1])
            second += signs[k] * (u[2] * v[0] - u[0] * v[2])
            third += signs[k] * (u[0] * v[1] - u[1] * v[0])
        share = 0.5 / max(end - begin, 1)
        for k in entries(indptr, face):
            out[k, 0], out[k, 1], out[k, 2] = share * first, share * second, share * third
            out[k, 3] = 0.0


@kernel
def add_interpolated(start: int, stop: int, M: Rows, factors: Array, x: Array, y: Array) -> None:
    """y[i] += M.data[i] . (factors[0] x[a] + factors[1] (x[b] + ...)), for the columns a, b, ..."""
    indptr, indices, data = M
    first, later = load(factors, 0), load(factors, 1)
    for i in range(start, stop):
        total, factor = zero(x), first
        for k in entries(indptr, i):
            expect(x, indices, k, 1, ALL)
            total, factor = total + factor * load(x, indices[k]), later
        add_to(y, i, load(data, i) * total)


@kernel
def add_restricted(start: int, stop: int, M: Rows, factors: Array, x: Array, y: Array) -> None:
    """The transpose of `add_interpolated`."""
    indptr, indices, data = M
    first, later = load(factors, 0), load(factors, 1)
    for i in range(start, stop):
        own, factor = load(data, i) * load(x, i), first
        for k in entries(indptr, i):
            expect(y, indices, k, 1, ALL)
            add_to(y, indices[k], factor * own)
            factor = later
