"""The solve along thin parts: where it acts, what it computes, and what it saves."""

import numpy as np
import pytest
from scipy.sparse.linalg import spsolve
from solver_cases import duct, grille, iterations, random_vector, solver_of, system_of

from femamg.fem import assemble
from femamg.mesh import box_mesh
from femamg.multigrid.algebra.incidence import Complex
from femamg.multigrid.algebra.sparse import Matrix
from femamg.multigrid.smoothers.thin_parts import DAMPING, ForestSolve, forest_faces, thin_faces

both_cells = pytest.mark.parametrize("cell_type", ["tetra", "hexahedron"])
both_methods = pytest.mark.parametrize("method", ["nodal", "auxiliary"])


def thin_share(s):
    ends = Matrix.from_scipy(s.G).rows.indices.reshape(-1, 2)
    cells = Complex(ends, s.G.shape[1], Matrix.from_scipy(s.C))
    return len(thin_faces(cells, np.diff(s.A.indptr) - 1)) / s.A.shape[0]


@both_cells
def test_parts_under_four_cells_across_are_thin(cell_type):
    assert thin_share(assemble(duct(cell_type, 3, 20), "grad-div")) == 1.0
    assert thin_share(assemble(box_mesh(cell_type, [9, 9, 1]), "grad-div")) == 1.0
    assert thin_share(system_of(cell_type, "grad-div", 10)) < 0.02


@both_cells
@pytest.mark.parametrize("beta", [1.0, 1j])
def test_the_solve_is_that_of_the_submatrix(cell_type, beta):
    s = assemble(grille(cell_type, 3), "grad-div", 1.0, beta)
    A, r = Matrix.from_scipy(s.A), random_vector(s.A).astype(s.A.dtype)
    leaves, loops = forest_faces(A, Matrix.from_scipy(s.C))
    faces = np.append(leaves, loops)
    assert len(set(faces)) == len(faces) == len(s.mesh.cells) - 1 + 9 and len(leaves) > len(loops)
    expected, x = np.zeros((2, len(r)), r.dtype)
    expected[faces] = DAMPING * spsolve(s.A[faces][:, faces].tocsc(), r[faces])
    ForestSolve(A.select(faces), faces, len(leaves), 1e-16).presmooth(x, r)
    assert np.linalg.norm(x - expected) <= 1e-8 * np.linalg.norm(expected)


@both_cells
@both_methods
@pytest.mark.parametrize("beta", [0.0, 1.0, 1j])
def test_a_duct_two_cells_across(cell_type, method, beta):
    s = assemble(duct(cell_type, 2), "grad-div", 1.0, beta)
    assert iterations(solver_of(s, method), s.A, s.A @ random_vector(s.A)) <= 15


@both_cells
@both_methods
@pytest.mark.parametrize("beta", [0.0, 1.0])
def test_a_grille(cell_type, method, beta):
    s = assemble(grille(cell_type, 6), "grad-div", 1.0, beta)
    assert iterations(solver_of(s, method), s.A, s.A @ random_vector(s.A)) <= 32


@both_methods
def test_the_field_is_right_where_the_residual_hardly_shows_a_curl(method):
    """Without damping, the error is a tenth."""
    s = assemble(duct("tetra", 3, 100), "grad-div", 1.0, 1e-6, source=lambda x: np.cos(3 * x))
    exact = spsolve(s.A.tocsc(), s.b)
    error = solver_of(s, method).solve(s.b, rtol=1e-8).x - exact
    assert error @ s.mass @ error <= 1e-3**2 * (exact @ s.mass @ exact)


def test_auto_takes_auxiliary_if_all_is_thin():
    assert (
        solver_of(assemble(grille("tetra", 6), "grad-div", 1.0, 1.0), "auto").method == "auxiliary"
    )
