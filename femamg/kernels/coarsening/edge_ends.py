"""The two nodes of each edge, from the patterns of a curl-curl matrix A and of B = G'M.

Row e of `columns`, which is B', lists the nodes of all cells round edge e.
"""

import numpy as np

from femamg.kernels.runtime.hints import entries
from femamg.kernels.runtime.jit import Array, kernel
from femamg.kernels.runtime.rows import Rows

# An end lies in all cells round the edge, but entries that cancel cost it some votes.
_LEAST_SHARE = 0.7
_ROUNDS = 3
# A node of the boundary has less than this share of an inner node's entries.
_LOWER = 0.8


@kernel
def count_votes(A: Rows, columns: Rows, n_nodes: int, votes: Array) -> None:
    """For each entry (e, a) of `columns`, how many neighbours of e in A have node a too."""
    tally = np.zeros(n_nodes, np.int64)
    for e in range(len(A.indptr) - 1):
        for k in entries(columns.indptr, e):
            tally[columns.indices[k]] = 0
        for m in entries(A.indptr, e):
            for k in entries(columns.indptr, A.indices[m]):
                tally[columns.indices[k]] += 1
        for k in entries(columns.indptr, e):
            votes[k] = tally[columns.indices[k]]


@kernel
def choose_ends(columns: Rows, votes: Array, degrees: Array, ends: Array) -> None:
    """Give each edge the pair with the most votes that no other edge has, the lower entry first.

    Edges without a tie choose first. Ties are left on the boundary, so the last round prefers
    nodes of a low degree, and then the largest difference of entries. An edge that finds no pair,
    as beside an outlet, has its best node at both ends.
    """
    indptr, nodes, values = columns
    n = len(ends)
    done = np.zeros(n, np.bool_)
    # The edges that have chosen, in a linked list for the lower of their nodes.
    head, after = np.full(len(degrees), -1, np.int64), np.full(n, -1, np.int64)
    for turn in range(_ROUNDS):
        for e in range(n):
            if done[e]:
                continue
            most = 0
            for k in entries(indptr, e):
                if votes[k] > most:
                    most, ends[e, 0], ends[e, 1] = votes[k], nodes[k], nodes[k]
            best, least, widest, ties = 0, 0, 0.0, 0
            for k in entries(indptr, e):
                if votes[k] < _LEAST_SHARE * most:
                    continue
                for m in entries(indptr, e):
                    total, width = votes[k] + votes[m], values[m] - values[k]
                    if votes[m] < _LEAST_SHARE * most or width <= 0.0 or total < best:
                        continue
                    other = head[min(nodes[k], nodes[m])]
                    while other >= 0 and ends[other, 0] + ends[other, 1] != nodes[k] + nodes[m]:
                        other = after[other]
                    if other >= 0:
                        continue
                    ties = ties + 1 if total == best else 1
                    degree = max(degrees[nodes[k]], degrees[nodes[m]])
                    wider = width > widest and _LOWER * degree < least
                    if total > best or degree < _LOWER * least or wider:
                        best, least, widest = total, degree, width
                        ends[e, 0], ends[e, 1] = nodes[k], nodes[m]
            if ties == 1 or (ties > 1 and turn == _ROUNDS - 1):
                low = min(ends[e, 0], ends[e, 1])
                done[e], after[e], head[low] = True, head[low], e


@kernel
def find_extremes(B: Rows, least: Array, ends: Array) -> None:
    """ends[j] = the last rows i with the least B[i, j] and the least -B[i, j].

    `least` holds those two values, and is infinite on entry.
    """
    for i in range(len(B.indptr) - 1):
        for k in entries(B.indptr, i):
            j, value = B.indices[k], B.data[k]
            if value <= least[j, 0]:
                least[j, 0], ends[j, 0] = value, i
            if -value <= least[j, 1]:
                least[j, 1], ends[j, 1] = -value, i
