"""Algorithm 1, judged by the incidence matrices of the mesh."""

import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp

import femamg
from femamg.fem import assemble
from femamg.mesh import box_mesh
from femamg.multigrid.near_kernel import recover_complex
from femamg.paper import published_near_kernel

FAMILIES = [
    ("triangle", "curl-curl"),
    ("triangle", "grad-div"),
    ("quad", "curl-curl"),
    ("tetra", "curl-curl"),
    ("tetra", "grad-div"),
    ("hexahedron", "curl-curl"),
    ("hexahedron", "grad-div"),
]
SETTINGS = {
    "default": {},
    "beta zero": {"beta": 0.0},
    "beta one": {"beta": 1.0},
    "complex": {"beta": 0.1j},
    "stiff region": {"alpha": {"left": 1e5}},
    "soft region": {"alpha": {"left": 1e-2}},
}


def true_vectors(system):
    topology = system.mesh.topology
    given, whole = (system.G, topology.gradient) if system.C is None else (system.C, topology.curl)
    return given[:, abs(given).sum(axis=0) == abs(whole()).sum(axis=0)]


def share_found(N, truth):
    lengths = np.sqrt(truth.multiply(truth).sum(axis=0))
    return np.mean(abs(truth.T @ N).max(axis=1).toarray().ravel() > (1 - 1e-3) * lengths)


def steps(A, *derivatives, rtol=1e-8, **more):
    b = np.random.default_rng(0).standard_normal(A.shape[0])
    result = femamg.solver(A, *derivatives, **more).solve(b, rtol=rtol)
    assert np.linalg.norm(b - A @ result.x) <= rtol * np.linalg.norm(b)
    return result.iterations


@pytest.mark.parametrize("setting", SETTINGS)
@pytest.mark.parametrize(("cell_type", "problem"), FAMILIES)
def test_each_vector_is_found_once(irregular_mesh, cell_type, problem, setting):
    system = assemble(irregular_mesh(cell_type), problem, **SETTINGS[setting])
    N, truth = femamg.near_kernel(system.A), true_vectors(system)
    assert share_found(N, truth) >= 0.99
    assert N.shape[1] <= 1.01 * truth.shape[1]
    assert abs(N.multiply(N).sum(axis=0) - 1).max() < 1e-12


@pytest.mark.parametrize(("cell_type", "problem"), FAMILIES)
def test_solve_from_the_matrix_alone(irregular_mesh, cell_type, problem):
    system = assemble(irregular_mesh(cell_type), problem)
    assert steps(system.A) <= 1.3 * steps(system.A, system.G, C=system.C)


@pytest.mark.parametrize(("cell_type", "problem"), FAMILIES)
def test_scaled_and_shuffled_rows(irregular_mesh, cell_type, problem):
    system = assemble(irregular_mesh(cell_type), problem)
    rng, n = np.random.default_rng(0), len(system.b)
    scale, order = rng.uniform(0.1, 10, n) * rng.choice([-1, 1], n), rng.permutation(n)
    A = sp.csr_array(system.A * scale[:, None] * scale)[order][:, order]
    truth = sp.csr_array(true_vectors(system) / scale[:, None])[order]
    assert share_found(femamg.near_kernel(A), truth) >= 0.99
    assert steps(A, rtol=1e-6) <= 1.3 * steps(system.A, rtol=1e-6) + 2


@pytest.mark.parametrize(("cell_type", "problem"), FAMILIES)
def test_natural_boundary(irregular_mesh, cell_type, problem):
    system = assemble(irregular_mesh(cell_type), problem, natural="all")
    allowed = 1.3 if system.C is None else 2.5
    assert share_found(femamg.near_kernel(system.A), true_vectors(system)) >= 0.9
    assert steps(system.A) <= allowed * steps(system.A, system.G, C=system.C)


@pytest.mark.parametrize(
    ("cell_type", "shape", "problem"),
    [("quad", (30, 30), "curl-curl"), ("hexahedron", (20, 20, 1), "grad-div")],
)
def test_cells_with_several_outer_facets(cell_type, shape, problem):
    system = assemble(box_mesh(cell_type, shape, np.array(shape) / 20), problem, natural="all")
    assert steps(system.A) <= 1.6 * steps(system.A, system.G, C=system.C)


@pytest.mark.parametrize("cell_type", ["tetra", "hexahedron"])
@pytest.mark.parametrize("natural", [(), "all"])
def test_recovered_complex_is_exact(irregular_mesh, cell_type, natural):
    system = assemble(irregular_mesh(cell_type), "grad-div", natural=natural)
    G, C = recover_complex(system.A)
    assert abs(C @ G).max() < 1e-12
    assert (np.diff(G.indptr) == 2).all() and not G.sum(axis=1).any()


@pytest.mark.parametrize("cell_type", ["quad", "hexahedron"])
def test_jump_leaves_the_row_scales_exact(irregular_mesh, cell_type):
    A = assemble(irregular_mesh(cell_type), "grad-div", alpha={"left": 1e6}, beta=1.0).A
    G, C = recover_complex(A)
    assert np.quantile(abs(abs((G if C is None else C).data) - 1), 0.99) < 1e-6


@pytest.mark.parametrize("beta", [1e2, 1e3, 1e4, 1e6, {"left": 1e6}])
@pytest.mark.parametrize(("cell_type", "problem"), FAMILIES[2:5])
def test_large_beta(irregular_mesh, cell_type, problem, beta):
    assert steps(assemble(irregular_mesh(cell_type), problem, beta=beta).A) <= 70


def test_stored_and_dropped_zeros_and_dirichlet_rows():
    system = assemble(box_mesh("tetra", 5), beta=0.0)
    dropped = system.A.copy()
    dropped.data[abs(dropped.data) < 1e-12] = 0.0
    stored = sp.block_diag([dropped, sp.eye_array(7)], format="csr")
    dropped.eliminate_zeros()
    before = stored.copy()
    for A in stored, dropped:
        N = femamg.near_kernel(A)
        assert N.shape[1] == 4**3 and share_found(N[: len(system.b)], true_vectors(system)) == 1
    assert np.array_equal(stored.data, before.data)


@pytest.mark.parametrize(("cell_type", "m"), [("quad", 2), ("triangle", 3)])
@pytest.mark.parametrize("find", [femamg.near_kernel, published_near_kernel])
def test_m_and_epsilon(find, cell_type, m):
    system = assemble(box_mesh(cell_type, 6))
    N = find(system.A, m, 1e-3)
    assert N.shape[1] == 25 and share_found(N, true_vectors(system)) == 1
    assert find(system.A, m - 1, 1e-3).shape[1] == 0
    assert find(system.A, m, 1e-7).shape[1] == 0


@pytest.mark.parametrize("weights", [(1,), (1, 1), (1, 1e-6), (1, 1, 1)])
def test_scalar_matrices_have_none(weights):
    n = round(2000 ** (1 / len(weights)))
    line = sp.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(n, n))
    A = line
    for weight in weights[1:]:
        A = sp.kronsum(A, weight * line)
    assert femamg.near_kernel(A).shape == (A.shape[0], 0)
    assert recover_complex(A) == (None, None)
    assert femamg.solver(A).method == "classical" and steps(A) <= 25


def test_public_edge_matrix(public_data):
    def read(name):
        with open(public_data / "pyamg_edge" / name, "rb") as stream:
            return sp.csr_array(scipy.io.mmread(stream))

    A = read("HCurlStiffness.dat")
    assert femamg.near_kernel(A).shape[1] == 1089 - 112
    assert steps(A) <= 30
    assert femamg.near_kernel(read("H1Stiffness.dat")).shape[1] == 0


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"m": 0}, "m must"),
        ({"m": 2.5}, "m must"),
        ({"epsilon": 0.0}, "epsilon must"),
        ({"epsilon": np.nan}, "epsilon must"),
        ({"A": sp.eye_array(3, 4)}, "square"),
        ({"A": sp.csr_array([[2.0, 1.0], [0.5, 2.0]])}, "symmetric"),
        ({"A": sp.csr_array([[2.0, np.nan], [np.nan, 2.0]])}, "NaN"),
    ],
)
def test_bad_input(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        femamg.near_kernel(**{"A": sp.eye_array(3), **arguments})
