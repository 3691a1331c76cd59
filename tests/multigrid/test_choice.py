"""What `auto` takes, and the signs in a system that it goes by."""

import numpy as np
import pytest
from fem_cases import without
from solver_cases import iterations, random_vector, solver_of, system_of

from femamg.fem import assemble
from femamg.mesh import box_mesh
from femamg.multigrid.inputs.matrix import system_matrix
from femamg.multigrid.inputs.structure import prepared_system
from femamg.multigrid.methods.choice import tunnels


def plate(cell_type, holes, n=36):
    """Four cells thick in 3D, with holes by holes square holes."""
    is_flat = cell_type in ("triangle", "quad")
    mesh = box_mesh(cell_type, 2 * n) if is_flat else box_mesh(cell_type, [n, n, 4], [1, 1, 4 / n])
    return without(mesh, lambda x: (abs(x[:2] * holes % 1 - 0.5) < 1 / 6).all(axis=0))


def count_of(system):
    ml = solver_of(system, "auto")
    return ml.method, iterations(ml, system.A, system.A @ random_vector(system.A))


@pytest.mark.parametrize("cell_type", ["triangle", "quad", "tetra", "hexahedron"])
@pytest.mark.parametrize(("natural", "expected"), [("all", 9), ((), 0)])
def test_saddles_count_the_tunnels_in_a_natural_boundary(cell_type, natural, expected):
    s = assemble(plate(cell_type, 3, 18), "curl-curl", natural=natural)
    prepared = prepared_system(system_matrix(s.A), s.G, None, s.coordinates)
    assert tunnels(prepared.half, prepared.cells, prepared.coordinates) == expected


@pytest.mark.parametrize(
    ("cell_type", "problem", "natural"),
    [("triangle", "curl-curl", "all"), ("tetra", "curl-curl", "all"), ("tetra", "grad-div", ())],
)
def test_many_holes_go_to_nodal(cell_type, problem, natural):
    method, count = count_of(assemble(plate(cell_type, 4), problem, natural=natural))
    assert method == "nodal" and count <= 30


@pytest.mark.parametrize(("problem", "name"), [("curl-curl", "alpha"), ("grad-div", "beta")])
def test_blocks_over_six_decades_go_to_nodal(problem, name):
    mesh = box_mesh("hexahedron", 20)
    block = (5 * mesh.points[mesh.cells].mean(axis=1)).astype(int)
    values = 10 ** np.random.default_rng(0).uniform(-3, 3, (5, 5, 5))[tuple(block.T)]
    method, count = count_of(assemble(mesh, problem, **{name: values}))
    assert method == "nodal" and count <= 25


@pytest.mark.parametrize("beta", [0.0, 6e8j])
@pytest.mark.parametrize(("cell_type", "n"), [("triangle", 80), ("tetra", 16), ("hexahedron", 20)])
@pytest.mark.parametrize(("cells_thick", "expected"), [(1, "nodal"), (6, "auxiliary")])
def test_a_sheet_of_iron_goes_to_nodal(cell_type, n, beta, cells_thick, expected):
    def is_iron(x):
        return (
            (abs(x[:-1] - 0.5) < 0.44).all(axis=0) & (x[-1] > 0.5) & (x[-1] < 0.5 + cells_thick / n)
        )

    mesh = box_mesh(cell_type, n).with_region("iron", is_iron)
    mesh, nu = mesh.replace(points=0.01 * mesh.points), 1 / (4e-7 * np.pi)
    s = assemble(mesh, "curl-curl", {None: nu, "iron": 1e-4 * nu}, {None: 0.0, "iron": beta})
    method, count = count_of(s)
    assert method == expected and count <= (35 if method == "nodal" else 50)


def test_the_long_edges_of_needles_are_no_sheets():
    s = assemble(box_mesh("hexahedron", 16, [1, 1, 50]), "curl-curl")
    assert solver_of(s, "auto").method == "auxiliary"


@pytest.mark.parametrize("cell_type", ["tetra", "hexahedron"])
def test_earth_and_air_on_cells_that_grow_by_two(cell_type):
    padding = np.cumsum(50 * 2.0 ** np.arange(10))
    lines = np.concatenate([-padding[::-1], [0], padding])
    mesh = box_mesh(cell_type, len(lines) - 1)
    mesh = mesh.replace(points=lines[np.rint(mesh.points * (len(lines) - 1)).astype(int)])
    beta = {None: 2e-8j * np.pi, "earth": 2e-2j * np.pi}
    mesh = mesh.with_region("earth", lambda x: x[2] < 0)
    method, count = count_of(assemble(mesh, "curl-curl", 1 / (4e-7 * np.pi), beta))
    assert method == "nodal" and count <= 40


@pytest.mark.parametrize("problem", ["curl-curl", "grad-div"])
@pytest.mark.parametrize("cell_type", ["triangle", "tetra", "hexahedron"])
def test_even_meshes_go_to_auxiliary(cell_type, problem):
    assert solver_of(system_of(cell_type, problem), "auto").method == "auxiliary"
