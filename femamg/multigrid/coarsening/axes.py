"""The axes along which the auxiliary-space method takes the components of a vector field.

Its lanes leave out what couples the components. That is little along the axes of flat cells, of
walls or of a laminate. In oblique ones the iterations can triple.
"""

import math

import numpy as np

from femamg.kernels.runtime.jit import Array
from femamg.kernels.runtime.parts import mapped
from femamg.kernels.runtime.rows import Index
from femamg.multigrid.algebra.incidence import Complex
from femamg.multigrid.algebra.sparse import real_surrogate
from femamg.multigrid.algebra.symmetric import SymmetricMatrix

SAMPLE = 128  # nodes
_SWEEPS = 4
# Less than these does not make up for leaving the given axes, which the walls often follow.
_LEAST_GAIN, _LEAST_OBLIQUE = 0.4, 0.03


def sampled_tensors(A: SymmetricMatrix, cells: Complex, x: Array, count: int = SAMPLE) -> Array:
    """At about `count` nodes, the 3 x 3 block of Pi'A Pi and the sum of t t' over unit tangents.

    A is on the edges. Each tensor has a trace of one.
    """
    stride = 1 << max((cells.n_nodes // count).bit_length() - 1, 0)
    is_sampled = mapped(lambda ends: ends & Index(stride - 1) == 0, cells.ends)
    edges, side = np.divmod(np.flatnonzero(is_sampled), 2)
    nodes, first = cells.ends[edges, side], A.L.indptr[edges].astype(np.intp)
    lengths = A.L.indptr[edges + 1] - first
    own = np.repeat(np.arange(len(edges)), lengths)
    places = np.arange(len(own)) + (first - (np.cumsum(lengths) - lengths))[own]
    a, b = cells.ends.take(A.L.indices[places], axis=0).T
    meets = (a == nodes[own]) | (b == nodes[own])
    own, places = own[meets], places[meets]

    def tangents(rows: Array) -> Array:
        return np.asarray(x[cells.ends[rows, 1]] - x[cells.ends[rows, 0]])

    def summed(rows: Array | slice, weights: Array, others: Array) -> Array:
        terms = [weights * t_k * t_m for t_k in t[rows].T for t_m in others.T]
        node, size = nodes[rows] // stride, cells.n_nodes // stride + 1
        return np.column_stack([np.bincount(node, w, size) for w in terms]).reshape(-1, 3, 3)

    t, every = tangents(edges), slice(None)
    values, d = real_surrogate(A.L.data[places]), real_surrogate(A.diagonal[edges])
    lower = summed(own, values, tangents(A.L.indices[places]))
    blocks = lower + lower.transpose(0, 2, 1) + summed(every, d, t)
    tensors = np.stack([blocks, summed(every, 1 / (t * t).sum(axis=1).clip(1e-100), t)], axis=1)
    traces = np.einsum("...kk", tensors)
    is_kept = (traces > 0.0).all(axis=1)
    return np.asarray(tensors[is_kept] / traces[is_kept, :, None, None])


def along_best_axes(x: Array, tensors: Array) -> Array:
    """The points in the axes of the cells and walls, or of a material that is oblique to them."""
    if not len(tensors):
        return x
    blocks = tensors[:, 0]
    R = _joint_axes(blocks)
    if _coupling(blocks) - _coupling(R.T @ blocks @ R) < _LEAST_GAIN:
        R = np.eye(3)
    energy, shape = R.T @ tensors.mean(axis=0) @ R
    # Boxes that are all cut one way make the energy oblique too: up to twice as much as the edges.
    if shape[2, 2] > 0.0 and _obliqueness(energy) > _LEAST_OBLIQUE + 3 * _obliqueness(shape):
        R = R @ np.linalg.eigh(energy)[1]
    return x if (np.eye(3) == R).all() else np.asarray(np.einsum("ik,km->im", x, R))


def _joint_axes(blocks: Array) -> Array:
    """The R for which all R'M R have the least squares off their diagonals, by Jacobi rotations.

    The angle is that of Cardoso and Souloumiac, SIAM J. Matrix Anal. Appl. 17 (1996).
    """
    R = np.eye(3)
    for k, m in _SWEEPS * [(0, 1), (0, 2), (1, 2)]:
        u, v = blocks[:, k, k] - blocks[:, m, m], 2 * blocks[:, k, m]
        angle, turn = math.atan2(2 * u @ v, u @ u - v @ v) / 4, np.eye(3)
        turn[k, k] = turn[m, m] = math.cos(angle)
        turn[m, k], turn[k, m] = math.sin(angle), -math.sin(angle)
        R, blocks = R @ turn, turn.T @ blocks @ turn
    return R


def _coupling(blocks: Array) -> float:
    """The mean of log(det(diag M) / det M), which is zero for diagonal blocks."""
    padded = blocks + 1e-4 * np.eye(3)  # a plane mesh has no third component
    logs = np.log(np.abs(np.einsum("akk->ak", padded))).sum(axis=1) - np.linalg.slogdet(padded)[1]
    return float(logs.mean())


def _obliqueness(tensor: Array) -> float:
    return float(np.abs(np.triu(tensor, 1)).max())
