"""The nodal matrix that the coarsening follows.

G'AG shows beta, the shape of the cells and the Dirichlet boundary, but nothing of alpha, which
the diagonal of A shows. The guide is a Laplacian whose couplings are the product of the two.
"""

import numpy as np

from femamg.kernels.algebra import products
from femamg.kernels.coarsening import cancellation
from femamg.kernels.runtime.jit import Array
from femamg.kernels.runtime.threads import over, split
from femamg.multigrid.algebra.incidence import Complex
from femamg.multigrid.algebra.noise import EPSILON
from femamg.multigrid.algebra.sparse import Matrix
from femamg.multigrid.coarsening.nodes import Exchange, no_exchange

# The diagonal of A varies this much around a node from the shape of the cells alone.
_SHAPE = 8.0


def edge_guide(A_N: Matrix, cells: Complex, d: Array, exchange: Exchange = no_exchange) -> Matrix:
    """A_N times the diagonal d on the edges. Where A_N is zero, all neighbours count alike."""
    n, d = cells.n_nodes, np.abs(d)
    if (negative := A_N.diagonal() < 0.0).any():  # there it shows -beta
        A_N = A_N.with_data(A_N.rows.data * (1 - 2 * negative)[A_N.rows.row_of_entry()])
    node_size, wall, data = np.zeros(n), np.empty(n, bool), np.empty(A_N.rows.nnz)
    graph, ranges = (A_N.rows, cells.incident(), cells.ends), split(n, 2 * len(data))
    cancellation.largest_at_nodes(cells.ends, d, node_size)
    over(ranges, cancellation.on_walls, *graph, d, wall)
    exchange(node_size)
    exchange(wall)
    d *= _SHAPE
    over(ranges, cancellation.guide, *graph, d, node_size, wall, EPSILON, data)
    return A_N.with_data(data)


def edge_sizes(d_faces_at_edges: Array, d_edges: Array) -> Array:
    """What stands for d in grad-div: alpha from the diagonal of A, times beta from that of C'AC."""
    return np.asarray(
        np.sqrt(d_faces_at_edges) * np.sqrt(np.abs(d_edges) + EPSILON * d_faces_at_edges)
    )


def face_guide(pattern: Matrix, cells: Complex, d_faces: Array, d_edges: Array) -> Matrix:
    """For grad-div, where G'(C'AC)G is zero and has only its pattern to give."""
    at_edges = np.zeros(len(d_edges))
    products.add_transposed_squares(cells.N.rows, np.abs(d_faces), at_edges)
    zero = pattern.with_data(np.zeros(pattern.rows.nnz))
    return edge_guide(zero, cells, edge_sizes(at_edges, d_edges))
