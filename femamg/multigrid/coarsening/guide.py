"""The nodal matrix that the coarsening follows.

G'AG shows beta, the shape of the cells and the Dirichlet boundary, but nothing of alpha, which
the diagonal of A shows. The guide is a Laplacian whose couplings are the product of the two.
"""

import numpy as np

from femamg.kernels import cancellation, products
from femamg.kernels.jit import Array
from femamg.kernels.threads import over, split
from femamg.multigrid.incidence import Complex
from femamg.multigrid.noise import EPSILON
from femamg.multigrid.sparse import Matrix

# The diagonal of A varies this much around a node from the shape of the cells alone.
_SHAPE = 8.0


def edge_guide(A_N: Matrix, cells: Complex, d: Array) -> Matrix:
    """A_N times the diagonal d on the edges. Where A_N is zero, all neighbours count alike."""
    n, d = cells.n_nodes, np.abs(d)
    if (negative := A_N.diagonal() < 0.0).any():  # beta < 0 says nothing of the mesh
        A_N = A_N.with_data(A_N.rows.data * ~negative[A_N.rows.row_of_entry()])
    largest = float(d.max()) or 1.0
    edge_size = np.maximum(d / largest, 1e-100)
    node_size, data = np.zeros(n), np.empty(A_N.rows.nnz)
    cancellation.largest_at_nodes(cells.ends, edge_size, node_size)
    edge_size *= _SHAPE
    incident = cells.G.transposed().rows
    graph, ranges, wall = (
        (A_N.rows, incident, cells.ends),
        split(n, 2 * len(data)),
        np.empty(n, bool),
    )
    over(ranges, cancellation.on_walls, *graph, d, wall)
    over(ranges, cancellation.guide, *graph, edge_size, node_size, wall, EPSILON * largest, data)
    return A_N.with_data(data)


def face_guide(pattern: Matrix, cells: Complex, d_faces: Array, d_edges: Array) -> Matrix:
    """For grad-div G'(C'AC)G is zero: alpha comes from the diagonal of A, beta from that of C'AC."""
    alpha = np.zeros(len(d_edges))
    products.add_transposed_squares(cells.N.rows, np.abs(d_faces), alpha)
    size = np.sqrt(alpha) * np.sqrt(np.abs(d_edges) + EPSILON * alpha)
    return edge_guide(pattern.with_data(np.zeros(pattern.rows.nnz)), cells, size)
