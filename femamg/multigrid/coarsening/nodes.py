"""Split the nodes of a Laplacian into C and F, and interpolate from the C nodes."""

from collections.abc import Callable
from functools import partial

import numpy as np

from femamg.kernels.coarsening import splitting
from femamg.kernels.runtime.jit import Array
from femamg.kernels.runtime.rows import Index, Rows, build_rows
from femamg.multigrid.algebra.noise import cleared_galerkin
from femamg.multigrid.algebra.sparse import Matrix, inverse_order
from femamg.multigrid.algebra.symmetric import SymmetricMatrix

_STRONG = 0.3  # above a quarter, which is what the diagonals of a stretched bilinear cell have
_NEAR = 0.2
_JUMP = 30.0  # the contrast from which a node counts as lying on an interface
_ENTRIES = 3  # in a row of P_n
# Weights below this share of the largest are cut from P_n. Each one that stays makes several
# entries in the interpolation of edges, and more in that of faces: too many for the finest level.
FOR_NODES, FOR_EDGES, FOR_FACES = 0.2, 0.3, 0.4

# Fills in a nodal array where the nodes belong to another process; without one, nothing to do.
Exchange = Callable[[Array], None]


def no_exchange(_: Array) -> None:
    pass


def split_nodes(
    A: Matrix, keep: Array | None = None, exchange: Exchange = no_exchange
) -> tuple[Rows, Array]:
    """The weights S of each node's near neighbours, and which nodes are C nodes.

    Those are a maximal set in which none is within two steps of another. Nodes with large
    coefficients choose first, so a Dirichlet boundary or an interface is coarsened as a surface of
    its own. A node without couplings is left out, unless it is marked `keep`.
    """
    n, nnz = A.shape[0], A.rows.nnz
    size, contrast, coarse = np.empty(n), np.empty(n), np.zeros(n, bool)
    weights = partial(build_rows, expected=nnz, dtype=np.float32)  # they set the peak of memory
    S = weights(splitting.strong_couplings, n, A.rows, _STRONG, size, work=nnz)
    coupled = size > 0.0 if keep is None else (size > 0.0) | keep
    exchange(size)
    args = A.rows, S, size, _NEAR, contrast
    S = weights(splitting.near_couplings, n, *args, work=8 * nnz)
    leads = contrast > _JUMP
    order = np.concatenate([np.flatnonzero(leads), np.flatnonzero(coupled & ~leads)])
    splitting.independent_set(S, order, coarse)
    return S, coarse


def averaged(S: Rows, P: Matrix, number: Array, cut: float) -> Matrix:
    """P after one averaging step with S. `number` is the column of a C node, or NONE."""
    n, width = P.shape
    args = S, P.rows, number, width, _ENTRIES, cut
    rows = build_rows(splitting.averaged_weights, n, *args, expected=2 * n + width, work=4 * S.nnz)
    return Matrix(rows, width)


def cuts(last: float) -> tuple[float, ...]:
    """Two averaging steps carry the C nodes to every node, and a third smooths."""
    return 0.0, 0.0, last


def nodal_interpolation(A: Matrix, keep: Array | None = None, cut: float = FOR_NODES) -> Matrix:
    """P_n, with rows that sum to one and start with the C node to whose group the node belongs."""
    S, coarse = split_nodes(A, keep)
    roots = np.flatnonzero(coarse)
    number = inverse_order(roots, len(coarse))
    indptr = np.concatenate([[0], np.cumsum(coarse)]).astype(Index)
    P = Matrix(Rows(indptr, np.arange(len(roots), dtype=Index), np.ones(len(roots))), len(roots))
    for least in cuts(cut):
        P = averaged(S, P, number, least)
    return P


def coarser_guide(guide: Matrix, P_n: Matrix) -> Matrix:
    """The guide of the next level."""
    return cleared_galerkin(SymmetricMatrix(guide), P_n, balanced=0)[0].whole()


class NodeLevels:
    """The P_n of one level after another, each made when first asked for. The first has `cut`."""

    def __init__(self, guide: Matrix, cut: float = FOR_NODES) -> None:
        self._guide, self._cut = guide, cut
        self._interpolations: list[Matrix] = []

    def coarsen(self, keep: Array | None = None) -> Matrix:
        """The P_n of one more level."""
        if self._interpolations:
            self._guide = coarser_guide(self._guide, self._interpolations[-1])
        cut = FOR_NODES if self._interpolations else self._cut
        self._interpolations.append(nodal_interpolation(self._guide, keep, cut))
        return self._interpolations[-1]

    def interpolation(self, depth: int) -> Matrix:
        while len(self._interpolations) <= depth:
            self.coarsen()
        return self._interpolations[depth]
