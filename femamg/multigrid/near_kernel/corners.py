"""Cells with several faces on a natural boundary, in grad-div problems."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components


def with_plain_corners(C: sp.csr_array) -> tuple[sp.csr_array, sp.csr_array]:
    """Another basis of the curls: those that leave a cell, and those within one.

    A does not tell which outer face of a cell an edge belongs to, and with a wrong guess the faces
    are no closed loops. So the first outer face of a cell takes all edges but those within it.
    """
    n, within = C.shape[0], np.bincount(C.indices, minlength=C.shape[1]) == 2
    if not within.any():
        return C, sp.csr_array((n, 0))
    columns = sp.csc_array(C)
    pairs = columns[:, within]
    first, second = pairs.indices.reshape(-1, 2).T
    # Face i is node i, and its reverse node n + i; a curl within a cell makes two of them one.
    reverse = n * (pairs.data[::2] == pairs.data[1::2])
    links = np.append(first, first + n), np.append(second + reverse, second + n - reverse)
    graph = sp.csr_array((np.ones(len(links[0])), links), shape=(2 * n, 2 * n))
    label = connected_components(graph, directed=False)[1]
    lowest = np.unique(label, return_index=True)[1][label].reshape(2, n)
    flipped, face = lowest.argmin(axis=0), lowest.min(axis=0)
    gather = sp.csr_array((1.0 - 2.0 * flipped, (face, np.arange(n))), shape=(n, n))
    moved = np.flatnonzero(face != np.arange(n))
    in_cell = (sp.eye_array(n, format="csc") - sp.csc_array(gather))[:, moved]
    return _distinct_columns(gather @ columns[:, ~within]), sp.csr_array(in_cell)


def _distinct_columns(C: sp.csr_array) -> sp.csr_array:
    """In a plate one cell thick, the edges above and below a face have become the same."""
    C = sp.csr_array(C.sign())
    # Sums of a few such integers are exact.
    keys = np.abs(np.random.default_rng(0).integers(2**45, size=C.shape[0]).astype(float) @ C)
    values, first = np.unique(keys, return_index=True)
    return C[:, np.sort(first[values > 0.0])]
