"""Multigrid for the augmented velocity matrix, on the coarsening of the nodes.

Its smooth error is, locally, a uniform flow. So each coarse node carries the uniform flows times
its hat function.
"""

import math
from dataclasses import dataclass, field

import numpy as np
import scipy.sparse as sp

from femamg.kernels.runtime.jit import Array
from femamg.multigrid.algebra.sparse import Matrix
from femamg.multigrid.algebra.symmetric import SymmetricMatrix
from femamg.multigrid.levels.building import Step
from femamg.multigrid.levels.level import Coarsening
from femamg.multigrid.smoothers.base import Chain, Smoother
from femamg.multigrid.smoothers.gauss_seidel import GaussSeidel
from femamg.multigrid.stokes.augmented import Sweeps, VelocityMatrix, repeated_gauss_seidel
from femamg.multigrid.stokes.nodes import Nodes

SWEEPS, _OMEGA = 2, 1.25
# Smoothing steps that bend the flows towards zero at the walls.
_BENDING = 2
# One more than the dimension: estimated flows need a spare direction where one of them vanishes.
_MOST_PER_NODE = 4
_DEPENDENT = 1e-10


@dataclass(frozen=True, eq=False)
class CoarseFlows(Coarsening[Matrix]):
    """The flows on the coarser level, and the nodes that its unknowns belong to."""

    flows: Array = field(kw_only=True)
    nodes: Nodes = field(kw_only=True)


@dataclass
class VelocityStep(Step[CoarseFlows]):
    """A Galerkin level that reproduces the rows of `flows`."""

    A: VelocityMatrix
    relaxation: Smoother
    nodes: Nodes
    flows: Array
    is_augmented: bool = True  # if not, it is a plain Laplacian, and fewer sweeps do
    small = 300

    def coarsen(self) -> CoarseFlows | None:
        if not self.nodes.interpolations:
            return None
        P_n, *later = self.nodes.interpolations
        # Zeros are kept: on a grid they keep the components apart, and P sparse.
        steps = _BENDING if self.is_augmented else 1
        flows = smoothed(self.relaxation, self.flows, steps) * (self.flows != 0.0)
        P, flows, node = interpolation(
            sp.csr_array(self.nodes.owners @ P_n), flows, self.A.diagonal
        )
        owners = sp.eye_array(P_n.shape[1], format="csr")[node]
        return CoarseFlows(P, flows=flows, nodes=Nodes(owners, self.nodes.guides[1:], later))

    def below(self, coarsening: CoarseFlows) -> "VelocityStep":
        A = self.A.galerkin(coarsening.P)
        if not self.is_augmented:
            return VelocityStep(A, over_relaxed(A, 1), coarsening.nodes, coarsening.flows, False)
        return VelocityStep(A, repeated_gauss_seidel(A, SWEEPS), coarsening.nodes, coarsening.flows)

    def smoother(self) -> Smoother:
        return self.relaxation


def velocity_step(
    A: VelocityMatrix, sweeps: Sweeps, nodes: Nodes, flows: Array, is_augmented: bool = True
) -> VelocityStep:
    """The first step."""
    step = VelocityStep(A, sweeps(SWEEPS), nodes, flows, is_augmented)
    step.share = math.inf  # with several flows on a node, a first level may shrink little
    return step


def over_relaxed(A: SymmetricMatrix, count: int) -> Smoother:
    return Chain(*[GaussSeidel(A, _OMEGA)] * count)


def smoothed(smoother: Smoother, vectors: Array, sweeps: int) -> Array:
    """The rows after some sweeps on A x = 0."""
    vectors = np.array(vectors, order="C")
    zero = np.zeros(vectors.shape[1])
    for vector in vectors:
        for _ in range(sweeps):
            smoother.postsmooth(vector, zero)
    return vectors


def interpolation(hats: sp.csr_array, flows: Array, mass: Array) -> tuple[Matrix, Array, Array]:
    """P, the coarse flows, and the node of each coarse unknown.

    A node's columns are its hat times the leading principal components of the flows under it.
    """
    if np.count_nonzero(flows, axis=0).max() == 1:
        return _by_component(hats, flows, mass)
    n, count = hats.shape[1], len(flows)
    rank = min(count, _MOST_PER_NODE)
    gram = np.zeros((n, count, count))
    for i, j in zip(*np.tril_indices(count), strict=True):
        gram[:, i, j] = (mass * flows[i] * flows[j]) @ hats
    values, vectors = (part[..., -rank:] for part in np.linalg.eigh(gram))
    kept = values > _DEPENDENT * values[:, -1:]
    sizes = np.sqrt(np.where(kept, values, 1.0))[:, None]
    data, lengths = np.zeros((hats.nnz, rank)), np.diff(hats.indptr)
    for flow, weights in zip(flows, (vectors / sizes).swapaxes(0, 1), strict=True):
        data += (np.repeat(flow, lengths) * hats.data)[:, None] * weights.take(hats.indices, 0)
    columns = rank * hats.indices[:, None] + np.arange(rank, dtype=np.int32)
    P = sp.csr_array((data.ravel(), columns.ravel(), rank * hats.indptr), (len(mass), rank * n))
    coarse_flows = np.ascontiguousarray((vectors * sizes).swapaxes(0, 1)[:, kept])
    return (
        Matrix.from_scipy(P).select(columns=np.flatnonzero(kept)),
        coarse_flows,
        kept.nonzero()[0],
    )


def _by_component(hats: sp.csr_array, flows: Array, mass: Array) -> tuple[Matrix, Array, Array]:
    """The same for flows that share no unknown, which are their own principal components."""
    count, lengths, values = len(flows), np.diff(hats.indptr), flows.sum(axis=0)
    columns = count * hats.indices + abs(flows).argmax(axis=0).astype(np.int32).repeat(lengths)
    P = sp.csr_array((hats.data, columns, hats.indptr), (len(mass), count * hats.shape[1]))
    squares = ((mass * values**2) @ P).reshape(-1, count)
    kept = squares > _DEPENDENT * squares.max(axis=1, keepdims=True)
    sizes = np.sqrt(np.where(kept, squares, 1.0))
    P.data = P.data * values.repeat(lengths) / sizes.ravel()[columns]
    node, component = kept.nonzero()
    coarse_flows = (component == np.arange(count)[:, None]) * sizes[kept]
    return Matrix.from_scipy(P).select(columns=np.flatnonzero(kept)), coarse_flows, node
