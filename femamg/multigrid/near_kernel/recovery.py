"""The gradient and the curl that `femamg.solver` would otherwise be given."""

import numpy as np
import scipy.sparse as sp

from femamg.multigrid.near_kernel.balance import incidence
from femamg.multigrid.near_kernel.corners import with_plain_corners
from femamg.multigrid.near_kernel.directions import directed
from femamg.multigrid.near_kernel.dual_graph import cells_of
from femamg.multigrid.near_kernel.edge_mesh import stars_of
from femamg.multigrid.near_kernel.facet_mesh import facet_complex
from femamg.multigrid.near_kernel.loose_ends import closed_complex
from femamg.multigrid.near_kernel.search import local_vectors, star_vectors

# Scattered vectors with eigenvalues above this do less good than classical AMG on the whole.
_MARGINAL = 0.01
# No star of a mass matrix has an eigenvalue below this, but those of a shell do.
_MASS_ALONE = 0.25
# A mesh is taken if more than a few of a sample of its vectors have so low a relative energy.
_FEW, _SAMPLE, _LOW = 0.02, 10_000, 0.1

Derivatives = tuple[sp.csr_array | None, sp.csr_array | None]


def recover_complex(A: sp.csr_array) -> Derivatives:
    """(G, None), or (G, C) for grad-div in 3D, or (None, None) if A has no local near kernel.

    The entries of a row have one magnitude. The pattern of A gives the mesh if it is whole.
    Otherwise the vectors are searched for, and rows may lack entries at a Dirichlet boundary, and
    where beta is so large that the gradients are not near the kernel.
    """
    A = sp.csr_array(A, dtype=float, copy=True)
    A.sum_duplicates()
    A = _without_fixed_rows(A)
    return _of_facets(A) or _of_edges(A) or _searched(A)


def _of_facets(A: sp.csr_array) -> Derivatives | None:
    cells = cells_of(A)
    if cells is None or not len(cells.lengths) or (found := facet_complex(cells)) is None:
        return None
    # A mass matrix has this pattern too, and so has the Laplacian of Crouzeix and Raviart.
    N = sp.csr_array((found[0] if found[1] is None else found[1]).T)
    N = N[:: 1 + N.shape[0] // _SAMPLE]
    is_low = np.abs((N * (N @ A)).sum(axis=1)) < _LOW * (N.power(2) @ np.abs(A.diagonal()))
    return found if is_low.mean() > _FEW else None


def _of_edges(A: sp.csr_array) -> Derivatives | None:
    if (stars := stars_of(A)) is None:
        return None
    vectors = star_vectors(A, stars)
    if vectors.eigenvalues.min(initial=1.0) > _MASS_ALONE:
        return None
    signs, scale = incidence(A, vectors, oriented=True)
    return sp.csr_array(sp.diags_array(scale) @ directed(A, signs)), None


def _searched(A: sp.csr_array) -> Derivatives:
    vectors = local_vectors(A)
    on_row = np.diff(vectors.V.indptr)
    most = on_row.max(initial=0)
    if most < 2 or (np.mean(on_row > 1) < 0.5 and np.abs(vectors.eigenvalues).min() > _MARGINAL):
        return None, None
    signs, scale = incidence(A, vectors, oriented=bool(most == 2))
    if most == 2:
        return sp.csr_array(sp.diags_array(scale) @ signs), None
    G, C = _complex_of_curl(signs)
    return G, sp.csr_array(sp.diags_array(scale) @ C)


def _without_fixed_rows(A: sp.csr_array) -> sp.csr_array:
    """Stored zeros tell of cells, except those that join a Dirichlet row to the others."""
    if A.data.all():
        return A
    row = np.repeat(np.arange(A.shape[0]), np.diff(A.indptr))
    coupled = np.bincount(row[A.data != 0.0], minlength=A.shape[0]) > 1
    kept = (coupled[row] & coupled[A.indices]) | (row == A.indices)
    indptr = np.append(0, np.cumsum(kept))[A.indptr]
    return sp.csr_array((A.data[kept], A.indices[kept], indptr), shape=A.shape)


def _complex_of_curl(signs: sp.csr_array) -> tuple[sp.csr_array, sp.csr_array]:
    signs, in_cell = with_plain_corners(signs)
    # C'C is a curl-curl matrix with beta = 0, so its near kernel is the gradient.
    K = sp.csr_array(signs.T @ signs)
    G, edge_scale = incidence(K, local_vectors(K, on_edges=True), oriented=True)
    G = sp.csr_array(sp.diags_array(1.0 * np.isclose(edge_scale, 1.0)) @ G)
    G.eliminate_zeros()
    G.resize(signs.shape[1] + in_cell.shape[1], G.shape[1])
    return closed_complex(G, sp.hstack([signs, in_cell], format="csr"))
