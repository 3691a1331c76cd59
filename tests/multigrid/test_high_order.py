"""The solver at second order, and on other codes' high-order matrices."""

from functools import cache

import numpy as np
import pytest
import scipy.sparse as sp
from fem_cases import CELL_TYPES, PROBLEMS, direct, distorted
from simplex_elements import nodal_system
from solver_cases import inside, iterations, random_vector

import femamg
from femamg.fem import assemble
from femamg.mesh import box_mesh
from femamg.multigrid.algebra.sparse import Matrix
from femamg.multigrid.high_order.relaxation import star_patches
from femamg.multigrid.high_order.visits import chebyshev_lengths

# Cells to a side, for a few thousand unknowns and for several times as many.
SIDES = {"triangle": (16, 48), "quad": (16, 48), "tetra": (5, 9), "hexahedron": (5, 9)}
KINDS = [(c, p) for c in CELL_TYPES for p in PROBLEMS if p == "curl-curl" or c in CELL_TYPES[2:]]


def solver_of(s, **options):
    return femamg.solver(s.A, s.G, C=s.C, coordinates=s.coordinates, **options)


def count(A, G=None, C=None):
    return iterations(femamg.solver(A, G, C=C), A, A @ random_vector(A))


@pytest.mark.parametrize(("cell_type", "problem"), KINDS)
def test_iterations_do_not_grow(cell_type, problem):
    systems = [assemble(distorted(cell_type, n), problem, 1, 1, order=2) for n in SIDES[cell_type]]
    small, large = (iterations(solver_of(s), s.A, s.b) for s in systems)
    assert large <= min(35, 1.3 * small)


@pytest.mark.parametrize(
    ("cell_type", "problem", "side"), [("quad", "curl-curl", 96), ("hexahedron", "grad-div", 20)]
)
def test_chebyshev_steps_keep_the_count_low_where_the_lowest_order_sets_it(
    cell_type, problem, side
):
    s = assemble(box_mesh(cell_type, side), problem, 1, 0, order=2)
    ml = solver_of(s)
    accelerated = iterations(ml, s.A, s.b)
    ml.levels[0].step_lengths = ()
    assert accelerated <= min(9, iterations(ml, s.A, s.b) - 1)


@pytest.mark.parametrize("visits", [2, 3, 4])
def test_chebyshev_steps_leave_the_error_that_is_asked(visits):
    t, lengths = np.linspace(0, 1, 10_001), chebyshev_lengths(visits, 0.2)
    left = np.prod([1 - length * t for length in lengths], axis=0)
    assert abs(left[t >= 1 / max(lengths)]).max() == pytest.approx(0.2, rel=1e-4)


@pytest.mark.parametrize("beta", [0, 100j, {None: 0, "core": 1e3j}], ids=str)
@pytest.mark.parametrize(("cell_type", "problem"), KINDS)
def test_beta_may_be_zero_or_complex(cell_type, problem, beta):
    mesh = distorted(cell_type, SIDES[cell_type][0] + 1).with_region("core", inside)
    s = assemble(mesh, problem, 1, beta, order=2)
    assert iterations(solver_of(s), s.A, s.A @ random_vector(s.A)) <= 35


@pytest.mark.parametrize(("cell_type", "problem"), KINDS)
def test_periodic_meshes(cell_type, problem):
    mesh = distorted(cell_type, SIDES[cell_type][0], periodic=True)
    s = assemble(mesh, problem, 1, 1, order=2)
    assert iterations(solver_of(s), s.A, s.A @ random_vector(s.A)) <= 35


@pytest.mark.parametrize("options", [{}, {"method": "auxiliary"}, {"smoother": "hiptmair"}])
def test_the_field_is_that_of_a_direct_solve_and_the_next_level_is_order_one(options):
    mesh = distorted("tetra", 3)
    s, lowest = (assemble(mesh, beta=1, natural="x_min", order=order) for order in (2, 1))
    ml = solver_of(s, **options)
    found = s.field(ml.solve(s.b, rtol=1e-11).x).at_midpoints()[0]
    assert found == pytest.approx(direct(s).at_midpoints()[0], abs=1e-9)
    assert np.sort(ml.levels[1].A.diagonal()) == pytest.approx(np.sort(lowest.A.diagonal()))


SHAPES = {
    "flat": lambda x: x * [1.0, 0.04, 1.0][: x.shape[1]],
    "padded": lambda x: np.sinh(8 * x - 4),
    "layers in a corner": lambda x: np.column_stack([x[:, :2] ** 4, x[:, 2:]]),
}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(("cell_type", "problem"), KINDS)
def test_stretched_cells(cell_type, problem, shape):
    mesh = box_mesh(cell_type, SIDES[cell_type][0] + 1)
    mesh = mesh.replace(points=SHAPES[shape](mesh.points))
    for beta in (1, 0)[: 1 + (problem == "curl-curl")]:
        s = assemble(mesh, problem, 1, beta, order=2)
        assert count(s.A, s.G, s.C) <= 40


@pytest.mark.parametrize("cell_type", CELL_TYPES)
def test_a_star_holds_the_functions_that_vanish_outside_its_cells(cell_type):
    mesh = box_mesh(cell_type, 3, periodic=True)
    s, n = assemble(mesh, beta=1, order=2), len(mesh.topology.edges)
    at_vertex = abs(s.G[:n, [0]]).T
    edges, touched, P = map(Matrix.from_scipy, (at_vertex, s.A[:n], sp.eye_array(len(s.b), n)))
    touched = touched.with_data(np.ones(touched.rows.nnz))
    _, members = star_patches(edges, touched, P, np.ones(len(s.b), bool))
    outside = np.flatnonzero((mesh.vertex_of[mesh.cells] != 0).all(axis=1))
    mass = assemble(mesh.replace(regions={"out": outside}), beta={None: 1, "out": 2}, order=2).A
    assert sorted(members) == list(np.flatnonzero(np.isclose((mass - s.A).diagonal(), 0, 0, 1e-10)))


# name: cell type, cells to a side, and the degree of the form, that of the space and its fullness
SPACES = {
    "full linear": ("tetra", 7, (1, 1, True)),
    "second order": ("tetra", 5, (1, 2, False)),
    "third order": ("tetra", 3, (1, 3, False)),
    "BDM1": ("tetra", 5, (2, 1, True)),
    "RT2": ("tetra", 5, (2, 2, False)),
    "third order in triangles": ("triangle", 12, (1, 3, False)),
}


@cache
def nodal(name, natural=False, n=None):
    cell_type, side, space = SPACES[name]
    K, M, G, C, _ = nodal_system(distorted(cell_type, n or side), *space, natural)
    return K + M, G, C


@pytest.mark.parametrize("natural", [False, True])
@pytest.mark.parametrize("name", SPACES)
def test_nodal_bases_with_their_gradient_and_without(name, natural):
    A, G, C = nodal(name, natural)
    assert count(A, G, C) <= 35
    assert count(A) <= 45


@pytest.mark.parametrize(("cell_type", "problem"), KINDS)
def test_hierarchical_bases_from_the_matrix_alone(cell_type, problem):
    s = assemble(distorted(cell_type, SIDES[cell_type][0]), problem, 1, 1, natural="x_min", order=2)
    order = np.random.default_rng(0).permutation(len(s.b))
    assert count(s.A[order][:, order]) <= 45


@pytest.mark.parametrize("natural", [False, True])
def test_the_full_linear_space_in_a_hierarchical_basis(natural):
    """NGSolve's first order: the lowest one, and the gradients of the edges' bubbles."""
    s = assemble(distorted("tetra", 7), beta=1, natural="all" if natural else (), order=2)
    kept = np.flatnonzero(abs(s.G).sum(axis=1))
    A = s.A[kept][:, kept]
    assert count(A, s.G[kept]) <= 25
    assert count(A) <= 45


def test_bdm1_does_not_grow_from_the_matrix_alone():
    assert count(nodal("BDM1", n=10)[0]) <= count(nodal("BDM1")[0]) + 4


def test_the_near_kernel_from_the_matrix_alone_has_no_curl():
    mesh = distorted("tetra", 5)
    K, M, *_ = nodal_system(mesh, 1, 2)
    N = femamg.solver(K + 1e-3 * M).levels[0].N
    energy = (N * (K @ N)).sum(axis=0) / (K.diagonal() @ N.power(2))
    assert (energy < 1e-6).sum() == 9**3  # the inner nodes of second order


@pytest.mark.parametrize("natural", [(), "all"], ids=["Dirichlet", "natural"])
@pytest.mark.parametrize("beta", [1e-2, 1e-4j, 1j, 100j, 1e4j])
@pytest.mark.parametrize("cell_type", ["tetra", "hexahedron"])
def test_a_conductor_in_air_from_the_matrix_alone(cell_type, beta, natural):
    mesh = distorted(cell_type, 6).with_region("core", inside)
    s = assemble(mesh, "curl-curl", 1, {None: 0, "core": beta}, natural=natural, order=2)
    assert count(s.A) <= max(20, 1.5 * count(s.A, s.G))


@pytest.mark.parametrize("factor", [1, -1j])
def test_either_part_of_a_complex_matrix_may_be_the_stiffness(factor):
    K, M, *_ = nodal_system(distorted("tetra", 5), 1, 2)
    assert count(factor * (K + 100j * M)) <= 35


def test_no_vertex_of_hexahedra_is_missed_from_the_matrix_alone():
    s = assemble(distorted("hexahedron", 7), beta=1, order=2)
    assert count(s.A) <= 1.5 * count(s.A, s.G)


def test_null_vectors_on_long_cells_are_exact_from_the_matrix_alone():
    mesh = box_mesh("tetra", 7)
    s = assemble(mesh.replace(points=SHAPES["layers in a corner"](mesh.points)), beta=0, order=2)
    assert count(s.A) <= 15
