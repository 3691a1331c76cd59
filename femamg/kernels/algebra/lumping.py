"""A G with a diagonal in place of A, for the edges that run from ends[e, 0] to ends[e, 1]."""

import numpy as np

from femamg.kernels.algebra.sparse import read_ahead
from femamg.kernels.runtime.hints import entries
from femamg.kernels.runtime.jit import Array, kernel, unsigned
from femamg.kernels.runtime.rows import NONE, Index, Rows


@kernel
def edge_weights(start: int, stop: int, L: Rows, ends: Array, w: Array) -> None:
    """w[e] = -(L + L')[a, b] for the edge (a, b)."""
    for e in range(start, stop):
        a, b, total = max(ends[e, 0], ends[e, 1]), min(ends[e, 0], ends[e, 1]), 0.0
        for _ in range(2):  # only a seam has the entry in the earlier row
            for k in entries(L.indptr, a):
                total -= L.data[k] * (L.indices[k] == b)
            if total != 0.0:
                break
            a, b = b, a
        w[e] = total


@kernel
def partly_lumped(
    start: int,
    stop: int,
    out: Rows,
    M: Rows,
    rows: Array,
    new_column: Array,
    ends: Array,
    w: Array,
    is_lumped: Array,
    is_near: Array,
) -> tuple[int, int]:
    """The columns of diag(w) G where `is_lumped`, and elsewhere those of A G.

    A[i, new_column[j]] is M[rows[i], j]. The latter columns lie on edges with both ends `is_near`.
    """
    lengths, indices, data = out
    after, used = np.zeros(len(is_lumped), Index), 0
    for e in range(start, stop):
        if used + len(after) >= len(indices):
            return e, used
        first = used
        for side in range(2):
            indices[unsigned(used)], data[unsigned(used)] = ends[e, side], (2 * side - 1) * w[e]
            used += is_lumped[ends[e, side]]
        if is_near[ends[e, 0]] & is_near[ends[e, 1]]:
            read_ahead(M, rows, e)
            for k in entries(M.indptr, rows[e]):
                j = new_column[M.indices[k]]
                if j == NONE:
                    continue
                for side in range(2):
                    node = ends[j, side]
                    if is_lumped[node]:
                        continue
                    if after[node] <= first:
                        indices[used], data[used] = node, 0.0
                        used += 1
                        after[node] = used
                    data[after[node] - 1] += (2 * side - 1) * M.data[k]
        lengths[e + 1] = used - first
    return stop, used
