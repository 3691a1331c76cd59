"""Blocks of right-hand sides, and complex matrices on the fast path."""

import numpy as np
import pytest
import scipy.sparse as sp
from hierarchy_cases import HIERARCHIES
from solver_cases import KINDS, iterations, random_vector, solver_of, system_of

import femamg
from femamg.kernels.runtime import threads
from femamg.multigrid.krylov.inner import InnerSolver


def columns_in_range(A, count):
    return A @ np.random.default_rng(0).standard_normal((A.shape[0], count))


def residuals(A, X, B):
    return np.linalg.norm(B - A @ X, axis=0) / np.linalg.norm(B, axis=0)


@pytest.fixture
def blocks(monkeypatch):
    """The widths of the blocks that were solved."""
    widths, original = [], InnerSolver.correct_block

    def counted(self, R, monitors):
        widths.append(R.shape[1])
        return original(self, R, monitors)

    monkeypatch.setattr(InnerSolver, "correct_block", counted)
    return widths


@pytest.mark.parametrize("kind", HIERARCHIES)
def test_a_block_is_solved_as_its_columns_are(kind, blocks):
    ml = HIERARCHIES[kind]()
    A = ml.levels[0].A
    B = columns_in_range(A, 4) * [1.0, 1e-9, 1e9, -1.0]
    result, alone = ml.solve(B), [ml.solve(b) for b in B.T]
    assert result.x.shape == B.shape and result.converged
    assert result.residual == pytest.approx(residuals(A, result.x, B).max(), rel=1e-3)
    assert abs(result.iterations - max(one.iterations for one in alone)) <= 1
    assert blocks == ([] if kind.startswith(("stokes", "darcy", "waves")) else [4])


def test_columns_of_every_sort_in_one_call(blocks):
    system = system_of("tetra", "curl-curl", 6)
    A, ml = system.A, solver_of(system, "auxiliary")
    exact = np.random.default_rng(0).standard_normal((A.shape[0], 15))
    exact[:, 2], exact[:, 5] = 0.0, 1e100 * exact[:, 5]
    start = np.zeros_like(exact)
    start[:, 0], start[:, 1] = exact[:, 0], 1.001 * exact[:, 1]
    B, given = A @ exact, start.copy()
    result = ml.solve(B, start, rtol=1e-12)
    assert blocks == [8, 5] and np.array_equal(start, given)
    assert (abs(result.x - exact).max(axis=0) <= 1e-5 * abs(exact).max(axis=0)).all()
    assert len(result.residuals) == result.iterations + 1


def test_complex_columns_of_a_real_matrix_fill_a_block(blocks):
    system = system_of("tetra", "curl-curl", 6)
    B = columns_in_range(system.A, 6).view(complex)
    assert residuals(system.A, solver_of(system).solve(B).x, B).max() <= 1e-8
    assert blocks == [6]


def test_a_block_with_scaled_unknowns_dirichlet_rows_and_threads(blocks, monkeypatch):
    monkeypatch.setattr(threads, "WORK_PER_THREAD", 500)
    system = system_of("tetra", "curl-curl", 8)
    scale = 10 ** np.random.default_rng(0).uniform(-1, 1, system.A.shape[0])
    D = sp.diags_array(scale)
    A = sp.block_diag([D @ system.A @ D, 3.0 * sp.eye_array(2)], "csr")
    G = sp.vstack([system.G / scale[:, None], sp.csr_array((2, system.G.shape[1]))], "csr")
    B = columns_in_range(A, 5)
    with threads.using_threads(3):
        result = femamg.solver(A, G, coordinates=system.coordinates).solve(B)
    assert residuals(A, result.x, B).max() <= 1e-8 and result.iterations <= 25 and blocks == [5]


@pytest.mark.parametrize(
    ("options", "reason"), [({"maxiter": 3}, "iteration limit"), ({"rtol": 0.0}, "rounding floor")]
)
def test_a_block_says_why_it_stopped(options, reason):
    system = system_of("tetra", "curl-curl", 6)
    B = columns_in_range(system.A, 4)
    with pytest.warns(femamg.ConvergenceWarning, match=reason):
        result = solver_of(system, "auxiliary").solve(B, **options)
    assert result.residual == pytest.approx(residuals(system.A, result.x, B).max())
    assert result.iterations <= options.get("maxiter", 100)


def test_an_incompatible_column_spoils_no_other(blocks):
    system = system_of("tetra", "curl-curl", 6, beta=0.0)
    B = columns_in_range(system.A, 5)
    B[:, 0] = random_vector(system.A)
    with pytest.warns(femamg.ConvergenceWarning, match="not divergence-free"):
        result = solver_of(system, "auxiliary").solve(B)
    assert residuals(system.A, result.x, B)[1:].max() <= 1e-8 and blocks == [4]


@pytest.mark.parametrize("method", ["nodal", "auxiliary"])
@pytest.mark.parametrize("beta", [1.0, 1j])
def test_the_iterates_are_those_of_textbook_cg(method, beta):
    system = system_of("tetra", "curl-curl", 6, beta=beta)
    A, ml, b = system.A, solver_of(system, method), random_vector(system.A)
    M, x, p, previous = ml.aspreconditioner(), 0 * b, 0 * b, np.inf
    for _ in range(4):
        r = b - A @ x
        z = M @ r
        p, previous = z + (r @ z) / previous * p, r @ z
        x = x + previous / (p @ A @ p) * p
    with pytest.warns(femamg.ConvergenceWarning):
        assert np.linalg.norm(ml.solve(b, maxiter=4).x - x) <= 1e-9 * np.linalg.norm(x)


def test_a_skin_depth_of_one_cell_on_hexahedra():
    system = system_of("hexahedron", "curl-curl", 12, beta=600j)
    assert iterations(solver_of(system, "auxiliary"), system.A) <= 26


def test_an_asymmetry_that_the_real_surrogate_hides_is_refused():
    system = system_of("tetra", "curl-curl", 6, beta=1j)
    with pytest.raises(ValueError, match="not symmetric"):
        femamg.solver(system.A + (1 - 1j) * 1e-4 * sp.triu(system.A.real, 1), system.G)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("sign", [1, -1])
def test_eddy_currents_take_about_the_iterations_of_the_real_problem(kind, sign):
    """Copper in air at 50 Hz, in SI units."""
    counts, n = [], 32 if kind[0] == "triangle" else 8
    for unit in (1.0, sign * 1j):
        system = system_of(*kind, n, alpha=8e5, beta=(314 * unit, 314 * 6e7 * unit))
        ml = solver_of(system, "auxiliary")
        counts.append(iterations(ml, system.A, columns_in_range(system.A, 1)[:, 0]))
    assert counts[1] <= 1.35 * counts[0] + 1


@pytest.mark.parametrize(
    ("cell_type", "problem", "n", "beta", "most"),
    [("quad", "curl-curl", 60, 1e4j, 18), ("hexahedron", "grad-div", 20, 1e3j, 42)],
)
def test_a_skin_depth_of_about_one_cell(cell_type, problem, n, beta, most):
    """Over-relaxed sweeps on the nodes diverge here."""
    s = system_of(cell_type, problem, n, beta=beta)
    assert iterations(solver_of(s, "auxiliary"), s.A, s.A @ random_vector(s.A)) <= most
