"""The gradient and the curl that `femamg.solver` would otherwise be given."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from femamg.multigrid.near_kernel.balance import incidence
from femamg.multigrid.near_kernel.corners import with_plain_corners
from femamg.multigrid.near_kernel.loose_ends import closed_complex
from femamg.multigrid.near_kernel.search import local_vectors

# Scattered vectors with eigenvalues above this do less good than classical AMG on the whole.
_MARGINAL = 0.01


def recover_complex(A: Any) -> tuple[sp.csr_array | None, sp.csr_array | None]:
    """(G, None), or (G, C) for grad-div in 3D, or (None, None) if A has no local near kernel.

    The entries of a row have one magnitude. Rows may lack entries at a Dirichlet boundary, and
    where beta is so large that the gradients are not near the kernel.
    """
    vectors = local_vectors(A)
    on_row = np.diff(vectors.V.indptr)
    most = on_row.max(initial=0)
    if most < 2 or (np.mean(on_row > 1) < 0.5 and np.abs(vectors.eigenvalues).min() > _MARGINAL):
        return None, None
    signs, scale = incidence(vectors, oriented=bool(most == 2))
    if most == 2:
        return sp.csr_array(sp.diags_array(scale) @ signs), None
    G, C = _complex_of_curl(signs)
    return G, sp.csr_array(sp.diags_array(scale) @ C)


def _complex_of_curl(signs: sp.csr_array) -> tuple[sp.csr_array, sp.csr_array]:
    signs, in_cell = with_plain_corners(signs)
    # C'C is a curl-curl matrix with beta = 0, so its near kernel is the gradient.
    vectors = local_vectors(signs.T @ signs, on_edges=True)
    G, edge_scale = incidence(vectors, oriented=True)
    G = sp.csr_array(sp.diags_array(1.0 * np.isclose(edge_scale, 1.0)) @ G)
    G.eliminate_zeros()
    G.resize(signs.shape[1] + in_cell.shape[1], G.shape[1])
    return closed_complex(G, sp.hstack([signs, in_cell], format="csr"))
