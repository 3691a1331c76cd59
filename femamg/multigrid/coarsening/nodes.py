"""Split the nodes of a Laplacian into C and F, and interpolate from the C nodes."""

from collections.abc import Iterator

import numpy as np

from femamg.kernels import splitting
from femamg.kernels.rows import Index, Rows, build_rows
from femamg.multigrid.noise import cleared_galerkin
from femamg.multigrid.sparse import Matrix, inverse_order
from femamg.multigrid.symmetric import SymmetricMatrix
from femamg.multigrid.tune import T

# Above a quarter, which is what the diagonals of a stretched bilinear cell have.
_STRONG = 0.3
_NEAR = 0.2
_JUMP = 30.0
_ENTRIES = 3
_CUT = 0.2


def nodal_interpolation(A: Matrix, keep=None) -> Matrix:
    """P_n, with rows that sum to one and start with the C node to whose group the node belongs.

    The C nodes are a maximal independent set. Nodes with large coefficients choose first, so a
    Dirichlet boundary or an interface is coarsened as a surface of its own. A node without
    couplings gets an empty row, unless it is marked `keep`.
    """
    n, nnz = A.shape[0], A.rows.nnz
    size, contrast, coarse = np.empty(n), np.empty(n), np.zeros(n, bool)
    S = build_rows(
        splitting.strong_couplings, n, A.rows, T("theta", _STRONG), size, expected=nnz, work=nnz
    )
    args = A.rows, S, size, T("eta", _NEAR), contrast
    S = build_rows(splitting.near_couplings, n, *args, expected=nnz, work=8 * nnz)
    leads = contrast > _JUMP
    coupled = size > 0.0 if keep is None else (size > 0.0) | keep
    order = np.concatenate([np.flatnonzero(leads), np.flatnonzero(coupled & ~leads)])
    splitting.independent_set(S, order, coarse)
    roots = np.flatnonzero(coarse)
    number = inverse_order(roots, n)
    indptr = np.concatenate([[0], np.cumsum(coarse)]).astype(Index)
    P = Rows(indptr, np.arange(len(roots), dtype=Index), np.ones(len(roots)))
    for k in range(T("passes", 3)):
        args = (
            S,
            P,
            number,
            T("most", _ENTRIES),
            T("cut", _CUT) if k == T("passes", 3) - 1 else T("cut0", 0.0),
        )
        P = build_rows(splitting.relaxed_weights, n, *args, expected=3 * n, work=4 * nnz)
    return Matrix(P, len(roots))


def coarser_guide(guide: Matrix, P_n: Matrix) -> Matrix:
    """The guide of the next level."""
    return cleared_galerkin(SymmetricMatrix(guide), P_n, (True,))[0]


def nodal_interpolations(guide: Matrix) -> Iterator[Matrix]:
    """The P_n of one level after another, each made when it is asked for."""
    while True:
        P_n = nodal_interpolation(guide)
        yield P_n
        guide = coarser_guide(guide, P_n)
