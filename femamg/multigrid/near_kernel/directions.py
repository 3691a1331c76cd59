"""The direction of each edge, once the stars are known.

The lowest eigenvector of a star does not tell. On long cells the edges fall into groups, each of
little energy by itself, and the mass term decides how that eigenvector combines them. So
directions are passed from edge to edge, along the surest pairs of the whole mesh.
"""

import numpy as np
import scipy.sparse as sp

from femamg.kernels.near_kernel.local_eigen import new_candidate
from femamg.kernels.near_kernel.local_sets import LARGEST_SET
from femamg.kernels.near_kernel.star_links import link_stars
from femamg.multigrid.algebra.sparse import to_rows
from femamg.multigrid.near_kernel.forest import signs_along_forest
from femamg.multigrid.near_kernel.search import unit_diagonal


def directed(A: sp.csr_array, signs: sp.csr_array) -> sp.csr_array:
    """The incidence matrix `signs`, with its rows turned to point as the unknowns of A do."""
    n, stars = A.shape[0], to_rows(sp.csr_array(signs.T))
    parent, (sign, doubt) = np.empty(stars.nnz, np.int32), np.empty((2, stars.nnz))
    scaled = to_rows(unit_diagonal(A)[0])
    link_stars(scaled, stars, new_candidate(n, LARGEST_SET), parent, sign, doubt)
    order = np.argsort(doubt)
    differ = (sign * stars.data * stars.data[parent] < 0.0)[order]
    turn = signs_along_forest(n, stars.indices[order], stars.indices[parent[order]], differ)[1]
    return sp.csr_array(sp.diags_array(1.0 * turn) @ signs)
