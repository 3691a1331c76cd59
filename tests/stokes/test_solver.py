import numpy as np
import pytest
import scipy.sparse as sp
from scipy.sparse.linalg import gmres as scipy_gmres
from stokes_cases import (
    INFLOW,
    MESHES,
    cavity,
    channel,
    distorted,
    finite_differences,
    random_force,
    solved,
    stacked,
    taylor_hood,
)

import femamg
from femamg.fem.stokes import assemble_stokes, geometric_stokes_solver
from femamg.mesh import box_mesh, read_mesh, refine
from femamg.multigrid.algebra.sparse import Matrix
from femamg.multigrid.krylov.gmres import gmres
from femamg.multigrid.stokes.augmented import (
    AugmentedGaussSeidel,
    AugmentedMatrix,
    PointSweep,
    inverse_mass,
)
from femamg.multigrid.stokes.velocity import interpolation


def iterations(A, B, b=None, **options):
    b = random_force(A, B) if b is None else b
    result = femamg.stokes_solver(A, B, **options).solve(b)
    residual = np.linalg.norm(b - stacked(A, B) @ result.x) / np.linalg.norm(b)
    assert result.converged
    assert residual <= 1e-8
    assert result.residual == pytest.approx(residual, rel=1e-2)
    assert len(result.residuals) == result.iterations + 1
    return result.iterations


@pytest.mark.parametrize(("d", "sizes"), [(2, (2, 32, 128)), (3, (3, 10, 20))])
def test_finite_differences(d, sizes):
    counts = [iterations(*finite_differences(n, d, 1 / n)) for n in sizes]
    assert max(counts) <= 25
    assert counts[2] <= 1.3 * counts[1]


@pytest.mark.parametrize(
    ("cell_type", "n"), [("triangle", 48), ("quad", 48), ("tetra", 10), ("hexahedron", 12)]
)
def test_edge_velocities_with_and_without_uniform_flows(cell_type, n):
    s = cavity(distorted(cell_type, n))
    assert solved(s).iterations <= 40
    assert iterations(s.A, s.B, s.b) <= 40


@pytest.mark.parametrize("cell_type", ["quad", "triangle"])
def test_a_long_channel_takes_no_longer(cell_type):
    mesh = box_mesh(cell_type, (600, 6), (100, 1))
    s = assemble_stokes(mesh, dirichlet={"x_min": INFLOW["inlet"]}, natural="x_max")
    assert solved(s).iterations <= 25
    assert iterations(s.A, s.B, s.b) <= 25


def test_many_small_closed_parts():
    parts = [cavity(distorted("triangle", n)) for n in (1, 2, 2, 3, 3, 4, 5, 16)]
    A, B = (sp.block_diag([getattr(s, name) for s in parts], "csr") for name in "AB")
    assert iterations(A, B) <= 30


def test_cavity_in_a_gmsh_mesh_from_the_matrices_alone():
    s = assemble_stokes(read_mesh(MESHES / "box_with_cavity.msh"))
    assert iterations(s.A, s.B) <= 45


def test_unknowns_in_any_order_sign_and_scale():
    s = assemble_stokes(refine(channel()), dirichlet=INFLOW, natural="outlet")
    random, n = np.random.default_rng(0), s.A.shape[0]
    scale = random.choice([-1, 1], n) / np.linalg.norm(s.uniform_flows, axis=1)
    T = sp.diags_array(scale / abs(scale).mean(), format="csr")[:, random.permutation(n)]
    assert iterations(T.T @ s.A @ T, -s.B @ T) <= 50


def test_taylor_hood_with_dirichlet_rows_left_in():
    basis, _, A, B = taylor_hood(distorted("triangle", 24))
    free = np.ones(basis.N)
    free[basis.get_dofs().all()] = 0.0
    keep = sp.diags_array(free)
    assert iterations(keep @ A @ keep + sp.diags_array(1 - free), B @ keep) <= 50


def test_mass_term_and_pinned_pressure():
    A, B = finite_differences(48, 2, 1 / 48)
    assert iterations(A + 100 * sp.eye_array(A.shape[0]), B) <= 30
    assert iterations(A, B[1:]) <= 35


@pytest.mark.parametrize("cell_type", ["quad", "triangle", "tetra"])
def test_assembled_systems_ignore_length_and_viscosity(cell_type):
    mesh = box_mesh(cell_type, 6 if cell_type == "tetra" else 24)
    counts = []
    for length, viscosity in (1, 1), (1e-6, 1), (1e6, 1), (1, 1e21), (1e6, 1e21):
        s = cavity(mesh.replace(points=length * mesh.points), viscosity=viscosity)
        result = solved(s)
        u = result.x[: s.A.shape[0]]
        assert np.linalg.norm(s.B @ u) < 1e-7 * np.linalg.norm(abs(s.B) @ abs(u))
        counts.append(result.iterations)
    assert max(counts) <= 1.2 * min(counts)


def test_finite_differences_ignore_length_and_viscosity():
    counts = []
    for length, viscosity in (1, 1), (1e-6, 1), (1e6, 1), (1, 1e21):
        A, B = finite_differences(48, 2, length / 48)
        result = femamg.stokes_solver(viscosity * A, B).solve(random_force(A, B))
        u = result.x[: A.shape[0]]
        assert result.converged
        assert np.linalg.norm(B @ u) < 1e-8 * np.linalg.norm(abs(B) @ abs(u))
        counts.append(result.iterations)
    assert max(counts) <= 1.2 * min(counts)


def test_a_tolerance_below_rounding_ends_early():
    A, B = finite_differences(24, 2)
    for viscosity, rtol in (1.0, 1e-18), (1e-21, 1e-8):
        with pytest.warns(femamg.ConvergenceWarning, match="rounding floor"):
            result = femamg.stokes_solver(viscosity * A, B).solve(random_force(A, B), rtol=rtol)
        assert not result.converged
        assert result.iterations < 100


@pytest.mark.parametrize("kind", ["differences", "differences in 3D", "edges", "edges alone"])
def test_periodic_null_space(kind):
    if kind.startswith("differences"):
        d = 3 if "3D" in kind else 2
        A, B = finite_differences(12 if d == 3 else 40, d, periodic=True)
        flows, options = np.eye(d).repeat(A.shape[0] // d, axis=0), {}
    else:
        s = assemble_stokes(distorted("triangle", 32, periodic=True))
        A, B, flows = s.A, s.B, s.uniform_flows
        options = {} if "alone" in kind else {"uniform_flows": flows}
    ml, n = femamg.stokes_solver(A, B, **options), A.shape[0]
    b = stacked(A, B) @ np.random.default_rng(0).standard_normal(sum(B.shape))
    result = ml.solve(b)
    assert result.converged
    assert result.iterations <= 25
    assert abs(result.x[:n] @ flows).max() < 1e-8
    assert abs(result.x[n:].sum()) < 1e-8
    b[:n] += flows[:, 0]
    with pytest.warns(femamg.ConvergenceWarning, match="net force"):
        pushed = ml.solve(b)
    assert pushed.x == pytest.approx(result.x, abs=1e-5)


@pytest.mark.parametrize("viscosity", [1.0, 1e21])
def test_imbalance_is_reported_for_each_closed_part(viscosity):
    A, B = (sp.block_diag([M, M], "csr") for M in finite_differences(16, 2))
    b = random_force(A, B) * viscosity
    b[A.shape[0]], b[-1] = 0.25, -0.25
    with pytest.warns(femamg.ConvergenceWarning, match=r"does not balance.*sum to -?0\.25"):
        result = femamg.stokes_solver(viscosity * A, B).solve(b)
    assert (result.converged, result.reason) == (False, "incompatible right-hand side")
    assert result.iterations <= 30


def test_the_interface_of_a_hierarchy():
    A, B = finite_differences(20, 2)
    K, b, copies = stacked(A, B), random_force(A, B), (A.copy(), B.copy())
    ml = femamg.stokes_solver(sp.coo_matrix(A, dtype=np.float32), sp.csc_matrix(B))
    x = ml.solve(b).x
    assert ml.solve(b, x0=x).iterations == 0
    assert femamg.stokes_solver(A, B).solve(b).x == pytest.approx(x, abs=1e-12)
    assert ml.solve(1j * b).x == pytest.approx(1j * x)
    assert not ml.solve(0 * b).x.any()
    with pytest.warns(femamg.ConvergenceWarning, match="iteration limit"):
        assert ml.solve(b, maxiter=3).iterations == 3
    assert scipy_gmres(K, b, M=ml.aspreconditioner(), rtol=1e-8, restart=40, maxiter=2)[1] == 0
    assert abs(ml.levels[0].A - K).max() == 0
    assert ml.levels[0].P.shape == (len(b), ml.levels[1].A.shape[0])
    assert abs(A - copies[0]).max() == abs(B - copies[1]).max() == 0


@pytest.mark.parametrize("scheme", ["mac", "edge", "taylor-hood"])
def test_rmatvec_is_the_transpose_of_a_preconditioner_that_is_not_symmetric(scheme):
    s = cavity(box_mesh("quad", 16), scheme=scheme)
    M = femamg.stokes_solver(s.A, 100 * s.B, uniform_flows=s.uniform_flows).aspreconditioner()
    x, y = np.random.default_rng(0).normal(size=(2, len(s.b)))
    assert x @ M.rmatvec(y) == pytest.approx(y @ M.matvec(x), rel=1e-9)
    assert x @ M.matvec(y) != pytest.approx(y @ M.matvec(x), rel=1e-3)


@pytest.mark.parametrize("cell_type", ["quad", "triangle", "hexahedron"])
def test_geometric_interpolation(cell_type):
    coarse = box_mesh(cell_type, 3 if cell_type == "hexahedron" else 8)
    s = cavity(refine(middle := refine(coarse)))
    result = geometric_stokes_solver(s, [coarse, middle]).solve(s.b)
    assert result.converged
    assert result.iterations <= 20


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda A, B: (A, B.T), "transposed"),
        (lambda A, B: (A, 0 * B), "no entries"),
        (lambda A, B: (A, np.nan * B), "B holds NaN"),
        (lambda A, B: (1j * A, B), "real"),
        (lambda A, B: (-A, B), "semidefinite"),
        (lambda A, B: (sp.triu(A), B), "not symmetric"),
        (lambda A, B: (A - 3 * sp.eye_array(A.shape[0]), B), "indefinite"),
    ],
)
def test_bad_matrices_are_named(change, cause):
    with pytest.raises(ValueError, match=cause):
        femamg.stokes_solver(*change(*finite_differences(8, 2)))


def test_bad_flows_are_named():
    with pytest.raises(ValueError, match=r"shape \(112, 2\)"):
        femamg.stokes_solver(*finite_differences(8, 2), uniform_flows=np.ones((3, 2)))


def test_augmented_sweep_is_gauss_seidel_on_the_sum():
    s = cavity(distorted("triangle", 4))
    augmented = AugmentedMatrix(s.A, s.B, W_inverse := inverse_mass(s.A, s.B))
    whole = (s.A + s.B.T * W_inverse @ s.B).toarray()
    b, x, r = np.random.default_rng(0).standard_normal((3, len(whole)))
    smoother = AugmentedGaussSeidel(augmented, PointSweep(augmented), 1)
    smoother.start(b, x, r)
    assert np.tril(whole) @ x == pytest.approx(b)
    assert r == pytest.approx(b - whole @ x)
    expected = x + np.linalg.solve(np.triu(whole), r)
    smoother.postsmooth(x, b)
    assert x == pytest.approx(expected)
    P = sp.random_array((len(b), 5), density=0.3, random_state=0)
    coarse = augmented.galerkin(Matrix.from_scipy(P)).to_scipy()
    assert coarse.toarray() == pytest.approx(P.T @ whole @ P)


@pytest.mark.parametrize("separate", [False, True])
def test_interpolation_reproduces_the_flows(separate):
    random = np.random.default_rng(0)
    hats = random.uniform(size=(40, 5)) * (random.uniform(size=(40, 5)) < 0.5) + np.eye(1, 5)
    flows = random.standard_normal((2, 40))[[0, 1, 1]]
    if separate:
        flows *= np.arange(40) % 2 == [[0], [1], [2]]
    P, coarse, node = interpolation(
        sp.csr_array(hats / hats.sum(axis=1)[:, None]), flows, np.ones(40)
    )
    assert coarse @ P.to_scipy().T == pytest.approx(flows)
    assert node.tolist() == np.arange(5).repeat(2).tolist()


def test_gmres_goes_on_after_a_restart():
    K = sp.diags_array([np.linspace(1, 3000, 400), np.full(399, 0.5)], offsets=[0, 1])
    b, sizes = np.ones(400), []

    def proceed(_, size):
        sizes.append(size)
        return len(sizes) < 160

    x, _ = gmres(
        lambda x, y: np.copyto(y, K @ x), lambda x, y: np.copyto(y, 2 * x), b.copy(), proceed
    )
    assert len(sizes) == 160
    assert np.linalg.norm(b - K @ x) == pytest.approx(sizes[-1], abs=1e-11)
    assert sizes[-1] < 1e-6
