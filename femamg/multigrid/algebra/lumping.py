"""A stand-in for A G with two entries in a row, for simplices where beta is small.

There the edges carry the couplings of G'AG, so G'W G = G'AG for a diagonal W. A column of W G then
differs from that of A G only on fields with a curl, whose energy dwarfs the difference.
"""

import numpy as np

from femamg.kernels.algebra import lumping, products
from femamg.kernels.coarsening import cancellation
from femamg.kernels.runtime.parts import mapped
from femamg.kernels.runtime.rows import build_rows
from femamg.kernels.runtime.threads import over, split
from femamg.kernels.smoothing.block_choice import largest_nearby
from femamg.multigrid.algebra.incidence import Gradient
from femamg.multigrid.algebra.near_kernel_space import NearKernelSpace
from femamg.multigrid.algebra.noise import inverses
from femamg.multigrid.algebra.sparse import Matrix

_SOFT = 1e-4  # the energy of a gradient, beside the least diagonal of A on its edges
_CARRIED = 1e-6  # the share of that energy which its edges may miss


def lumped_product(space: NearKernelSpace) -> Matrix:
    """W G in the columns where that serves, and A G in the others. Or A N, if most are others."""
    G, A_N, d = space.N, space.A_N, space.A.diagonal
    if not isinstance(G, Gradient) or np.iscomplexobj(d) or A_N.L.nnz > 1.25 * len(d):
        return space.AN
    w, (carried, least_inverse) = np.empty(len(d)), np.zeros((2, A_N.size))
    inverse = mapped(lambda part: inverses(np.abs(part)), d)
    cancellation.largest_at_nodes(G.ends, inverse, least_inverse)
    del inverse
    energies = np.abs(A_N.diagonal)
    if not (is_lumped := energies * least_inverse <= _SOFT).mean() > 0.5:
        return space.AN
    over(split(len(d), 8 * len(d)), lumping.edge_weights, A_N.L, G.ends, w)
    products.add_transposed_squares(G.rows, w, carried)
    is_lumped &= np.abs(carried - A_N.diagonal) <= _CARRIED * energies
    A_N.forward(largest_nearby, 1.0 * ~is_lumped, near := np.empty(A_N.size))
    args, size = (*space.whole, G.ends, w, is_lumped, near > 0.0), 2 * len(d) + A_N.size
    rows = build_rows(lumping.partly_lumped, len(d), *args, expected=size, work=size)
    return Matrix(rows, A_N.size)
