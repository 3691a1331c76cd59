"""The nodal matrix that the coarsening follows.

G'AG shows beta, the shape of the cells and the Dirichlet boundary, but nothing of alpha, which
the diagonal of A shows. The guide is a Laplacian whose couplings are the product of the two.
"""

import numpy as np

from femamg.kernels.algebra import products
from femamg.kernels.coarsening import cancellation
from femamg.kernels.runtime.jit import Array
from femamg.kernels.runtime.parts import mapped
from femamg.kernels.runtime.threads import over, split
from femamg.multigrid.algebra.incidence import Complex
from femamg.multigrid.algebra.noise import EPSILON
from femamg.multigrid.algebra.sparse import Matrix
from femamg.multigrid.coarsening.nodes import Exchange, no_exchange

# The diagonal of A varies this much around a node from the shape of the cells alone.
_SHAPE = 8.0


def edge_guide(A_N: Matrix, cells: Complex, d: Array, exchange: Exchange = no_exchange) -> Matrix:
    """A_N, which is used up, times the diagonal d on the edges.

    Where A_N is zero, all neighbours count alike.
    """
    n, d = cells.n_nodes, mapped(np.abs, d)
    node_size, wall = np.empty(n), np.empty(n, bool)
    graph, ranges = (A_N.rows, cells.incident(), cells.ends), split(n, 2 * A_N.rows.nnz)
    over(ranges, cancellation.survey, *graph, d, node_size, wall)
    exchange(node_size)
    exchange(wall)
    over(ranges, cancellation.guide, *graph, d, _SHAPE, node_size, wall, EPSILON)
    return A_N


def edge_sizes(d_faces_at_edges: Array, d_edges: Array) -> Array:
    """What stands for d in grad-div: alpha from the diagonal of A, times beta from that of C'AC."""
    return mapped(
        lambda f, e: np.sqrt(f) * np.sqrt(np.abs(e) + EPSILON * f), d_faces_at_edges, d_edges
    )


def face_guide(pattern: Matrix, cells: Complex, d_faces: Array, d_edges: Array) -> Matrix:
    """For grad-div, where G'(C'AC)G is zero and has only its pattern to give."""
    at_edges = np.zeros(len(d_edges))
    products.add_transposed_squares(cells.N.rows, np.abs(d_faces), at_edges)
    zero = pattern.with_data(np.zeros(pattern.rows.nnz))
    return edge_guide(zero, cells, edge_sizes(at_edges, d_edges))
