"""Edges, faces and their incidence, each worked out when first asked for."""

from functools import cached_property, partial

import numpy as np
from scipy import sparse

from femamg.kernels.mesh.topology import cells_of_facets, find_cycles, number_cycles
from femamg.kernels.runtime.threads import split, together
from femamg.mesh.shapes import SHAPES, shape_of


class Cycles:
    """The distinct edges or faces `cells[:, local]`, sorted by their vertices."""

    def __init__(self, cells: np.ndarray, local: np.ndarray, n_vertices: int) -> None:
        if len(cells) * len(local) > np.iinfo(np.int32).max:
            raise ValueError(f"{len(cells):,} cells are too many for 32-bit indices")
        self.of_cells = np.empty((len(cells), len(local)), np.int32)
        # Unlike numba, NumPy asks for huge pages, and these arrays are written in no order.
        keys, slots = (np.empty(self.of_cells.size, kind) for kind in (np.int64, np.int32))
        self.vertices, self._offsets = number_cycles(
            _indices(cells),
            _padded(local),
            local.shape[1],
            n_vertices,
            keys,
            slots,
            self.of_cells.ravel(),
        )

    def find(self, rows: np.ndarray, local: np.ndarray | None = None) -> np.ndarray:
        """The number of each row, or of each `rows[:, local]`; -1 where there is none."""
        if local is not None:
            return find_cycles(self.vertices, self._offsets, _indices(rows), _padded(local))
        return self.find(rows, np.arange(rows.shape[1], dtype=np.int32)[None])[:, 0]


class Topology:
    """How the cells of a mesh connect, in logical vertices.

    An edge runs from its lower to its higher vertex. A face runs from its lowest vertex to the
    lower of that vertex's neighbours, and its normal follows the right-hand rule. The columns
    of `cell_edges` and `cell_facets` follow `shape.edges` and `shape.facets`. Facets are edges
    in 2D and faces in 3D.
    """

    def __init__(self, cells: np.ndarray, cell_type: str, vertex_of: np.ndarray) -> None:
        self.shape = shape_of(cell_type)
        self.dimension = self.shape.dimension
        self.n_vertices = int(vertex_of.max()) + 1
        self._vertex_of = vertex_of
        unchanged = np.array_equal(vertex_of, np.arange(len(vertex_of)))
        self.cells = cells if unchanged else vertex_of[cells]

    @cached_property
    def _edges(self) -> Cycles:
        return Cycles(self.cells, self.shape.edges, self.n_vertices)

    @cached_property
    def _facets(self) -> Cycles:
        if self.dimension == 2:
            return self._edges
        number = partial(Cycles, self.cells, self.shape.facets, self.n_vertices)
        if len(split(len(self.cells), self.cells.size)) == 1:
            return number()
        # The edges are nearly always asked for next, so a spare thread numbers them now.
        facets: Cycles = together(number, lambda: self._edges)[0]
        return facets

    @property
    def edges(self) -> np.ndarray:
        return self._edges.vertices

    @property
    def cell_edges(self) -> np.ndarray:
        return self._edges.of_cells

    @property
    def facets(self) -> np.ndarray:
        return self._facets.vertices

    @property
    def cell_facets(self) -> np.ndarray:
        return self._facets.of_cells

    @property
    def faces(self) -> np.ndarray:
        """The two-dimensional entities: facets in 3D, and the cells themselves in 2D."""
        return self.facets if self.dimension == 3 else self.cells

    @property
    def cell_faces(self) -> np.ndarray:
        if self.dimension == 3:
            return self.cell_facets
        return np.arange(len(self.cells), dtype=np.int32)[:, None]

    @cached_property
    def facet_cells(self) -> np.ndarray:
        """The cells at each facet, the lower first; the second is -1 on the boundary."""
        return cells_of_facets(self.cell_facets, len(self.facets))

    @cached_property
    def boundary_facets(self) -> np.ndarray:
        return np.flatnonzero(self.facet_cells[:, 1] < 0)

    def cell_edge_signs(self, cells: slice | np.ndarray = slice(None)) -> np.ndarray:
        """+1 where `shape.edges` runs along the edge, and -1 where it runs against it."""
        return _directions(self.cells[cells][:, self.shape.edges])

    def cell_facet_signs(self, cells: slice | np.ndarray = slice(None)) -> np.ndarray:
        """+1 where `shape.facets` runs as the facet does: outwards, in a positive cell."""
        return _directions(self.cells[cells][:, self.shape.facets])

    def find_edges(self, points: np.ndarray) -> np.ndarray:
        """The edge that joins each pair of points, or -1."""
        return self._edges.find(self._logical(points, 2))

    def find_facets(self, points: np.ndarray) -> np.ndarray:
        """The facet round which each row of points runs, either way, or -1."""
        return self._facets.find(self._logical(points, self.shape.facets.shape[1]))

    def facet_edges(self, facets: slice | np.ndarray = slice(None)) -> np.ndarray:
        """One row of edges for each facet; edge j joins its vertices j and j + 1."""
        return self._edges.find(self.facets[facets], SHAPES[self.shape.facet_type].edges)

    def gradient(self) -> sparse.csr_array:
        """Edges by vertices: (G u)[edge] = u[high] - u[low]."""
        signs = np.tile([-1.0, 1.0], (len(self.edges), 1))
        return _incidence(self.edges.copy(), signs, self.n_vertices)

    def curl(self) -> sparse.csr_array:
        """Faces by edges: the circulation round each face, which in 2D is a cell."""
        edges = self.facet_edges() if self.dimension == 3 else self.cell_edges.copy()
        signs = np.where(self.faces < np.roll(self.faces, -1, axis=1), 1.0, -1.0)
        return _incidence(edges, signs, len(self.edges))

    def _logical(self, points: np.ndarray, width: int) -> np.ndarray:
        points = np.asarray(points)
        if points.ndim != 2 or points.shape[1] != width:
            raise ValueError(f"expected rows of {width} points, not shape {points.shape}")
        return np.asarray(self._vertex_of[points])


def _indices(rows: np.ndarray) -> np.ndarray:
    """One array type for the kernels, so that each is compiled once."""
    return np.require(rows, np.int32, ["C", "W"])


def _padded(local: np.ndarray) -> np.ndarray:
    return _indices(local[:, {2: [0, 1, 0, 1], 3: [0, 1, 2, 2], 4: [0, 1, 2, 3]}[local.shape[1]]])


def _directions(cycles: np.ndarray) -> np.ndarray:
    rising = (cycles < np.roll(cycles, -1, axis=-1)).view(np.int8)
    if cycles.shape[-1] == 2:
        return 2 * rising[..., 0] - 1
    if cycles.shape[-1] == 3:
        return np.asarray(2 * (rising[..., 0] + rising[..., 1] + rising[..., 2]) - 3)
    forward = np.roll(cycles, -1, axis=-1) < np.roll(cycles, 1, axis=-1)
    lowest = cycles.argmin(axis=-1, keepdims=True)
    return np.asarray(2 * np.take_along_axis(forward, lowest, axis=-1)[..., 0].astype(np.int8) - 1)


def _incidence(columns: np.ndarray, signs: np.ndarray, n_columns: int) -> sparse.csr_array:
    indptr = np.arange(0, columns.size + 1, columns.shape[1], dtype=np.int32)
    matrix = sparse.csr_array((signs.ravel(), columns.ravel(), indptr), (len(columns), n_columns))
    matrix.sort_indices()
    return matrix
