"""Vectors of least energy on small sets of rows, by a factorization L D L' that grows by rows."""

from typing import NamedTuple

import numpy as np

from femamg.kernels.runtime.hints import entries
from femamg.kernels.runtime.jit import Array, kernel, signed
from femamg.kernels.runtime.rows import Rows


class Front(NamedTuple):
    """Row a of the set is rows[a] of A, and place[rows[a]] = a; other places are -1."""

    rows: Array
    place: Array
    L: Array
    inverse_pivots: Array


def new_front(n: int, most: int) -> Front:
    return Front(np.zeros(most, int), np.full(n, -1), np.zeros((most, most)), np.zeros(most))


@kernel
def forward(A: Rows, i: int, front: Front, size: int, y: Array) -> float:
    """y = L^-1 A[set, i] for the first `size` rows of the set. Returns A[i, i]."""
    y[:size], own = 0.0, 0.0
    for k in entries(A.indptr, i):
        own += A.data[k] * (A.indices[k] == i)
        if 0 <= front.place[A.indices[k]] < size:
            y[front.place[A.indices[k]]] += A.data[k]
    _solve_lower(front.L, size, y)
    return own


@kernel
def append(A: Rows, i: int, shift: Array, front: Front, size: int) -> None:
    """Make i row `size` of the set. shift[i] on its diagonal keeps a singular set regular."""
    y = front.L[size]
    pivot = forward(A, i, front, size, y) + shift[i]
    for a in range(size):
        pivot -= y[a] * y[a] * front.inverse_pivots[a]
        y[a] *= front.inverse_pivots[a]
    front.inverse_pivots[size] = 1.0 / pivot if abs(pivot) > 0.1 * shift[i] else 0.0
    front.rows[size], front.place[i] = i, size


@kernel
def extend(A: Rows, i: int, front: Front, size: int, x: Array) -> None:
    """x = -A[set, set]^-1 A[set, i], which has the least energy beside a 1 in row i."""
    forward(A, i, front, size, x)
    for a in range(size):
        x[a] *= -front.inverse_pivots[a]
    _solve_upper(front.L, size, x)


@kernel
def solve(front: Front, x: Array) -> None:
    """x = (L D L')^-1 x, on the first len(x) rows of the set."""
    _solve_lower(front.L, len(x), x)
    for a in range(len(x)):
        x[a] *= front.inverse_pivots[a]
    _solve_upper(front.L, len(x), x)


@kernel
def _solve_lower(L: Array, size: int, x: Array) -> None:
    """x = L^-1 x"""
    for a in range(size):
        total, row = 0.0, L[a]
        for b in range(a):
            total += row[b] * x[b]
        x[a] -= total


@kernel
def _solve_upper(L: Array, size: int, x: Array) -> None:
    """x = L'^-1 x"""
    for a in range(size - 1, 0, -1):
        own, row = x[a], L[a]
        for b in range(a):
            x[b] -= row[b] * own


@kernel
def extend_entities(
    start: int,
    stop: int,
    A: Rows,
    members: Rows,
    within: Rows,
    shift: Array,
    front: Front,
    out: Rows,
    S: Array,
) -> None:
    """Extend the unknowns members[e] of each entity e into the rows within[e].

    Row i of `out` gets the extension of unknown i, and S[i] its row of the Schur complement
    A_ee - A_ew A_ww^-1 A_we.
    """
    for e in range(start, stop):
        inner = within.indices[within.indptr[e] : within.indptr[e + 1]]
        own, size = members.indices[members.indptr[e] : members.indptr[e + 1]], len(inner)
        for a in range(size):
            append(A, signed(inner[a]), shift, front, a)
        for a in range(len(own)):
            front.place[own[a]] = size + a
        for a in range(len(own)):
            x = out.data[out.indptr[own[a]] : out.indptr[own[a] + 1]]
            extend(A, signed(own[a]), front, size, x)
            for b in range(len(own)):
                for k in entries(A.indptr, own[b]):
                    at = front.place[A.indices[k]]
                    if 0 <= at < size:
                        S[own[a], b] += A.data[k] * x[at]
                    elif at == size + a:
                        S[own[a], b] += A.data[k]
        for i in inner:
            front.place[i] = -1
        for i in own:
            front.place[i] = -1
