"""The pressures that each velocity runs between."""

import numpy as np
import scipy.sparse as sp

from femamg.kernels.coarsening.edge_ends import choose_ends, count_votes, find_extremes
from femamg.kernels.runtime.jit import Array
from femamg.multigrid.algebra.sparse import to_rows

# A takes the gradients of inner nodes to zero, but in a thin part most nodes lie on a wall.
_LEAST_INNER = 0.02
_CANCELLED = 1e-6
_SAMPLES = 1000


def circulation_ends(A: sp.csr_array, B: sp.csr_array) -> Array | None:
    """The ends of each edge, or None unless A is a curl-curl matrix of circulations."""
    (m, n), columns = B.shape, to_rows(B.T)
    if columns.longest_row() <= 2:
        return None
    votes, ends = np.zeros(columns.nnz, np.int32), np.zeros((n, 2), np.int32)
    count_votes(to_rows(A), columns, m, votes)
    choose_ends(columns, votes, np.diff(B.indptr).astype(np.int64), ends)
    sample = np.random.default_rng(0).permutation(m)[:_SAMPLES]
    gradients = sp.csr_array(on_ends(ends, (-1.0, 1.0), m)[:, sample].T)
    energies = (gradients @ A * gradients).sum(axis=1)
    inner = abs(energies) < _CANCELLED * (abs(gradients) @ A.diagonal())
    return ends if inner.mean() > _LEAST_INNER else None


def gradient_ends(G: sp.csr_array, B: sp.csr_array) -> Array:
    """The ends that G gives. An edge within an outlet has none, and takes those of its column."""
    ends, inner = extreme_ends(sp.csr_array(G.T)), np.diff(G.indptr) > 0
    if not inner.all():
        ends[~inner] = extreme_ends(B[:, ~inner])[:, :1]
    return ends


def extreme_ends(B: sp.csr_array) -> Array:
    """The pressures with the least and the greatest entry in each column, which is exact for MAC.

    A velocity with one pressure has it at both ends, and one with none has pressure 0.
    """
    ends, values = np.zeros((B.shape[1], 2), np.int32), np.full((B.shape[1], 2), np.inf)
    find_extremes(to_rows(B), values, ends)
    return ends


def on_ends(ends: Array, weights: tuple[float, float], n_nodes: int) -> sp.csr_array:
    """The matrix whose rows have the two weights at the two ends."""
    indptr = np.arange(0, ends.size + 1, 2, dtype=np.int32)
    M = sp.csr_array((np.tile(weights, len(ends)), ends.flatten(), indptr), (len(ends), n_nodes))
    M.sum_duplicates()
    return M
