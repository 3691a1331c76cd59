"""The map from the reference cell, on a chunk of cells at a time.

Arrays here end in (points, cells), so that NumPy's inner loops run over the cells. Where a value
is the same at all points of a cell, that axis may have length 1.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from femamg.fem.elements.polynomials import Polynomials
from femamg.fem.elements.quadrature import facet_quadrature, quadrature
from femamg.fem.elements.reference import geometry_functions
from femamg.kernels.fem import maps
from femamg.kernels.mesh.geometry import corner_points
from femamg.mesh import Mesh

# Quadrature points in a chunk: enough to hide Python, and few enough to stay in cache.
# With a power of two, the rows of an array would fall into the same sets of that.
_POINTS_IN_CHUNK = 16_160
_STRAIGHT = 1e-12  # of a cell's size: nodes that are nearer to where its corners put them
_EPSILON = np.finfo(float).eps


class Rule:
    """Points X and weights W in a reference cell; on a facet, also its weighted normals."""

    def __init__(self, X: np.ndarray, W: np.ndarray, normals: np.ndarray | None = None) -> None:
        self.X, self.W, self.normals = X, W, normals
        self._tables: dict[Polynomials, tuple[np.ndarray, np.ndarray]] = {}

    def tables(self, functions: Polynomials) -> tuple[np.ndarray, np.ndarray]:
        """Values and derivatives, as (functions, components, points)."""
        if functions not in self._tables:
            values, derivatives = functions.tabulate(self.X)
            values[abs(values) < 16 * _EPSILON] = 0
            if (derivatives == derivatives[..., :1]).all():
                derivatives = derivatives[..., :1]
            self._tables[functions] = values, derivatives
        return self._tables[functions]


def bends(mesh: Mesh, cells: np.ndarray) -> np.ndarray:
    """How far each cell's quadratic nodes are from the straight cell's; 0 if only by rounding."""
    if mesh.curved_nodes is None:
        return np.zeros(len(cells))
    nodes = np.ascontiguousarray(mesh.curved_nodes.take(cells, axis=0).T)
    hats = geometry_functions(mesh.cell_type, False).tabulate(mesh.shape.quadratic_nodes.T)[0]
    relative = nodes - nodes[:, :1]
    distances = abs(relative - hats[:, 0].T @ relative[:, : len(hats)]).max(axis=(0, 1))
    rounding = _STRAIGHT * abs(relative).max(axis=(0, 1)) + 4 * _EPSILON * abs(nodes[:, 0]).max(0)
    return np.where(distances > rounding, distances, 0.0)


def _corners(mesh: Mesh, cells: np.ndarray) -> np.ndarray:
    """As (dimension, corners, cells)."""
    cells, count = np.require(cells, np.intp, ["C", "W"]), len(mesh.cells)
    if len(cells) and not -count <= cells.min() <= cells.max() < count:
        raise IndexError(f"the mesh has {count} cells, and no cell {cells[abs(cells).argmax()]}")
    corners = np.empty((mesh.dimension, mesh.cells.shape[1], len(cells)))
    corner_points(mesh.points, mesh.cells, cells, corners)
    return corners


class Chunk:
    """Some cells of a mesh, with the map at the points of a rule.

    With `curved`, the map is the quadratic one through `mesh.curved_nodes`, if there are any.
    """

    def __init__(self, mesh: Mesh, cells: np.ndarray, rule: Rule, curved: bool = False) -> None:
        self.mesh, self.cells, self.rule = mesh, cells, rule
        if curved and mesh.curved_nodes is not None and bends(mesh, cells).any():
            self._nodes = np.ascontiguousarray(mesh.curved_nodes.take(cells, axis=0).T)
        else:
            self._nodes, curved = _corners(mesh, cells), False
        self._functions = geometry_functions(mesh.cell_type, curved)
        self._maps: dict[str, np.ndarray] = {}

    @cached_property
    def points(self) -> np.ndarray:
        """A coordinate that the nodes of a facet or an edge share is exact on it."""
        hats = self.rule.tables(self._functions)[0][:, 0]
        origin = self._nodes[:, [hats.sum(axis=1).argmax()]]
        return np.asarray(origin + hats.T @ (self._nodes - origin))

    @cached_property
    def jacobian(self) -> np.ndarray:
        relative = self._nodes[:, 1:] - self._nodes[:, :1]  # keeps the digits far from the origin
        if relative.shape[1] == len(relative):  # the edges of a straight simplex
            return np.asarray(relative[:, :, None])
        slopes = self.rule.tables(self._functions)[1][1:]
        return np.asarray(slopes.transpose(1, 2, 0) @ relative[:, None])

    @cached_property
    def _inverted(self) -> tuple[np.ndarray, np.ndarray]:
        J = np.ascontiguousarray(self.jacobian)
        C, determinant = np.empty_like(J), np.empty(J.shape[2:])
        shape = len(J), len(J), determinant.size
        maps.cofactors(J.reshape(shape), C.reshape(shape), determinant.ravel())
        return C, determinant

    @property
    def cofactors(self) -> np.ndarray:
        """det(J) J^-T."""
        return self._inverted[0]

    @cached_property
    def determinant(self) -> np.ndarray:
        determinant = self._inverted[1]
        if not determinant.all():
            cell = self.cells[(determinant == 0).any(axis=0)][0]
            raise ValueError(f"cell {cell} of the mesh is degenerate: it has no volume")
        return determinant

    @cached_property
    def normals(self) -> np.ndarray:
        """On facets: the outward normal times the weight of each point."""
        assert self.rule.normals is not None
        normals = (self.cofactors * self.rule.normals[:, :, None]).sum(axis=1)
        return np.asarray(normals * np.sign(self.determinant))

    @cached_property
    def weights(self) -> np.ndarray:
        if self.rule.normals is not None:
            return np.asarray(np.linalg.norm(self.normals, axis=0))
        return np.asarray(self.rule.W[:, None] * abs(self.determinant))

    def matrices(self, kind: str) -> np.ndarray:
        """What takes a reference function of this kind to the cells: (i, j, points, cells)."""
        if kind == "plain":
            return np.ones((1, 1, 1, len(self.cells)))
        if kind not in self._maps:
            above = self.cofactors if kind == "covariant" else self.jacobian
            above = np.ones((1, 1, 1, 1)) if kind == "density" else above
            self._maps[kind] = above / self.determinant
        return self._maps[kind]

    def pushed(self, kind: str, reference: np.ndarray) -> np.ndarray:
        """A reference function (components, points, cells) as it is in the cells."""
        if kind == "plain":
            return reference
        return np.asarray(np.einsum("ijqc,jqc->iqc", self.matrices(kind), reference))

    def pulled(self, kind: str, values: np.ndarray) -> np.ndarray:
        """The inverse of `pushed`, for the value of a function."""
        if kind == "plain":
            return values
        matrices = self.jacobian if kind == "covariant" else self.cofactors
        return np.asarray(np.einsum("ijqc,iqc->jqc", matrices, values))


def cell_rule(mesh: Mesh, order: int) -> Rule:
    """A rule of this order. Order 0 is the midpoint."""
    X, W = quadrature(mesh.dimension, len(mesh.shape.corners), max(order, 1))
    if order == 0:
        return Rule(mesh.shape.corners.mean(axis=0)[:, None], W.sum(keepdims=True))
    return Rule(X, W)


def chunks(
    mesh: Mesh,
    order: int | Rule,
    cells: np.ndarray | None = None,
    facets: np.ndarray | None = None,
    curved: bool = False,
) -> Iterator[Chunk]:
    """Cover all cells or the given ones, in order, or some facets, each from its first cell."""
    if facets is None:
        cells = np.arange(len(mesh.cells)) if cells is None else cells
        rule = order if isinstance(order, Rule) else cell_rule(mesh, order)
        yield from _split(mesh, cells, rule, curved)
        return
    assert not isinstance(order, Rule)
    cells = mesh.topology.facet_cells[facets, 0]
    corners = mesh.shape.corners[mesh.shape.facets].astype(float)
    X, normals = facet_quadrature(corners, order)
    for side in range(len(corners)):
        rule = Rule(X[:, side], np.linalg.norm(normals[:, side], axis=0), normals[:, side])
        here = mesh.topology.cell_facets[cells, side] == facets
        yield from _split(mesh, cells[here], rule, curved)


def _split(mesh: Mesh, cells: np.ndarray, rule: Rule, curved: bool) -> Iterator[Chunk]:
    size = max(_POINTS_IN_CHUNK // max(len(rule.W), 2), 1)
    for start in range(0, len(cells), size):
        yield Chunk(mesh, cells[start : start + size], rule, curved)
