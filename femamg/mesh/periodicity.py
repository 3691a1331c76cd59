"""Identify the points that a file declares to be images of each other."""

import numpy as np
from scipy import sparse

from femamg.mesh.contents import MeshError
from femamg.mesh.mesh import Mesh
from femamg.mesh.topology import Topology


def periodic_classes(pairs: np.ndarray, n_points: int) -> np.ndarray:
    """One label for each point, shared by all that a chain of pairs connects."""
    from scipy.sparse.csgraph import connected_components

    graph = sparse.coo_array((np.ones(len(pairs)), tuple(pairs.T)), (n_points, n_points))
    return connected_components(graph, directed=False)[1]


def check_periodicity(mesh: Mesh) -> None:
    """Refuse a mesh in which edges that are not images of each other have the same two ends."""
    unwrapped = Topology(mesh.cells, mesh.cell_type, np.arange(len(mesh.points), dtype=np.int32))
    wrapped = mesh.topology
    image = wrapped.find_edges(unwrapped.edges)
    merged = np.bincount(image)[image] > 1
    outer = np.zeros(len(image), bool)
    outer[unwrapped.facet_edges(unwrapped.boundary_facets)] = True
    collapsed = wrapped.edges[:, 0] == wrapped.edges[:, 1]
    if (
        collapsed.any()
        or (merged & ~outer).any()
        or np.bincount(wrapped.cell_facets.ravel()).max() > 2
    ):
        raise MeshError(
            "the mesh is too coarse to be periodic, since different edges would join the same two "
            "vertices; remesh with at least 3 cells across each period"
        )
    lengths = np.linalg.norm(np.subtract(*mesh.points[unwrapped.edges.T]), axis=1)
    shared = np.empty(len(wrapped.edges))
    shared[image] = lengths
    if not np.allclose(lengths, shared[image], rtol=1e-3, atol=0):
        raise MeshError(
            "the periodic sides of the mesh do not match, since they pair edges of different "
            "lengths; remesh, with at least 3 cells across each period"
        )
