"""The fields without curl, or without divergence, that vanish on some anchored unknowns.

Most are gradients or curls. The few others circle a hole or cross a periodic mesh.
"""

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import spsolve_triangular

from femamg.kernels.algebra.peeling import peel
from femamg.mesh.topology import Topology


def gradients(topology: Topology, anchored_edges: np.ndarray) -> sparse.csr_array:
    """Independent gradients of the potentials that are constant along the anchored edges."""
    n = topology.n_vertices
    group = components(topology.edges[anchored_edges], n)
    part_of_group = np.zeros(group.max() + 1, int)
    part_of_group[group] = components(topology.edges, n)
    # Each part of the mesh has one constant too many: ground its largest group.
    by_size = np.argsort(-np.bincount(group), kind="stable")
    grounded = by_size[np.unique(part_of_group[by_size], return_index=True)[1]]
    merge = sparse.csr_array((np.ones(n), (np.arange(n), group)))
    N = topology.gradient() @ merge[:, np.setdiff1d(by_size, grounded)]
    N.eliminate_zeros()
    return N


def edge_generators(topology: Topology, anchored_edges: np.ndarray) -> np.ndarray:
    """Curl-free columns that complete `gradients`."""
    return _null_vectors(topology.curl(), _with_tree(topology, anchored_edges))


def face_generators(
    topology: Topology, anchored_edges: np.ndarray, anchored_faces: np.ndarray
) -> np.ndarray:
    """Divergence-free columns that complete the curls of the edges that are not anchored."""
    known = anchored_faces.copy()
    faces = _peel(topology.curl(), _with_tree(topology, anchored_edges))[1]
    known[faces[faces >= 0]] = True
    facets, signs = topology.cell_facets, topology.cell_facet_signs()
    cells = np.repeat(np.arange(len(facets)), facets.shape[1])
    divergence = sparse.csr_array((signs.ravel().astype(float), (cells, facets.ravel())))
    return _null_vectors(divergence, known)


def loops(topology: Topology, cells: np.ndarray) -> np.ndarray:
    """Columns that have no curl in these cells, and are no gradients there."""
    edges = np.flatnonzero(np.bincount(topology.cell_edges[cells].ravel()))
    rows = _peel(topology.gradient()[edges], np.zeros(topology.n_vertices, bool))[1]
    known = np.ones(len(topology.edges), bool)
    known[edges] = False
    known[edges[rows[rows >= 0]]] = True  # a spanning tree
    faces = np.flatnonzero(np.bincount(topology.cell_faces[cells].ravel()))
    return _null_vectors(topology.curl()[faces], known)


def components(edges: np.ndarray, n: int) -> np.ndarray:
    """The connected part of each of n vertices."""
    graph = sparse.csr_array((np.ones(len(edges), bool), tuple(edges.T)), (n, n))
    return np.asarray(connected_components(graph, directed=False)[1])


def _with_tree(topology: Topology, anchored_edges: np.ndarray) -> np.ndarray:
    """Adding a gradient makes any field vanish on a spanning tree as well."""
    N = gradients(topology, anchored_edges)
    known = anchored_edges.copy()
    known[_peel(N, np.zeros(N.shape[1], bool))[1]] = True
    return known


def _peel(D: sparse.csr_array, known: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    by_column = D.tocsc()
    arrays = (D.indptr, D.indices, by_column.indptr, by_column.indices)
    indptr, indices, column_indptr, column_indices = (a.astype(np.int32) for a in arrays)
    return peel(indptr, indices, column_indptr, column_indices, known.copy())


def _null_vectors(D: sparse.csr_array, known: np.ndarray) -> np.ndarray:
    """A basis of the u with D u = 0 and u[known] = 0."""
    columns, rows = _peel(D, known)
    parameters, columns, rows = columns[rows < 0], columns[rows >= 0], rows[rows >= 0]
    H = np.zeros((D.shape[1], len(parameters)))
    if not len(parameters):
        return H
    H[parameters, np.arange(len(parameters))] = 1
    if len(rows):
        triangle = D[rows][:, columns]
        triangle.indices, triangle.indptr = map(np.int32, (triangle.indices, triangle.indptr))
        H[columns] = spsolve_triangular(triangle, -(D[rows] @ H))
    unused = D @ H  # the equations that fixed no unknown constrain the parameters
    return np.asarray(H @ linalg.null_space(unused.T @ unused, rcond=1e-12))
