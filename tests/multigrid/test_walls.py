"""`auxiliary` stiffens the potentials of Dirichlet walls on the bounding box, and no others."""

import numpy as np
import pytest
from solver_cases import ALL_KINDS, SIZES, iterations, solver_of, system_of

import femamg
from femamg.fem import assemble
from femamg.kernels.runtime.lanes import LANES
from femamg.mesh import box_mesh
from femamg.multigrid.coarsening import walls
from femamg.multigrid.coarsening.vector_fields import POTENTIAL


def potentials(s):
    """The solver's matrix of the potentials, and the plain N'AN, both in the solver's order."""
    first, second = solver_of(s, "auxiliary").levels[:2]
    if s.C is not None:
        return first.side.A.to_scipy().toarray(), (first.N.T @ s.A @ first.N).toarray()
    lane = np.s_[POTENTIAL::LANES]
    return second.A[lane, lane].toarray(), (first.N.T @ s.A @ first.N).toarray()


def node_points(s):
    """The coordinates in the solver's order: G'G is positive on its diagonal alone."""
    N = solver_of(s, "auxiliary").levels[0].N
    return s.coordinates[(s.G.T @ N).toarray().argmax(axis=0)]


def electrodes(cell_type):
    """Two Dirichlet patches on the floor, with one long cell between them."""
    mesh = box_mesh(cell_type, [7, 8, 4], [5.0, 1.0, 1.0])
    mesh = mesh.with_boundary("bare", lambda x: (x[2] > 1e-9) | (abs(x[0] - 2.5) < 0.36))
    return assemble(mesh, "curl-curl", 1.0, 1e-3, natural="bare"), lambda x: x[0] < 2.5


def slab(cell_type):
    """Two Dirichlet lids, one cell apart."""
    mesh = box_mesh(cell_type, [12, 6, 1], [1.0, 3.0, 0.1])
    mesh = mesh.with_boundary(
        "rim", lambda x: (abs(x[0] - 0.5) > 0.499) | (abs(x[1] - 1.5) > 1.499)
    )
    return assemble(mesh, "curl-curl", 1.0, 1e-3, natural="rim"), lambda x: x[2] > 0.05


def gap(cell_type):
    """A cavity, one cell from the outer wall."""
    return system_of(cell_type, "curl-curl", 8, "gap"), lambda x: abs(x - 0.5).max(axis=0) < 0.5


@pytest.mark.parametrize(("cell_type", "problem"), ALL_KINDS)
def test_what_is_added_is_semidefinite(cell_type, problem):
    used, plain = potentials(
        assemble(box_mesh(cell_type, 6 if cell_type == "tetra" else 7), problem)
    )
    energies = np.linalg.eigvalsh(used - plain)
    assert energies[-1] > 0.1 * abs(plain).max()
    assert energies[0] > -1e-12 * energies[-1]


@pytest.mark.parametrize("cell_type", ["tetra", "hexahedron"])
@pytest.mark.parametrize("make", [electrodes, slab, gap])
def test_each_wall_keeps_a_potential_of_its_own(cell_type, make):
    s, is_live = make(cell_type)
    used, plain = potentials(s)
    voltage = 1.0 * is_live(node_points(s).T)
    assert 0.0 < voltage @ plain @ voltage < 0.1 * abs(plain).max()
    assert voltage @ used @ voltage == pytest.approx(voltage @ plain @ voltage, rel=1e-6)


@pytest.mark.parametrize(("cell_type", "problem"), ALL_KINDS)
def test_a_natural_boundary_is_left_alone(cell_type, problem):
    used, plain = potentials(
        assemble(
            box_mesh(cell_type, 6 if cell_type == "tetra" else 7), problem, 1.0, 1.0, natural="all"
        )
    )
    assert abs(used - plain).max() < 1e-9 * abs(plain).max()


def test_an_inner_wall_is_left_alone():
    s = system_of("tetra", "curl-curl", 8, "cavity")
    used, plain = potentials(s)
    is_changed = (abs(used - plain) > 1e-9 * abs(plain).max()).any(axis=0)
    assert is_changed.any() and (abs(node_points(s)[is_changed] - 0.5).max(axis=1) == 0.5).all()


@pytest.mark.parametrize(("cell_type", "problem"), ALL_KINDS)
def test_it_saves_iterations_in_any_units(cell_type, problem, monkeypatch):
    s = assemble(box_mesh(cell_type, SIZES[cell_type]), problem, 1.0, 0.01)

    def count(x):
        ml = femamg.solver(s.A, s.G, C=s.C, coordinates=x, method="auxiliary")
        return iterations(ml, s.A, rtol=1e-7)

    stiffened = count(s.coordinates)
    assert count(1e-9 * (s.coordinates - 30.0)) == stiffened
    monkeypatch.setattr(walls, "_FLAT", -1.0)
    assert stiffened < count(s.coordinates)
