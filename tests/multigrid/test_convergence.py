"""Iteration counts across sizes, domains and coefficients."""

import numpy as np
import pytest
import scipy.sparse as sp
from fem_cases import distorted
from solver_cases import ALL_KINDS, KINDS, inside, iterations, random_vector, solver_of, system_of

import femamg
from femamg.fem import assemble
from femamg.mesh import box_mesh


def limit(cell_type, problem):
    if cell_type in ("triangle", "quad"):
        return 25
    return 35 if problem == "curl-curl" else 45


def count(system, method="nodal", **options):
    return iterations(solver_of(system, method), system.A, **options)


@pytest.mark.parametrize("method", ["nodal", "auxiliary"])
@pytest.mark.parametrize("kind", ALL_KINDS)
def test_every_cell_type(kind, method):
    ml = solver_of(system := system_of(*kind), method)
    assert ml.method == method and not ml.notes
    assert iterations(ml, system.A) <= limit(*kind)
    assert method == "auxiliary" or ml.operator_complexity() <= 2


@pytest.mark.parametrize(("kind", "n"), list(zip(KINDS, (150, 28, 24), strict=True)))
def test_counts_barely_grow_with_the_size(kind, n):
    assert count(system_of(*kind, n=n)) <= min(1.3 * count(system_of(*kind)), limit(*kind))


@pytest.mark.parametrize("natural", [(), "all"])
@pytest.mark.parametrize("domain", ["cavity", "tunnel", "gap"])
@pytest.mark.parametrize("kind", KINDS)
def test_holes_cavities_and_gaps(kind, domain, natural):
    system = system_of(*kind, domain=domain, natural=natural)
    assert count(system) <= (45 if domain == "gap" else limit(*kind))


@pytest.mark.parametrize("kind", KINDS)
def test_periodic_domains(kind):
    assert count(system_of(*kind, domain="torus")) <= 1.5 * limit(*kind)


@pytest.mark.parametrize("beta", [1e-4, 1.0, 1e2, 1e4, 1e8])
@pytest.mark.parametrize("kind", KINDS)
def test_any_beta(kind, beta):
    assert count(system_of(*kind, beta=beta), rtol=1e-6 if beta < 1 else 1e-8) <= limit(*kind)


@pytest.mark.parametrize(
    ("alpha", "beta"),
    [
        ((1.0, 1e-6), 0.01),
        ((1.0, 1e6), 0.01),
        (1.0, (0.01, 1e6)),
        (1.0, (1e6, 0.01)),
        ((1.0, 1e-6), (0.01, 1e6)),
        (1.0, 0.0),
        (1.0, (0.0, 1e2)),
        ((1.0, 1e6), (1.0, 0.0)),
        (1.0, 1e2j),
        (1.0, (0.0, -1e6j)),
    ],
)
@pytest.mark.parametrize("problem", ["curl-curl", "grad-div"])
def test_jumps_air_and_eddy_currents_at_most_double_the_count(problem, alpha, beta):
    plain, hard = system_of("tetra", problem), system_of("tetra", problem, alpha=alpha, beta=beta)
    x = random_vector(plain.A)
    assert count(hard, b=hard.A @ x) <= 2 * count(plain, b=plain.A @ x)


@pytest.mark.parametrize("method", ["nodal", "auxiliary"])
@pytest.mark.parametrize("natural", [(), "all"])
@pytest.mark.parametrize("domain", ["cavity", "tunnel"])
@pytest.mark.parametrize("kind", KINDS)
def test_zero_beta_on_any_topology(kind, domain, natural, method):
    system = system_of(*kind, domain=domain, beta=0.0, natural=natural)
    assert count(system, method, b=system.A @ random_vector(system.A)) <= limit(*kind)


@pytest.mark.parametrize("method", ["nodal", "auxiliary"])
@pytest.mark.parametrize("length", [1e-9, 1e6])
@pytest.mark.parametrize("kind", KINDS)
def test_the_unit_of_length_changes_nothing(kind, length, method):
    plain = system_of(*kind)
    scaled = assemble(
        plain.mesh.replace(points=length * plain.mesh.points), kind[1], 1.0, 0.01 / length**2
    )
    assert abs(count(scaled, method) - count(plain, method)) <= 2


@pytest.mark.parametrize("kind", ALL_KINDS)
def test_stretched_and_graded_meshes(kind):
    mesh = box_mesh(kind[0], 40 if kind[0] in ("triangle", "quad") else 12)
    stretched = mesh.points.copy()
    stretched[:, -1] /= 30
    # Flat tetrahedra are the worst case: grad-div has no nodal matrix to show the direction.
    most = 250 if kind == ("tetra", "grad-div") else 3 * limit(*kind)
    for points in (stretched, mesh.points**2.5):
        system = assemble(mesh.replace(points=points), kind[1], beta=1.0)
        assert count(system, rtol=1e-6) <= most


@pytest.mark.parametrize("method", ["nodal", "auxiliary"])
@pytest.mark.parametrize(
    ("cell_type", "n", "beta"),
    [
        ("tetra", 14, 1e-11),
        ("triangle", 64, 1e-10),
        ("triangle", 64, 1e-9),
        ("triangle", 200, 3e-10),
        ("quad", 100, 1e-10),
    ],
)
def test_a_tiny_beta_that_is_lost_in_the_small_cells_alone(cell_type, n, beta, method):
    mesh = box_mesh(cell_type, n)
    graded = mesh.replace(points=np.expm1(2.5 * mesh.points) / np.expm1(2.5))
    system = assemble(graded, "curl-curl", beta=beta)
    ml = solver_of(system, method)
    assert 0.01 < ml.levels[0].null.mean() < 0.9
    assert iterations(ml, system.A, system.A @ random_vector(system.A)) <= 18


def test_a_scalar_matrix_gets_classical_amg():
    line = sp.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(100, 100))
    ml = femamg.solver(A := sp.kronsum(line, line))
    assert ml.method == "classical" and len(ml.levels) >= 3
    assert iterations(ml, A) <= 25


def test_many_separate_pieces_never_reach_a_large_dense_solve():
    piece = system_of("triangle", "curl-curl", n=2)
    A, G = (sp.block_diag([M] * 1500) for M in (piece.A, piece.G))
    ml = femamg.solver(A, G)
    assert iterations(ml, A) <= 25
    assert ml.levels[-1].A.shape[0] <= 2000 or type(ml.levels[-1].solver).__name__ != "DenseSolve"


def test_a_diagonal_matrix():
    d = np.arange(1.0, 500.0)
    np.testing.assert_allclose(femamg.solver(sp.diags_array(d)).solve(d).x, 1.0)


@pytest.mark.parametrize("method", ["nodal", "auxiliary"])
@pytest.mark.parametrize("beta", [1e-4, 1e-4j, 1e-8])
@pytest.mark.parametrize("cell_type", ["tetra", "hexahedron"])
def test_a_small_beta_in_a_core_and_none_round_it(cell_type, beta, method):
    """The null vectors of N'AN then have pivots of rounding, far above that of its own entries."""
    mesh = distorted(cell_type, 8).with_region("core", inside)
    s = assemble(mesh, "grad-div", 1, {None: 0, "core": beta})
    ml = femamg.solver(s.A, s.G, C=s.C, coordinates=s.coordinates, method=method)
    assert iterations(ml, s.A, s.A @ random_vector(s.A)) <= 20


@pytest.mark.parametrize(("beta", "most"), [(0.01, 18), (1e3j, 23)])
def test_corrections_on_faces_do_not_overshoot(beta, most):
    s = assemble(box_mesh("hexahedron", 20), "grad-div", 1.0, beta)
    x = np.random.default_rng(0).standard_normal(len(s.b))
    ml = femamg.solver(s.A, s.G, C=s.C, coordinates=s.coordinates, method="auxiliary")
    result = ml.solve(s.A @ x, rtol=1e-8)
    assert result.iterations <= most
    assert result.x == pytest.approx(x, abs=1e-4)
