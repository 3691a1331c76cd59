"""From a high-order matrix in any basis to a matrix of the lowest order."""

import logging
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from femamg.multigrid.algebra.noise import cleared_galerkin
from femamg.multigrid.algebra.sparse import Matrix
from femamg.multigrid.algebra.symmetric import SymmetricMatrix
from femamg.multigrid.high_order import vertices
from femamg.multigrid.high_order.basis import hierarchical_basis
from femamg.multigrid.high_order.derivatives import lowest_curl, lowest_gradient
from femamg.multigrid.high_order.entities import entities_of
from femamg.multigrid.high_order.stiffness import stiffness_of
from femamg.multigrid.inputs.matrix import SystemMatrix, system_matrix
from femamg.multigrid.inputs.prepared import HighOrder

# Added to the diagonal of local problems, which are singular where beta is zero.
_SHIFT = 1e-13


class Reduction(NamedTuple):
    """The lowest-order system, its derivatives if they are known, and the way to it."""

    system: SystemMatrix
    G: sp.csr_array | None
    C: sp.csr_array | None
    way: HighOrder


def reduced(system: SystemMatrix, G: sp.csr_array | None, C: sp.csr_array | None) -> Reduction:
    """A hierarchical basis comes from A. The vertices come from G, or else from a search."""
    logging.getLogger("femamg").info("finding the lowest-order space within the matrix")
    whole = Matrix.from_scipy(system.real)
    shift = _SHIFT if system.rounding is None else max(_SHIFT, 4 * system.rounding.unit)
    entities = entities_of(whole, system.is_fixed)
    is_searched = G is None and vertices.face_mask(entities).any()
    stiffness = stiffness_of(system.A, entities, shift) if is_searched else None
    part, basis = stiffness or (whole, hierarchical_basis(whole, system.diagonal, entities, shift))
    T, faces = basis.T, vertices.edges_of_faces(entities, basis)
    free = np.flatnonzero(~system.is_fixed)
    A = SymmetricMatrix(whole, free)
    K = SymmetricMatrix(part, free) if stiffness else A
    gradients = vertices.Gradients(sp.csr_array((whole.shape[0], 0)), np.ones(0), np.ones(0))
    if G is not None and C is not None:
        G, C = lowest_curl(G, C, entities, basis)
    elif G is not None:
        given, G = G, lowest_gradient(G, entities, basis)
        if faces.nnz:
            given = sp.diags_array(1.0 * ~system.is_fixed) @ given[:, np.unique(G.indices)]
            gradients = vertices.given_gradients(system.real, sp.csr_array(given), basis)
    elif faces.nnz:
        stars = vertices.closed_stars(entities, basis, faces)
        gradients = vertices.searched_gradients(K, T.select(free), basis, faces, stars, shift)
    P = Matrix.from_scipy(vertices.lowest_order_functions(basis, faces, gradients))
    functions = (T @ P).select(free)
    product, is_null, _ = cleared_galerkin(A, functions)
    kept = np.flatnonzero(~is_null & (product.diagonal != 0.0))
    lowest = system_matrix(product.whole().select(kept, kept).to_scipy())
    lowest = replace(lowest, precision=system.precision, rounding=system.rounding)
    if C is not None:
        C = C[kept]
    elif G is not None:
        G = G[kept]
    elif stiffness:
        G = _gradient_of(cleared_galerkin(K, functions)[0].whole().select(kept, kept))
    return Reduction(lowest, G, C, HighOrder(P.select(columns=kept), basis.is_exact, T))


def _gradient_of(K: Matrix) -> sp.csr_array | None:
    """A stiffness matrix shows its gradients however large the mass term beside it is."""
    from femamg.multigrid.near_kernel import recover_complex  # few callers need its kernels

    G, C = recover_complex(K.to_scipy())
    return G if C is None else None
