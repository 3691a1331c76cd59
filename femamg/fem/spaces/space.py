"""Finite element spaces, numbered by the topology of the mesh."""

from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np
from scipy import sparse

from femamg.fem.elements.families import EXACT, LOWEST
from femamg.fem.elements.reference import reference_element
from femamg.fem.spaces import derivatives, unknowns
from femamg.fem.spaces.geometry import Chunk, Rule, chunks
from femamg.fem.spaces.orientation import Orientation, entity_turns
from femamg.kernels.runtime.threads import over, split
from femamg.mesh import Mesh


class Space:
    """The piecewise polynomials of one family and order on a mesh.

    The basis is hierarchical. First come the unknowns of lowest order, one for each vertex, edge,
    facet or cell, oriented as in `mesh.topology`. Then, in the slice `exact`, come the derivatives
    of the previous family's last unknowns, in the same order, and then the rest.

    Parameters
    ----------
    mesh : Mesh
    family : str
        "nodal" (Lagrange), "edge" (Nedelec), "facet" (Raviart-Thomas) or "cell" (discontinuous).
    order : int
        1 or 2. The lowest order of "cell" is constant in each cell.
    curved : bool, optional
        Whether cells keep their quadratic geometry. By default they do above the lowest order.

    Attributes
    ----------
    size : int
        The number of unknowns.
    cell_dofs : ndarray
        A row of unknowns for each cell, those of lowest order first.
    quadrature_order, data_order : int
        The orders of quadrature for matrices, and for sources and errors.

    Raises
    ------
    ValueError
        If the family or the order is unknown.

    Examples
    --------
    >>> from femamg.mesh import box_mesh
    >>> space = Space(box_mesh("triangle", 1), "edge", order=2)
    >>> space.size, space.lowest.size, space.exact
    (14, 5, slice(5, 10, None))
    """

    def __init__(
        self, mesh: Mesh, family: str, order: int = 1, *, curved: bool | None = None
    ) -> None:
        self.reference = reference_element(family, mesh.cell_type, order)
        self.family, self.order = family, self.reference.family.order
        self.curved = order > 1 if curved is None else curved
        self.mesh = mesh.curved() if self.curved else mesh
        self.quadrature_order, self.data_order = 2 * self.order, 2 * self.order + 3
        self.cell_dofs, ends = unknowns.numbered(self.reference, self.mesh.topology)
        self.size, self.exact = ends[-1], slice(ends[LOWEST], ends[EXACT])

    def __repr__(self) -> str:
        return f"<Space: {self.size} {self.family} unknowns of order {self.order}>"

    @cached_property
    def lowest(self) -> "Space":
        """The space of the first unknowns, on the same geometry."""
        return self if self.order == 1 else Space(self.mesh, self.family, curved=self.curved)

    def sibling(self, family: str) -> "Space":
        """Another family's space of the same order, on the same geometry."""
        return Space(self.mesh, family, self.order, curved=self.curved)

    def derivative(self) -> sparse.csr_array:
        """The gradient, curl or divergence as a matrix of 1 and -1, into the next family.

        In 2D, the gradient is also the rotated one, (d/dy, -d/dx), into "facet". Into "cell", an
        entry is the integral of the row's function times the derivative of the column's.
        """
        return derivatives.derivative_matrix(self)

    @cached_property
    def positions(self) -> np.ndarray:
        """The middle of each unknown's vertex, edge, face or cell, as (size, dimension)."""
        return unknowns.positions(self)

    def dofs_on(self, facets: np.ndarray) -> np.ndarray:
        """The unknowns that fix the trace on these facets, in rising order."""
        return unknowns.on_facets(self, facets)

    def interpolate(
        self, function: Callable[[np.ndarray], np.ndarray], dofs: np.ndarray | None = None
    ) -> np.ndarray:
        """All unknowns, or some, of the interpolant of a function that takes x[0], x[1], ....

        Those of lowest order are its values, circulations, fluxes or means.
        """
        return unknowns.interpolated(self, function, dofs)

    def chunks(
        self,
        order: int | Rule | None = None,
        cells: np.ndarray | None = None,
        facets: np.ndarray | None = None,
    ) -> Iterator[Chunk]:
        """All cells, some cells or some facets, in this space's geometry."""
        order = self.quadrature_order if order is None else order
        return chunks(self.mesh, order, cells, facets, self.curved)

    def on_all_chunks(
        self, work: Callable[[Chunk], None], order: int | None = None, *, threaded: bool
    ) -> None:
        """For work that writes to its own cells alone. A user's function may not bear threads."""

        def on_range(start: int, stop: int) -> None:
            for chunk in self.chunks(order, np.arange(start, stop)):
                work(chunk)

        over(split(count := len(self.mesh.cells), count * threaded), on_range)

    def orientation(self, cells: np.ndarray, inverse: bool = False) -> Orientation:
        """How the functions of these cells are made from those of the reference cell."""
        return Orientation(self.reference, self._turns.take(cells, axis=0), inverse)

    @cached_property
    def cell_signs(self) -> np.ndarray:
        """For the lowest order: -1 where a cell's edge or facet runs against the global one."""
        topology = self.mesh.topology
        if self.family in ("nodal", "cell"):
            return np.ones(self.lowest.cell_dofs.shape, np.int8)
        signs = topology.cell_edge_signs if self.family == "edge" else topology.cell_facet_signs
        return np.ascontiguousarray(signs())

    def holders(self) -> tuple[np.ndarray, np.ndarray]:
        """For each unknown, one cell that holds it and its place in that cell."""
        slots = np.zeros(self.size, np.int32)
        slots[self.cell_dofs.ravel()] = np.arange(self.cell_dofs.size, dtype=np.int32)
        return np.divmod(slots, self.cell_dofs.shape[1])

    @cached_property
    def _turns(self) -> np.ndarray:
        return entity_turns(self.reference, self.mesh.topology)
