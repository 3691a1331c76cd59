"""Nedelec velocities and nodal pressures, on any mesh.

A is (curl u, curl v) and B is (u, grad q), so the normal velocity of a wall is a natural
condition. The tangential one is imposed by Nitsche's method.
"""

from typing import Any

import numpy as np
from scipy import sparse
from skfem import BilinearForm, DiscreteField, LinearForm

from femamg.fem.data.sources import load_vector
from femamg.fem.problems.operators import inner
from femamg.fem.problems.stokes import StokesForm, real
from femamg.fem.spaces.forms import assemble_matrix
from femamg.fem.spaces.geometry import Chunk, chunks
from femamg.fem.spaces.integrals import weighted_matrix, weighted_vector
from femamg.fem.spaces.space import Space
from femamg.fem.stokes.scheme import Scheme, Velocity, boundary_load, cross
from femamg.mesh import Mesh

# A is semidefinite from 1 on in a simplex of any shape; the rest is room for distorted cells.
_PENALTY = 3.0
_FLAT = 15.0


def _wall_load(v: DiscreteField, w: Any, velocity: np.ndarray) -> np.ndarray:
    return inner(cross(w.n, velocity), np.asarray(w.penalty / w.h) * cross(w.n, v) - v.curl)


def _nitsche(u: DiscreteField, v: DiscreteField, w: Any) -> np.ndarray:
    return np.asarray(_wall_load(v, w, u) - inner(u.curl, cross(w.n, v)))


class EdgeScheme(Scheme):
    """One unknown is the circulation along an edge."""

    name = "edge"

    def __init__(self, form: StokesForm) -> None:
        super().__init__(form)
        mesh, viscosity = form.mesh, form.uniform_viscosity
        self.space = edges = Space(mesh, "edge")
        self.pressures = nodes = Space(mesh, "nodal")
        boundary = mesh.topology.boundary_facets
        exposed = np.bincount(mesh.topology.facet_cells[boundary, 0], minlength=len(mesh.cells))

        def penalty(chunk: Chunk) -> np.ndarray:
            return _PENALTY * exposed[chunk.cells, None]

        # Gradients of linear functions are constant, so the midpoint is exact in a simplex.
        order = 0 if mesh.cell_type in ("triangle", "tetra") else 2
        A = weighted_matrix(edges, stiffness=1.0, order=order)
        if len(boundary):
            A += assemble_matrix(BilinearForm(_nitsche), edges, facets=boundary, penalty=penalty)
        slip = LinearForm(lambda v, w: _wall_load(v, w, w.g))
        self.A = viscosity * A
        self.f = viscosity * boundary_load(slip, edges, form.walls, penalty=penalty)
        self.embedding, self.lift = sparse.eye_array(edges.size, format="csr"), np.zeros(edges.size)

        self.pressure_lift, free = np.zeros(nodes.size), np.ones(nodes.size, bool)
        for facets, pressure in form.outlets:
            fixed = nodes.dofs_on(facets)
            values = real(nodes.interpolate(pressure, fixed), pressure.name)
            self.pressure_lift[fixed], free[fixed] = values - self.ambient, False
        self.pressure_embedding = sparse.eye_array(nodes.size, format="csr")[:, free]
        self.volumes = weighted_vector(nodes, value=1.0, order=order)
        gradient = BilinearForm(lambda u, q, _: inner(u, q.grad))
        B = assemble_matrix(gradient, edges, nodes, order=order)
        g = boundary_load(LinearForm(lambda q, w: inner(w.g, w.n) * q), nodes, form.walls)
        self.f += load_vector(edges, form.source) - self.pressure_lift @ B
        self.B, self.g = B[free], g[free]
        self._at_outlet = ~free, B[~free], g[~free]
        if share := _flat_share(mesh):
            self.notes = (
                f"{share:.0%} of the cells are flat simplices, across which the edge scheme's "
                "velocity is coarse; order 2 is far more accurate there",
            )

    def flux(self, velocity: Velocity, facets: np.ndarray) -> float:
        """Through an outlet, what the continuity equations of its nodes leave over.

        So the fluxes balance exactly, which the normal velocity of edge elements does not.
        """
        nodes, B, g = self._at_outlet
        parts = np.intersect1d(facets, self.outlet), self.outlet
        here, whole = (weighted_vector(self.pressures, value=1.0, facets=f)[nodes] for f in parts)
        leaving = float(here / whole @ (B @ velocity.dofs - g))
        return leaving + super().flux(velocity, np.setdiff1d(facets, self.outlet))

    def gradient(self) -> sparse.csr_array:
        return sparse.csr_array(self.space.mesh.topology.gradient() @ self.pressure_embedding)

    def uniform_flows(self) -> np.ndarray:
        mesh = self.space.mesh
        cells, places = self.space.holders()
        start, end = mesh.cells[cells[:, None], mesh.shape.edges[places]].T
        signs = self.space.cell_signs[cells, places, None]
        return np.asarray((mesh.points[end] - mesh.points[start]) * signs)


def _flat_share(mesh: Mesh) -> float:
    """The share of flat simplices, if it counts. Shear along one leaks into the crosswise flow."""
    if mesh.cell_type not in ("triangle", "tetra"):
        return 0.0
    flat = 0
    for chunk in chunks(mesh, 0):
        # The product of the norms of J and of its inverse is at least the dimension.
        norms = [np.linalg.norm(M, axis=(0, 1)) for M in (chunk.jacobian, chunk.cofactors)]
        flat += int((norms[0] * norms[1] > _FLAT * abs(chunk.determinant)).sum())
    return flat / len(mesh.cells) if flat > 0.05 * len(mesh.cells) else 0.0
