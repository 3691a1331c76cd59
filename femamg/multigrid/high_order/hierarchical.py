"""Bases in which the lowest-order functions and the higher gradients are unknowns of their own.

G is then block diagonal. A lowest-order row has -1 and +1, a higher gradient has a single entry,
which is alone in its column too, and other rows are empty.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from femamg.kernels.runtime.jit import Array
from femamg.kernels.runtime.parts import in_parts


class OrderBlocks(NamedTuple):
    """Masks of the rows of A, and the derivatives without the edges of higher order."""

    is_lowest: Array
    is_exact: Array
    G: sp.csr_array
    C: sp.csr_array | None


def blocks_of(G: sp.csr_array, C: sp.csr_array | None, is_fixed: Array) -> OrderBlocks | None:
    """None if the derivatives are those of the lowest order, or of another kind of basis."""
    has_pairs = all(in_parts(lambda a, b: (b - a == 2).all(), G.indptr[:-1], G.indptr[1:]))
    if has_pairs and all(in_parts(lambda values: (values != 0.0).all(), G.data)):
        return None
    is_used = ~is_fixed if C is None else np.ones(G.shape[0], bool)
    pattern = nonzero_pattern(G)
    lengths = np.diff(pattern.indptr)
    is_single = (lengths == 1) & (pattern @ pattern.sum(axis=0) == 1)
    is_edge = (lengths > 0) & ~is_single
    edges, gradients = (is_edge & is_used).sum(), (is_single & is_used).sum()
    # A G of the free vertices alone has a few such rows too, beside edges with a loose end.
    has_loose_ends = (is_edge & is_used & (lengths == 1)).any()
    is_high = 2 * gradients > edges or (not has_loose_ends and 3 * edges < 2 * is_used.sum())
    if lengths.max() > 2 or not is_high:
        return None
    if C is None:
        return OrderBlocks(is_edge & is_used, is_single, G, None)
    pattern = nonzero_pattern(C)
    is_lowest, is_exact = pattern @ is_edge > 0.0, pattern @ ~is_edge > 0.0
    if (is_lowest & is_exact).mean() > 0.5 * is_lowest.mean():
        return None
    # Without its Dirichlet vertices, an edge between two of them looks like a higher function.
    is_edge |= pattern.T @ is_lowest > 0.0
    return OrderBlocks(is_lowest & ~is_fixed, is_exact & ~is_lowest, G[is_edge], C[:, is_edge])


def has_long_rows(G: sp.csr_array) -> bool:
    """Whether many rows have more than two entries, as in a nodal basis."""
    return G.nnz > 2 * G.shape[0] and bool(np.mean(np.diff(nonzero_pattern(G).indptr) > 2) > 0.2)


def nonzero_pattern(M: sp.csr_array) -> sp.csr_array:
    """Ones where M is more than the rounding of its row."""
    pattern = abs(M.copy())
    lengths = np.diff(pattern.indptr)
    pattern.data = 1.0 * (pattern.data > 1e-10 * np.repeat(pattern.sum(axis=1), lengths))
    pattern.eliminate_zeros()
    return pattern
