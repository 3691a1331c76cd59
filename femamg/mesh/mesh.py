"""The mesh that the finite element layer works on."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from femamg.mesh.shapes import shape_of
from femamg.mesh.topology import Topology


class Mesh:
    """Cells of one type, with named regions and boundaries. Treat it as read-only.

    points: (n, dimension) coordinates.
    cells: rows of point indices in VTK corner order, of either orientation.
    regions: name -> cell indices. Regions may overlap.
    boundaries: name -> facets as rows of point indices. A boundary may be interior.
    vertex_of: the logical vertex of each point, numbered from 0 without gaps. Points share
        one only in a periodic mesh.
    region_numbers, boundary_numbers: the number that a file gives a group -> its name.
    parents: for a refined mesh, the averaging matrix with points = parents @ coarse points.
    """

    def __init__(
        self,
        points: ArrayLike,
        cells: ArrayLike,
        cell_type: str,
        regions: Mapping[str, ArrayLike] | None = None,
        boundaries: Mapping[str, ArrayLike] | None = None,
        vertex_of: ArrayLike | None = None,
        *,
        region_numbers: Mapping[int, str] | None = None,
        boundary_numbers: Mapping[int, str] | None = None,
        parents: sparse.csr_array | None = None,
    ) -> None:
        self.cell_type = cell_type
        self.shape = shape_of(cell_type)
        self.points = _coordinates(points, cell_type)
        n = len(self.points)
        self.cells = _indices("cells", cells, n, len(self.shape.corners))
        if not len(self.cells):
            raise ValueError("a mesh needs at least one cell")
        self.regions = {
            str(name): _indices(f"region {name!r}", members, len(self.cells))
            for name, members in (regions or {}).items()
        }
        self.boundaries = {
            str(name): _indices(f"boundary {name!r}", facets, n, self.shape.facets.shape[1])
            for name, facets in (boundaries or {}).items()
        }
        self.vertex_of = _vertices(vertex_of, n)
        self.region_numbers = dict(region_numbers or {})
        self.boundary_numbers = dict(boundary_numbers or {})
        self.parents = parents

    @property
    def dimension(self) -> int:
        return self.shape.dimension

    @property
    def periodic(self) -> bool:
        return self.topology.n_vertices < len(self.points)

    @cached_property
    def topology(self) -> Topology:
        return Topology(self.cells, self.cell_type, self.vertex_of)

    def region(self, key: str | int) -> np.ndarray:
        """The cells of the region with this name or number."""
        return _select("region", key, self.regions, self.region_numbers)

    def boundary(self, key: str | int) -> np.ndarray:
        """The facets of the boundary with this name or number, as rows of point indices."""
        return _select("boundary", key, self.boundaries, self.boundary_numbers)

    def facet_points(self, facets: np.ndarray) -> np.ndarray:
        """The points of these facets of the topology, in the order of their first cell."""
        cells = self.topology.facet_cells[facets, 0]
        sides = (self.topology.cell_facets[cells] == np.asarray(facets)[:, None]).argmax(axis=1)
        return self.cells[cells[:, None], self.shape.facets[sides]]

    def with_boundary(self, name: str, where: Callable[[np.ndarray], ArrayLike]) -> "Mesh":
        """A copy with a boundary of the outer facets whose midpoints satisfy `where`.

        As in scikit-fem, `where` takes an array x of shape (dimension, count), so that x[0]
        is the first coordinate: `mesh.with_boundary("outlet", lambda x: x[0] > 34.99)`.
        """
        facets = self.facet_points(self.topology.boundary_facets)
        chosen = _chosen(f"boundary {name!r}", self.points[facets].mean(axis=1), where)
        return self.replace(boundaries={**self.boundaries, name: facets[chosen]})

    def with_region(self, name: str, where: Callable[[np.ndarray], ArrayLike]) -> "Mesh":
        """A copy with a region of the cells whose midpoints satisfy `where`."""
        midpoints = sum(self.points[corner] for corner in self.cells.T) / self.cells.shape[1]
        chosen = _chosen(f"region {name!r}", midpoints, where)
        return self.replace(regions={**self.regions, name: chosen})

    def replace(self, **changes: Any) -> "Mesh":
        """A copy with other values for some arguments: `mesh.replace(points=2 * mesh.points)`."""
        arguments = {name: getattr(self, name) for name in _ARGUMENTS}
        mesh = Mesh(**(arguments | changes))
        if not changes.keys() & {"cells", "cell_type", "vertex_of"}:
            mesh.topology = self.topology
        return mesh

    def __repr__(self) -> str:
        return (
            f"<Mesh of {len(self.cells)} {self.cell_type} cells on {len(self.points)} points; "
            f"regions {list(self.regions)}, boundaries {list(self.boundaries)}>"
        )


_ARGUMENTS = (
    *("points", "cells", "cell_type", "regions", "boundaries", "vertex_of"),
    *("region_numbers", "boundary_numbers", "parents"),
)


def _coordinates(points: ArrayLike, cell_type: str) -> np.ndarray:
    array = np.require(points, np.float64, ["C", "W"])
    dimension = shape_of(cell_type).dimension
    if array.ndim != 2 or array.shape[1] != dimension:
        raise ValueError(
            f"points must have shape (n, {dimension}) for {cell_type} cells, not {array.shape}"
        )
    if not np.isfinite(array).all():
        raise ValueError("points hold NaN or infinity")
    return array


def _indices(what: str, values: ArrayLike, limit: int, width: int | None = None) -> np.ndarray:
    array = np.asarray(values)
    trailing = () if width is None else (width,)
    if array.size == 0:
        return np.empty((0, *trailing), np.int32)
    if array.dtype.kind not in "iu":
        raise ValueError(f"{what} must hold integers, not {array.dtype}")
    if array.ndim == 0 or array.shape[1:] != trailing:
        raise ValueError(f"{what} must have shape (n,{width or ''}), not {array.shape}")
    if array.min() < 0 or array.max() >= limit:
        raise ValueError(f"{what} must hold indices from 0 to {limit - 1}")
    return np.require(array, np.int32, ["C", "W"])


def _vertices(vertex_of: ArrayLike | None, n: int) -> np.ndarray:
    if vertex_of is not None:
        vertices = _indices("vertex_of", vertex_of, n)
        if len(vertices) != n or not np.bincount(vertices).all():
            raise ValueError(f"vertex_of must give each of the {n} points a number, without gaps")
        if vertices.max() < n - 1:
            return vertices
    return np.arange(n, dtype=np.int32)


def _select(
    kind: str, key: str | int, groups: dict[str, np.ndarray], numbers: dict[int, str]
) -> np.ndarray:
    name = str(key)
    if name not in groups:
        name = {str(number): name for number, name in numbers.items()}.get(name, name)
    if name in groups:
        if not len(groups[name]):
            held = "cells" if kind == "region" else "facets"
            raise ValueError(f"{kind} {name!r} holds no {held}, so selecting it would do nothing")
        return groups[name]
    if not groups:
        raise ValueError(f"unknown {kind} {str(key)!r}: the mesh has no named or numbered {kind}")
    aliases = {name: f" ({number})" for number, name in numbers.items() if name != str(number)}
    choices = ", ".join(name + aliases.get(name, "") for name in groups)
    raise ValueError(f"unknown {kind} {str(key)!r}; choose from {choices}")


def _chosen(
    what: str, midpoints: np.ndarray, where: Callable[[np.ndarray], ArrayLike]
) -> np.ndarray:
    answer = np.asarray(where(midpoints.T))
    if answer.shape != (len(midpoints),):
        raise ValueError(
            f"the condition for {what} gets coordinates x of shape {midpoints.T.shape}, with x[0] "
            f"the first, and must return one value for each column, not shape {answer.shape}"
        )
    if not answer.any():
        raise ValueError(f"the condition for {what} selects nothing")
    return np.flatnonzero(answer)
