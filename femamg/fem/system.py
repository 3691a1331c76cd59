"""Mesh and coefficients in, matrices out."""

import logging
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from femamg.fem.boundary import Key, boundary_values, dirichlet_parts
from femamg.fem.coefficients import Piecewise
from femamg.fem.field import Field
from femamg.fem.operators import DEFAULT_ALPHA, DEFAULT_BETA, Operator
from femamg.fem.sources import default_load_vector, load_vector
from femamg.fem.space import Space
from femamg.mesh import Mesh

logger = logging.getLogger("femamg")


@dataclass(frozen=True, eq=False)
class System:
    """A x = b on the free unknowns, with what `femamg.solver` needs beside A.

    G has a column for every vertex. C is None except for 3D grad-div, where it has a column,
    and G a row, for every edge. `coordinates` is None on a periodic mesh. `free` numbers the
    unknowns among all edges or facets, and `dirichlet_values` holds the others' values.
    """

    A: sparse.csr_array
    b: np.ndarray
    G: sparse.csr_array
    C: sparse.csr_array | None
    coordinates: np.ndarray | None
    space: Space
    free: np.ndarray
    dirichlet_values: np.ndarray

    @property
    def mesh(self) -> Mesh:
        return self.space.mesh

    def field(self, x: np.ndarray) -> Field:
        """The finite element function of a solution x, with its Dirichlet data."""
        if np.shape(x) != self.b.shape:
            raise ValueError(f"x must have shape {self.b.shape}, not {np.shape(x)}")
        dofs = self.dirichlet_values.astype(np.result_type(self.dirichlet_values, x))
        dofs[self.free] = x
        return Field(self.space, dofs)


def assemble(
    mesh: Mesh,
    problem: str = "curl-curl",
    alpha: Any = DEFAULT_ALPHA,
    beta: Any = DEFAULT_BETA,
    source: Any = None,
    dirichlet: Any = None,
    natural: Key | Iterable[Key] = (),
) -> System:
    """Discretize curl(alpha curl u) + beta u = source, or -grad(alpha div u) + beta u = source.

    A value is a constant, or a function of an array x whose x[0], x[1], ... are coordinates.
    A vector is a sequence of its components.

    alpha, beta, source: a value, or a mapping from regions to values in which the key None
        covers the rest. Unnamed cells have alpha = 1, beta = 0.01 and no source. With no
        source at all, a smooth one is used.
    dirichlet: the field on the outer boundary (zero if None), or a mapping from boundaries,
        which may be interior, to fields. The key None gives the default, and the value None
        takes it.
    natural: the boundaries that are not Dirichlet, or "all".
    """
    operator = Operator(mesh, problem, alpha, beta)
    space = operator.space
    current = None if source is None else Piecewise(mesh, "source", source, 0.0, vector=True)
    free, values = boundary_values(space, dirichlet_parts(mesh, dirichlet, natural))
    if not len(free):
        raise ValueError("every unknown lies on the Dirichlet boundary: refine the mesh")
    logger.info("assembling %s: %s unknowns", problem, f"{len(free):,}")
    load = default_load_vector(space) if current is None else load_vector(space, current)
    A = operator.matrix(free)
    b = _lifted(operator, load, values)[free]
    G, C = _incidence(space, free)
    return System(A, b, G, C, _coordinates(mesh), space, free, values)


def _lifted(operator: Operator, load: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Move the Dirichlet data to the right-hand side."""
    if not values.any():
        return load
    cells = np.flatnonzero((values != 0)[operator.space.cell_dofs].any(axis=1))
    return load - operator.matrix(cells=cells) @ values


def _incidence(space: Space, free: np.ndarray) -> tuple[sparse.csr_array, sparse.csr_array | None]:
    topology = space.mesh.topology
    if space.family == "facet" and space.mesh.dimension == 3:
        return topology.gradient(), topology.curl()[free]
    return topology.gradient()[free], None


def _coordinates(mesh: Mesh) -> np.ndarray | None:
    if mesh.periodic:
        return None
    coordinates = np.empty_like(mesh.points)
    coordinates[mesh.vertex_of] = mesh.points
    return coordinates
