"""What a discretization of Stokes flow provides."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import ClassVar

import numpy as np
from scipy import sparse
from skfem import LinearForm

from femamg.fem.data.boundary import Parts
from femamg.fem.data.coefficients import Function
from femamg.fem.output.field import Field
from femamg.fem.problems.stokes import StokesForm, real
from femamg.fem.spaces.forms import assemble_vector
from femamg.fem.spaces.geometry import Chunk
from femamg.fem.spaces.space import Space
from femamg.fem.stokes.lagrange import NodalVelocity

Velocity = Field | NodalVelocity


class Scheme(ABC):
    """A u + B'p = f and B u = g.

    The velocity has the unknowns `embedding @ u + lift`, of `space`. The pressure has
    `pressure_embedding @ p + pressure_lift`, of `pressures`, whose lumped mass is `volumes`.
    It is counted from `ambient`, so that a small drop is not lost beside a large pressure.
    """

    name: ClassVar[str]
    order: ClassVar[int] = 1
    space: Space
    pressures: Space
    A: sparse.csr_array
    B: sparse.csr_array
    f: np.ndarray
    g: np.ndarray
    embedding: sparse.csr_array
    lift: np.ndarray
    pressure_embedding: sparse.csr_array
    pressure_lift: np.ndarray
    volumes: np.ndarray
    notes: tuple[str, ...] = ()

    def __init__(self, form: StokesForm) -> None:
        self.walls, self.outlets, self.outlet = form.walls, form.outlets, form.outlet
        self.mesh, self.ambient = form.mesh, 0.0
        for facets, pressure in self.outlets[:1]:
            place = form.mesh.points[form.mesh.facet_points(facets[:1])].mean(axis=1)
            self.ambient = real(pressure(place.T[..., None]), pressure.name).item()

    @abstractmethod
    def uniform_flows(self) -> np.ndarray:
        """One column for each axis, with the unknowns of a unit flow along it."""

    def velocity(self, dofs: np.ndarray) -> Velocity:
        return Field(self.space, dofs)

    def velocity_error(self, velocity: Velocity, exact: Function) -> float:
        """The distance from a function in the scheme's L2 norm."""
        return velocity.l2_error(exact.value)

    def sample_pressure(self, exact: Function) -> np.ndarray:
        """The values of a function where the pressure unknowns lie."""
        return np.asarray(exact(self.pressures.positions.T[:, None])[0])

    def gradient(self) -> sparse.csr_array | None:
        """The velocity unknowns of each pressure's gradient, if that is a velocity."""
        return None

    def vertex_weights(self) -> sparse.csr_array:
        """The values of the vertices' hat functions where the velocity unknowns lie."""
        mesh = self.space.mesh
        corners = mesh.vertex_of[local_entities(self.space)][self.embedding.tocsc().indices]
        count, width = corners.shape
        arrays = np.full(corners.size, 1 / width), corners.ravel(), width * np.arange(count + 1)
        return sparse.csr_array(arrays, (count, mesh.topology.n_vertices))

    def flux(self, velocity: Velocity, facets: np.ndarray) -> float:
        """The flow out of the first cell of each facet. A wall lets through what its data say."""
        total = 0.0
        for wall, data in self.walls:
            total += self._integral(data.over, np.intersect1d(facets, wall))
            facets = np.setdiff1d(facets, wall)
        return total + self._integral(lambda chunk: velocity._on(chunk)[0], facets)

    def _integral(self, velocity: Callable[[Chunk], np.ndarray], facets: np.ndarray) -> float:
        chunks = self.space.chunks(self.space.data_order, facets=facets)
        return float(sum((velocity(chunk) * chunk.normals.mT).sum() for chunk in chunks))


def cross(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """a x b, which in 2D is a scalar."""
    a, b = np.asarray(a), np.asarray(b)
    return np.asarray(a[0] * b[1] - a[1] * b[0] if len(a) == 2 else np.cross(a, b, axis=0))


def boundary_load(
    form: LinearForm,
    space: Space,
    parts: Parts,
    offset: float = 0.0,
    order: int | None = None,
    **fields: Callable[[Chunk], np.ndarray],
) -> np.ndarray:
    """The sum over walls or outlets of a form that finds their data, less `offset`, in w.g."""
    load = np.zeros(space.size)
    for facets, data in parts:
        if offset or not data.vanishes(space.mesh.dimension):

            def values(chunk: Chunk, data: Function = data) -> np.ndarray:
                return np.asarray(real(data.over(chunk), data.name) - offset)

            given = {"g": values, **fields}
            load += assemble_vector(
                form, space, order=order or space.data_order, cells=None, facets=facets, **given
            )
    return load


def local_entities(space: Space) -> np.ndarray:
    """The points of each edge or facet of the space, as one cell that holds it has them."""
    cells, places = space.holders()
    return np.asarray(space.mesh.cells[cells[:, None], space.reference.entities[places]])
