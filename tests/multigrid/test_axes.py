"""The axes of the auxiliary-space method follow the model, however it lies in space."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from solver_cases import iterations, mesh_of, solver_of, system_of

import femamg
from femamg.fem import assemble
from femamg.mesh import box_mesh
from femamg.multigrid.algebra.incidence import Complex
from femamg.multigrid.algebra.sparse import Matrix
from femamg.multigrid.algebra.symmetric import SymmetricMatrix
from femamg.multigrid.coarsening import walls
from femamg.multigrid.coarsening.axes import along_best_axes, sampled_tensors


def turn(dimension):
    R = Rotation.from_euler("zy", [35, 25 * (dimension == 3)], degrees=True).as_matrix()
    return R[:dimension, :dimension]


def tensors_of(s, count):
    ends = Matrix.from_scipy(s.G).rows.indices.reshape(-1, 2)
    cells = Complex(np.where(s.G.data[::2, None] < 0, ends, ends[:, ::-1]), s.G.shape[1])
    return sampled_tensors(SymmetricMatrix.from_scipy(s.A), cells, s.coordinates, count)


def test_the_blocks_are_those_of_a_plain_product():
    s = system_of("tetra", "curl-curl", n=4, natural="all")
    Pi = [abs(s.G).toarray() * (s.G @ x)[:, None] for x in s.coordinates.T]
    blocks = np.einsum("kea,ef,mfa->akm", Pi, s.A.toarray(), Pi, optimize=True)
    blocks /= np.einsum("akk->a", blocks)[:, None, None]
    assert tensors_of(s, count=10**6)[:, 0] == pytest.approx(blocks, abs=1e-12)


@pytest.mark.parametrize("cell_type", ["tetra", "hexahedron"])
def test_a_box_keeps_its_axes(cell_type):
    s = assemble(box_mesh(cell_type, 10), "curl-curl")
    assert along_best_axes(s.coordinates, tensors_of(s, count=128)) is s.coordinates


@pytest.mark.parametrize("counts", [(300, 2, 2), (200, 3, 3), (30, 30, 1), (30, 30, 2)])
def test_a_thin_box_keeps_its_axes(counts):
    s = assemble(box_mesh("tetra", counts, np.divide(counts, counts[0])), "grad-div")
    ends = Matrix.from_scipy(s.G).rows.indices.reshape(-1, 2)
    A_e = SymmetricMatrix.from_scipy(s.C.T @ s.A @ s.C)
    tensors = sampled_tensors(A_e, Complex(ends, s.G.shape[1]), s.coordinates)
    assert along_best_axes(s.coordinates, tensors) is s.coordinates


@pytest.mark.parametrize("phase", [1.0, 1j])
@pytest.mark.parametrize(
    ("cell_type", "problem"),
    [("quad", "curl-curl"), ("hexahedron", "curl-curl"), ("hexahedron", "grad-div")],
)
def test_flat_cells_may_lie_obliquely(cell_type, problem, phase, monkeypatch):
    monkeypatch.setattr(walls, "_FLAT", -1.0)  # only the aligned walls would lie on their box
    mesh = mesh_of(cell_type)
    flat = mesh.points * [1.0, 0.01, 1.0][: mesh.dimension]
    s = assemble(mesh.replace(points=flat), problem, 1.0, phase)
    aligned, oblique = (
        iterations(
            femamg.solver(s.A, s.G, C=s.C, coordinates=x, method="auxiliary"), s.A, rtol=1e-5
        )
        for x in (s.coordinates, s.coordinates @ turn(mesh.dimension))
    )
    assert oblique <= max(aligned + 2, 1.1 * aligned)


def test_an_oblique_laminate():
    normal = turn(3)[0]
    alpha = np.eye(3) - 0.9999 * np.outer(normal, normal)
    s = assemble(box_mesh("hexahedron", 20), "curl-curl", alpha)
    assert iterations(solver_of(s, "auxiliary"), s.A) <= 27  # 34 in the given axes
