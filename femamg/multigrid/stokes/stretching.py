"""The shape of the cells round each pressure node.

A curl-curl matrix does not show it: on stretched triangles it is the same as on even ones.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from femamg.kernels.runtime.jit import Array
from femamg.multigrid.stokes.edges import on_ends

# Ratios of squared lengths. Even meshes stay below the first, and have about the second.
_STRETCHED = 12.0
_EVEN = 4.0
_FLAT, _FLATTEST = 0.1, 1e-14
# Between no regard for a slant, and a pressure mass as large as A suggests.
_COMPROMISE = 0.8
# A Laplacian has all its couplings on the edges of simplices, and half at most on those of boxes.
_ON_EDGES = 0.7
# Beyond this, more weight would cost the velocity's cycle more than it saves.
_GREATEST_RATIO = 100.0


class Stretching(NamedTuple):
    """`nodes` marks where cells are long or flat, and `flatness` is one where they are not flat.

    Elsewhere it is the square of their two shortest sizes' ratio. `nearness` falls with the square
    of an edge's length, from one on the shortest edge of a stretched node and on all other nodes'.
    A mesh is `slanted` if most stretched nodes have no edge straight across their cells.
    `leaning` is the share of all nodes whose cells are flat and lean over by 45 degrees or more.
    """

    nodes: Array
    flatness: Array
    nearness: Array
    slanted: bool
    leaning: float


def stretching(B: sp.csr_array, ends: Array, flows: Array | None) -> Stretching | None:
    """From the uniform flows, which are the edge vectors, or else from B. None on an even mesh."""
    if flows is None:
        weights, stretched, flatness = _from_laplacian(B, ends)
        slant = lean = np.ones(B.shape[0])
    else:
        weights, stretched, flatness, slant, lean = _from_edge_vectors(
            on_ends(ends, (1.0, 1.0), B.shape[0]), flows
        )
    if not stretched.any():
        return None
    largest = np.zeros(B.shape[0])
    np.maximum.at(largest, ends, weights[:, None])
    nearness = weights / np.maximum(largest[ends].min(axis=1), np.finfo(float).tiny)
    return Stretching(
        stretched,
        np.where(stretched, np.clip(flatness, _FLATTEST, 1.0), 1.0),
        np.where(stretched[ends].any(axis=1), nearness, 1.0),
        bool(np.median(slant[stretched]) > 2.0),
        float((lean > 2.0).mean()),
    )


def aspect_ratios(B: sp.csr_array, flows: Array, graph: sp.csr_array) -> Array:
    """For nodal velocities: the ratio of the two shortest sizes of the cells at each pressure.

    A pressure's entries at one node are a gradient, and on flat cells all these point across. The
    components at a node are known by their common pattern in B, so the cells may lie in any way.
    """
    m, n = B.shape
    keys = np.random.default_rng(0).integers(2**40, size=m) @ B.astype(bool)
    node = np.unique(keys, return_inverse=True)[1]
    parts = [B @ sp.csr_array((flow, node, np.arange(n + 1))) for flow in flows]
    moments = np.zeros((m, len(flows), len(flows)))
    for i, j in zip(*np.tril_indices(len(flows)), strict=True):
        moments[:, i, j] = (parts[i] * parts[j]).sum(axis=1)
    *_, second, first = np.linalg.eigvalsh(moments).T
    logarithms = -0.5 * np.log(np.maximum(_quotient(second, first), _GREATEST_RATIO**-2))
    # A corner has too few velocities to tell, so each node takes the mean of its neighbours.
    near = graph.astype(bool)
    return np.asarray(np.exp(near @ logarithms / np.maximum(near.sum(axis=1), 1)))


def _from_edge_vectors(touching: sp.csr_array, flows: Array) -> tuple[Array, ...]:
    """The eigenvalues of the sum of e e' over a node's edges are the squared sizes of its cells.

    The slant is the shortest edge's squared length over the least of them. Where it is large, no
    edge runs straight across, and the interpolant of a shear flow has a divergence. The true
    pressure mass would then keep the coarse levels from such flows, so the flatness is understated.
    The lean shows the same sooner: it is the squared secant of that edge's angle to the way across.
    """
    moments = np.zeros((touching.shape[1], len(flows), len(flows)))
    for i, j in zip(*np.tril_indices(len(flows)), strict=True):
        moments[:, i, j] = (flows[i] * flows[j]) @ touching
    sizes = np.linalg.eigvalsh(moments)
    stretched = (sizes[:, -1] > _STRETCHED * sizes[:, 0]) & (sizes[:, 0] > 1e-14 * sizes[:, -1])
    weights = _quotient(1.0, (flows**2).sum(axis=0))
    straight = sizes[:, 0] * (touching * weights[:, None]).max(axis=0).toarray().ravel()
    logarithms = np.log(np.maximum(_quotient(1.0, straight), 1.0))
    slant = np.exp(_quotient(touching @ logarithms @ touching, 2 * touching.sum(axis=0)))
    flatness = _EVEN * slant**_COMPROMISE * _quotient(*sizes.T[:2])
    lean, flat = np.ones(len(sizes)), stretched & (flatness < _FLAT)
    if flat.any():
        shortest = sp.csc_array(touching[:, flat] * weights[:, None]).argmax(axis=0)
        across = (flows.T[shortest] * np.linalg.eigh(moments[flat])[1][..., 0]).sum(axis=1)
        lean[flat] = 1.0 / np.maximum(across**2 * weights[shortest], _FLATTEST)
    return weights, stretched, flatness, slant, lean


def _from_laplacian(B: sp.csr_array, ends: Array) -> tuple[Array, Array, Array]:
    """B G is the Laplacian of the nodes, whose couplings are weak along the long edges.

    That holds on simplices; on rectangles it holds for the edge's own entries in B. An edge is
    long if no three strong steps join its ends, which spares the diagonals of an even grid.
    """
    m, (start, end) = B.shape[0], ends.T
    G = on_ends(ends, (-1.0, 1.0), m)
    own = 0.5 * abs((B * G.T).sum(axis=0))
    laplacian = sp.csr_array(B @ G)
    couplings = laplacian[start, end] * (start != end)
    on_simplices = -2 * couplings.sum() > _ON_EDGES * laplacian.trace()
    weights = np.minimum(own, abs(couplings)) if on_simplices else own
    node, other, weight = ends.ravel(), ends[:, ::-1].ravel(), weights.repeat(2)
    order = np.lexsort((-weight, node))
    node, other, weight = node[order], other[order], weight[order]
    first = np.searchsorted(node, node)
    strong = _STRETCHED * weight > weight[first]
    steps = sp.csr_array((strong[strong], (node[strong], other[strong])), (m, m))
    steps = steps + steps.T + sp.eye_array(m, dtype=bool)
    weak = np.flatnonzero(~strong & (node < other))
    joined = ((steps @ steps)[node[weak]] * steps[other[weak]]).sum(axis=1) > 0
    stretched = np.zeros(m, bool)
    stretched[node[weak[~joined]]] = stretched[other[weak[~joined]]] = True
    across = (np.arange(len(node)) - first < 2) & strong
    sums = (np.bincount(node, weight * part, m) for part in (~across, across))
    flatness = np.minimum(0.5 * _EVEN * _quotient(*sums), 1.0)
    # A corner has too few edges to tell, so each node takes the mean of its neighbours.
    means = _quotient(np.bincount(node, flatness[other], m), 1.0 * np.bincount(node, minlength=m))
    return weights, stretched, means


def _quotient(a: Array | float, b: Array) -> Array:
    return np.asarray(np.divide(a, b, out=np.ones_like(b), where=b > 0.0))
