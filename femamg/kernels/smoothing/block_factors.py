"""Sparse factors L D L' of small blocks of a symmetric matrix, and sweeps with them.

A block has a row of the factors F for each member, in the order of their elimination. It holds
1 / D and then a column of L, whose rows are counted from the start of the block.
"""

import math
from typing import NamedTuple

import numpy as np

from femamg.kernels.runtime.hints import entries, few, stream
from femamg.kernels.runtime.jit import Array, inlined, kernel, signed, unsigned
from femamg.kernels.runtime.lanes import add_to, load, store, zero
from femamg.kernels.runtime.rows import Index, Rows

MOST = 256
_WORDS = MOST // 32


class Blocks(NamedTuple):
    """Block p has the rows members[first[p]:first[p + 1]], at most `MOST` of them.

    Blocks may overlap. Row rows[m] of A is the whole row of members[m], which has the place
    rank[m] in the factors of its block. Sweeps read A in the order in which it is stored: in that
    of the factors they would take twice as long.
    """

    first: Array
    members: Array
    rows: Array
    A: Rows
    rank: Array
    size: int  # of the matrix


@inlined
def _ones(word: int) -> int:
    """The bits that are set in 32."""
    word -= (word >> 1) & 0x55555555
    word = (word & 0x33333333) + ((word >> 2) & 0x33333333)
    return (((word + (word >> 4)) & 0x0F0F0F0F) * 0x01010101 >> 24) & 0xFF


@kernel
def minimum_degree(start: int, stop: int, blocks: Blocks, lengths: Array) -> None:
    """Rank the members of each block so that each in turn has the fewest neighbours left.

    `lengths` gets one more than that number: the length of each row of the factors.
    """
    first, members, rows, A, rank, size = blocks
    local = np.zeros(size, np.uint16)
    graph, degree = np.zeros((MOST, _WORDS), np.int64), np.zeros(MOST, np.int32)
    for p in range(start, stop):
        base = signed(first[p])
        n = first[p + 1] - base
        words = (n + 31) // 32
        for a in range(n):
            local[members[base + a]] = a + 1
            for w in range(words):
                graph[a, w] = 0
        for a in range(n):
            for k in entries(A.indptr, rows[base + a]):
                b = signed(local[A.indices[k]]) - 1
                if b >= 0:
                    graph[a, b >> 5] |= 1 << (b & 31)
            degree[a] = 0
            for w in range(words):
                degree[a] += _ones(graph[a, w])
        for turn in range(n):
            least = 2 * MOST * MOST
            for a in range(unsigned(n)):
                least = min(least, degree[a] * MOST + signed(a))
            pivot = least % MOST
            rank[base + pivot], lengths[base + turn] = turn, degree[pivot]
            degree[pivot] = MOST + 1
            graph[pivot, pivot >> 5] &= ~(1 << (pivot & 31))
            for v in range(words):
                left = graph[pivot, v]
                while left:
                    b = 32 * v + _ones((left & -left) - 1)
                    left &= left - 1
                    graph[b, pivot >> 5] &= ~(1 << (pivot & 31))
                    count = 0
                    for w in range(words):
                        graph[b, w] |= graph[pivot, w]
                        count += _ones(graph[b, w])
                    degree[b] = count
        for a in range(n):
            local[members[base + a]] = 0


@kernel
def factor(
    start: int, stop: int, blocks: Blocks, shift: float, noise: Array, Z: Array, F: Rows
) -> None:
    """The factors F of the blocks of A + shift diag(A).

    A pivot is v'Av for a row v of L^-1, and is left out if it is at most |v diag(noise)^1/2 Z|^2.
    `noise` has a value for each member.
    """
    first, members, rows, A, rank, size = blocks
    local, ranked = np.zeros(size, np.uint16), np.zeros(MOST, Index)
    rest, filled = np.zeros(MOST * MOST, F.data.dtype), np.zeros(MOST * MOST, np.bool_)
    width = Z.shape[1]
    z = np.zeros(MOST * width, F.data.dtype)
    for p in range(start, stop):
        base = signed(first[p])
        n = first[p + 1] - base
        for a in range(n):
            local[members[base + a]], ranked[rank[base + a]] = rank[base + a] + 1, base + a
        for c in range(n * width):
            z[c] = 0.0
        for a in range(n):
            row, at, least = a * n, signed(F.indptr[base + a]), 0.0
            for k in entries(A.indptr, rows[ranked[a]]):
                b = signed(local[A.indices[k]]) - 1
                if b >= a:
                    add_to(rest, row + b, load(A.data, k) * (1.0 + shift * (b == a)))
                    filled[unsigned(row + b)] = True
            root = math.sqrt(noise[ranked[a]])
            for c in range(width):
                own = z[a * width + c] + root * Z[a, c]
                z[a * width + c] = own
                least += own.real * own.real + own.imag * own.imag
            pivot, end = load(rest, row + a), at
            inverse = 1.0 / pivot if abs(pivot.real) + abs(pivot.imag) > least else 0.0 * pivot
            for b in range(unsigned(a), unsigned(n)):
                if filled[unsigned(row) + b]:
                    F.indices[unsigned(end)], F.data[unsigned(end)] = b, rest[unsigned(row) + b]
                    rest[unsigned(row) + b], filled[unsigned(row) + b] = 0.0, False
                    end += 1
            store(F.data, at, inverse)
            for k in range(unsigned(at + 1), unsigned(end)):
                ratio, below = load(F.data, k) * inverse, unsigned(signed(F.indices[k]) * n)
                for m in range(k, unsigned(end)):
                    add_to(rest, below + F.indices[m], -ratio * load(F.data, m))
                    filled[below + F.indices[m]] = True
                store(F.data, k, ratio)
                for c in range(width):
                    z[signed(F.indices[k]) * width + c] -= ratio * z[a * width + c]
        for a in range(n):
            local[members[base + a]] = 0


@inlined
def _solve(F: Rows, base: int, n: int, y: Array) -> None:
    """y = (L D L')^-1 y"""
    for a in range(n):
        own, at = load(y, a), F.indptr[unsigned(base + a)]
        for k in few(at + 1, F.indptr[unsigned(base + a + 1)]):
            add_to(y, F.indices[k], -load(F.data, k) * own)
    for a in range(n - 1, -1, -1):
        at = F.indptr[unsigned(base + a)]
        total = load(y, a) * load(F.data, at)
        for k in few(at + 1, F.indptr[unsigned(base + a + 1)]):
            total -= load(F.data, k) * load(y, F.indices[k])
        store(y, a, total)


@kernel
def forward_blocks(
    start: int, stop: int, turns: Array, blocks: Blocks, F: Rows, x: Array, r: Array
) -> None:
    """For each block p of `turns`: y = A_pp^-1 r_p, x_p += y and r -= A[:, p] y."""
    first, members, rows, A, rank, _ = blocks
    y = np.empty((MOST, *x.shape[1:]), x.dtype)
    for turn in range(start, stop):
        p = turns[turn]
        for m in entries(first, p):
            store(y, rank[m], load(r, members[m]))
        _solve(F, signed(first[p]), signed(first[p + 1] - first[p]), y)
        for m in entries(first, p):
            own = load(y, rank[m])
            add_to(x, members[m], own)
            stream(A.indices, A.indptr[rows[m]], 1)
            for k in entries(A.indptr, rows[m]):
                stream(A.data, k, 1)
                add_to(r, A.indices[k], -load(A.data, k) * own)


@kernel
def backward_blocks(
    start: int, stop: int, turns: Array, blocks: Blocks, F: Rows, x: Array, b: Array
) -> None:
    """For the same in reverse: x_p += A_pp^-1 (b - A x)_p."""
    first, members, rows, A, rank, _ = blocks
    y = np.empty((MOST, *x.shape[1:]), x.dtype)
    for turn in range(stop - 1, start - 1, -1):
        p = turns[turn]
        ends = signed(first[p]) + signed(first[p + 1]) - 1
        for mirrored in entries(first, p):
            m, total = unsigned(ends - signed(mirrored)), zero(x)
            stream(A.indices, A.indptr[rows[m]], -1)
            for k in entries(A.indptr, rows[m]):
                stream(A.data, k, -1)
                total += load(A.data, k) * load(x, A.indices[k])
            store(y, rank[m], load(b, members[m]) - total)
        _solve(F, signed(first[p]), signed(first[p + 1] - first[p]), y)
        for m in entries(first, p):
            add_to(x, members[m], load(y, rank[m]))
