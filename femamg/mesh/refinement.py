"""Uniform refinement, and the size of its result."""

from math import comb
from typing import NamedTuple

import numpy as np
from scipy import sparse

from femamg.mesh.mesh import Mesh
from femamg.mesh.shapes import SHAPES
from femamg.mesh.topology import Topology


def refine(mesh: Mesh, times: int = 1) -> Mesh:
    """Halve every edge, keeping regions, boundaries and periodicity.

    Coarse points and vertices keep their numbers. They are followed by the midpoints of the
    edges, then of the quadrilateral faces, then of the hexahedra. With k = 2**dimension, the
    children of cell c are c*k to c*k + k - 1, and child j holds corner j. `parents` of the
    result relates it to the mesh one refinement before.
    """
    if times < 0:
        raise ValueError(f"the number of refinements must not be negative, not {times}")
    for _ in range(times):
        mesh = _refine_once(mesh)
    return mesh


class MeshSize(NamedTuple):
    vertices: int
    edges: int
    facets: int
    cells: int


def refined_size(mesh: Mesh, times: int) -> MeshSize:
    """The exact size of `refine(mesh, times)`, without building it."""
    if not 0 <= times <= 64:
        raise ValueError(f"the number of refinements must be from 0 to 64, not {times}")
    topology = mesh.topology
    coarse = [topology.n_vertices, len(topology.edges), len(topology.faces), len(mesh.cells)]
    simplex = mesh.cell_type in ("triangle", "tetra")
    fine = [0] * (mesh.dimension + 1)
    for dimension in range(mesh.dimension + 1):
        for inner, count in enumerate(_interior_counts(dimension, 2**times, simplex)):
            fine[inner] += coarse[dimension] * count
    return MeshSize(fine[0], fine[1], fine[-2], fine[-1])


def _interior_counts(dimension: int, n: int, simplex: bool) -> list[int]:
    """The vertices, edges, ... strictly inside a simplex or cube with n pieces to an edge."""
    if dimension < 2 or not simplex:
        return [
            comb(dimension, k) * n**k * (n - 1) ** (dimension - k) for k in range(dimension + 1)
        ]
    if dimension == 2:
        return [comb(n - 1, 2), 3 * comb(n, 2), n**2]
    vertices, faces = comb(n - 1, 3), 2 * n**3 - 2 * n**2
    return [vertices, vertices + faces - n**3 + 1, faces, n**3]


def _refine_once(mesh: Mesh) -> Mesh:
    n = len(mesh.points)
    unwrapped = mesh.topology
    if mesh.periodic:
        unwrapped = Topology(mesh.cells, mesh.cell_type, np.arange(n, dtype=np.int32))
    sources = [np.arange(n, dtype=np.int32)[:, None], unwrapped.edges]
    if mesh.cell_type in ("quad", "hexahedron"):
        sources.append(unwrapped.faces)
    if mesh.cell_type == "hexahedron":
        sources.append(mesh.cells)
    parents = sparse.vstack([_averaging(rows, n) for rows in sources], format="csr")
    points = parents @ mesh.points
    nodes = _cell_nodes(unwrapped)
    vertex_of = None
    if mesh.periodic:
        vertex_of = np.empty(len(points), np.int32)
        vertex_of[:n] = mesh.vertex_of
        vertex_of[nodes] = _cell_nodes(mesh.topology)

    if mesh.cell_type == "tetra":
        cells = _split_tetra(nodes, points)
    else:
        cells = nodes[:, _CHILDREN[mesh.cell_type]]
    k = cells.shape[1]
    return mesh.replace(
        points=points,
        cells=cells.reshape(-1, cells.shape[2]),
        regions={name: (k * c[:, None] + np.arange(k)).ravel() for name, c in mesh.regions.items()},
        boundaries={
            name: _split_facets(name, facets, unwrapped, n)
            for name, facets in mesh.boundaries.items()
        },
        vertex_of=vertex_of,
        parents=parents,
    )


def _averaging(rows: np.ndarray, n: int) -> sparse.csr_array:
    width = rows.shape[1]
    indptr = np.arange(0, rows.size + 1, width, dtype=np.int32)
    return sparse.csr_array((np.full(rows.size, 1 / width), rows.ravel(), indptr), (len(rows), n))


def _cell_nodes(topology: Topology) -> np.ndarray:
    """The fine vertices of each cell: its corners, then midpoints of edges, faces and itself."""
    corners = topology.cells.shape[1]
    start = topology.n_vertices
    nodes = [topology.cells, start + topology.cell_edges]
    start += len(topology.edges)
    if corners == 2**topology.dimension:
        nodes.append(start + topology.cell_faces)
    if corners == 8:
        start += len(topology.faces)
        nodes.append(start + np.arange(len(topology.cells), dtype=np.int32)[:, None])
    return np.hstack(nodes)


def _corner_children(cell_type: str) -> np.ndarray:
    """Child j is the cell shrunk by half towards corner j, in the nodes of _cell_nodes."""
    shape = SHAPES[cell_type]
    corners = shape.corners.astype(float)
    nodes = [*corners, *corners[shape.edges].mean(axis=1)]
    if cell_type == "hexahedron":
        nodes.extend(corners[shape.facets].mean(axis=1))
    nodes.append(corners.mean(axis=0))
    wanted = (corners[:, None] + corners) / 2
    return (wanted[:, :, None] == np.array(nodes)).all(axis=-1).argmax(axis=-1)


_CHILDREN = {cell_type: _corner_children(cell_type) for cell_type in SHAPES}
_CHILDREN["triangle"] = np.vstack([_CHILDREN["triangle"], [4, 5, 3]])

# The octahedron left inside a tetrahedron: each diagonal, and the ring of nodes round it.
_OCTAHEDRON = [((4, 9), (5, 6, 7, 8)), ((6, 8), (4, 5, 9, 7)), ((5, 7), (4, 8, 9, 6))]


def _split_tetra(nodes: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Cut each octahedron along its shortest diagonal, which keeps the quality bounded."""
    lengths = np.array(
        [
            ((points[nodes[:, a]] - points[nodes[:, b]]) ** 2).sum(axis=1)
            for (a, b), _ in _OCTAHEDRON
        ]
    )
    choice = (lengths <= (1 + 1e-8) * lengths.min(axis=0)).argmax(axis=0)  # ties ignore rounding
    children = np.empty((len(nodes), 8, 4), np.int32)
    for option, (diagonal, ring) in enumerate(_OCTAHEDRON):
        inner = [[*diagonal, ring[j - 1], ring[j]] for j in range(4)]
        chosen = choice == option
        children[chosen] = nodes[chosen][:, np.vstack([_CHILDREN["tetra"], inner])]
    return children


def _split_facets(name: str, facets: np.ndarray, topology: Topology, n: int) -> np.ndarray:
    facet_type = topology.shape.facet_type
    numbers = topology.find_facets(facets)
    if (numbers < 0).any():
        raise ValueError(f"boundary {name!r} holds facets that belong to no cell")
    edges = SHAPES[facet_type].edges
    nodes = [facets, *(n + topology.find_edges(facets[:, edge]) for edge in edges)]
    if facet_type == "quad":
        nodes.append(n + len(topology.edges) + numbers)
    return np.column_stack(nodes)[:, _CHILDREN[facet_type]].reshape(-1, facets.shape[1])
