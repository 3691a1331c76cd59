"""`solver(A)` on meshes and elements whose local eigenvectors mislead."""

import numpy as np
import pytest
import scipy.sparse as sp
from fem_cases import shuffled
from solver_cases import ALL_KINDS, inside, iterations, random_vector

import femamg
from femamg.fem import assemble
from femamg.mesh import box_mesh
from femamg.multigrid.near_kernel import recover_complex

SHAPES = {
    "flat": lambda x: x * [1.0, 0.01, 1.0][: x.shape[1]],
    "padded": lambda x: np.sinh(8 * x - 4),
    "layers in a corner": lambda x: np.column_stack([x[:, :2] ** 4, x[:, 2:]]),
}


def stretched(cell_type, shape):
    mesh = box_mesh(cell_type, 16 if cell_type in ("triangle", "quad") else 6)
    return shuffled(mesh.replace(points=SHAPES[shape](mesh.points)), 0)


def count(A, G=None, C=None):
    return iterations(femamg.solver(A, G, C=C), A, A @ random_vector(A))


def columns(N):
    """Each column as its rows and signs, whichever way it points."""
    N = sp.csc_array(N).sorted_indices()
    pairs = (np.split(part, N.indptr[1:-1]) for part in (N.indices, N.data))
    return {(*rows, *np.sign(v * v[0])) for rows, v in zip(*pairs, strict=True) if len(rows) > 1}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(("cell_type", "problem"), ALL_KINDS)
def test_stretched_cells_give_the_true_derivative(cell_type, problem, shape):
    s = assemble(stretched(cell_type, shape), problem, 1.0, 0.01)
    G, C = recover_complex(s.A)
    found, truth = (G, s.G) if C is None else (C, s.C)
    assert (abs(found.data) == 1).all()
    assert len(columns(found) ^ columns(truth)) <= 0.01 * len(columns(truth))


@pytest.mark.parametrize(("cell_type", "problem"), ALL_KINDS)
def test_stretched_cells_take_the_steps_of_the_true_derivative(cell_type, problem):
    s = assemble(stretched(cell_type, "padded"), problem, 1.0, 0.01)
    assert count(s.A) <= 1.5 * count(s.A, s.G, s.C)


def test_the_sharp_edges_of_a_duct_are_recovered():
    s = assemble(box_mesh("hexahedron", (3, 3, 40), (3, 3, 40)), "grad-div", 1.0, 1e-4)
    G, C = recover_complex(s.A)
    assert (G.shape, C.shape) == (s.G.shape, s.C.shape)


@pytest.mark.parametrize("cell_type", ["tetra", "hexahedron"])
def test_a_conductor_leaves_the_curls_around_it_right(cell_type):
    mesh = shuffled(box_mesh(cell_type, 8), 0).with_region("in", inside)
    s = assemble(mesh, "grad-div", 1.0, {None: 1e-2, "in": 1e7})
    stiff = s.A.diagonal() < 2 * np.median(s.A.diagonal())
    truth = s.C[:, abs(s.C).T @ ~stiff == 0]
    assert truth.shape[1] > s.C.shape[1] / 2
    assert columns(truth) <= columns(recover_complex(s.A)[1])


def padded_earth(n, growth, beta):
    """The long cells of the earth have several vectors of low energy at each vertex."""
    mesh = box_mesh("tetra", n)
    mesh = shuffled(mesh.replace(points=np.sinh(growth * (mesh.points - 0.5))), 0)
    mesh = mesh.with_region("earth", lambda x: x[2] < 0)
    return assemble(mesh, "curl-curl", 1.0, {None: 1e-6 * beta, "earth": beta})


def test_long_cells_in_a_conductor_leave_the_edges_their_directions():
    s = padded_earth(8, 12, 1e-3)
    assert columns(recover_complex(s.A)[0]) == columns(s.G)


@pytest.mark.parametrize(("n", "growth", "beta"), [(8, 10, 0.01j), (8, 12, 1e-3j), (12, 14, 1e-3j)])
def test_earth_and_air_take_the_steps_of_the_true_gradient(n, growth, beta):
    s = padded_earth(n, growth, beta)
    assert count(s.A) <= 1.25 * count(s.A, s.G)
