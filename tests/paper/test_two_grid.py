"""Algorithm 2, its baselines and its analysis, against dense formulas and the paper's claims."""

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp

from femamg import paper
from femamg.fem import assemble, geometric_interpolation
from femamg.mesh import box_mesh, refine
from femamg.paper import interpolation
from femamg.paper.smoothing import PAPER_SMOOTHER, Smoothing

PROBLEMS = ["curl-curl", "grad-div"]
MAKERS = {
    "algebraic": paper.algebraic_variables,
    "boundary": lambda A, G: paper.algebraic_variables(A, G, boundary_nodes=True),
    "refinement": lambda A, G: paper.refinement_variables(A, G, 25),
    "star": paper.star_variables,
    "adaptive": paper.adaptive_variables,
    "classical": lambda A, G: paper.classical_variables(A),
}


@pytest.fixture(scope="module")
def triangles():
    system = assemble(refine(box_mesh("triangle", 4)))
    return system.A, system.G


def steps(A, G, P):
    b = np.random.default_rng(0).standard_normal(A.shape[0])
    result = paper.two_grid(A, G, P).solve(b, rtol=1e-6)
    assert result.converged
    return result.iterations


@pytest.mark.parametrize("name", MAKERS)
def test_ideal_interpolation_is_the_formula(triangles, name):
    A, G = triangles
    for variables in (v := MAKERS[name](A, G)), v.with_differences():
        R, S = variables.R.toarray(), variables.S.toarray()
        assert np.allclose(R @ R.T, np.eye(len(R))) and not (R @ S).any()
        expected = R.T - S @ np.linalg.solve(S.T @ A @ S, S.T @ A @ R.T)
        assert np.allclose(paper.ideal_interpolation(A, variables).toarray(), expected, atol=1e-7)
    assert len(R) + S.shape[1] == A.shape[0]


@pytest.mark.parametrize("name", ["algebraic", "refinement", "star"])
def test_paths_keep_gradients(triangles, name):
    A, G = triangles
    variables = MAKERS[name](A, G)
    (first, middle, last), R = variables.paths.nodes.T, variables.R
    phi = np.zeros(G.shape[1])
    phi[variables.coarse_nodes] = np.random.default_rng(0).random(len(variables.coarse_nodes))
    phi[middle] = (
        np.bincount(middle, phi[first] + phi[last])[middle] / np.bincount(middle)[middle] / 2
    )
    on_paths = (G @ phi) * ~variables.interior
    assert on_paths.any() and np.allclose(R.T @ (R @ on_paths), on_paths)


@pytest.mark.parametrize("cells", [3, 4, 7, 16])
def test_full_coarsening_in_any_numbering(cells):
    system = assemble(box_mesh("quad", 2 * cells, periodic=True))
    for seed in range(5):
        order = np.random.default_rng(seed).permutation(system.G.shape[1])
        variables = paper.algebraic_variables(system.A, system.G[:, order])
        row, column = np.divmod(order[variables.coarse_nodes], 2 * cells)
        assert len(row) == cells**2 and np.ptp(row % 2) == np.ptp(column % 2) == 0
        assert variables.R.shape[0] == 2 * cells**2


@pytest.mark.parametrize("problem", PROBLEMS)
def test_periodic_quads_give_the_geometric_interpolation(problem):
    coarse = assemble(box_mesh("quad", 5, periodic=True), problem)
    fine = assemble(refine(coarse.mesh), problem)
    variables, geometric = (
        paper.algebraic_variables(fine.A, fine.G),
        geometric_interpolation(coarse, fine),
    )
    relabelling = variables.R @ geometric
    assert (abs(relabelling) > 1e-12).sum() == geometric.shape[1] == variables.R.shape[0]
    assert abs(paper.ideal_interpolation(fine.A, variables) @ relabelling - geometric).max() < 1e-4


@pytest.mark.parametrize("problem", PROBLEMS)
@pytest.mark.parametrize("natural", [(), "all"])
def test_refinement_gives_the_rediscretized_matrix(irregular_mesh, problem, natural):
    mesh = irregular_mesh("triangle")
    coarse, fine = (assemble(m, problem, natural=natural) for m in (mesh, refine(mesh)))
    variables = paper.refinement_variables(fine.A, fine.G, len(mesh.points))
    # A path and a coarse edge with the same ends meet in two columns of their gradients.
    ends = variables.paths.nodes[:, [0, 2]]
    entries = np.tile([-1.0, 1.0], len(ends)), ends.ravel(), np.arange(0, ends.size + 1, 2)
    matches = sp.csr_array(entries, shape=(len(ends), len(mesh.points))) @ coarse.G.T
    matches.data = np.trunc(matches.data / 2) / np.sqrt(2)
    P = paper.ideal_interpolation(fine.A, variables) @ matches
    assert abs(P.T @ fine.A @ P - coarse.A).max() < 1e-8 * abs(coarse.A).max()


def test_scaled_rows_and_no_gradient_change_nothing():
    system = assemble(box_mesh("quad", 8, periodic=True))
    A, G = system.A, system.G
    scale = sp.diags_array(np.random.default_rng(0).uniform(0.5, 2, A.shape[0]))
    scaled = scale @ A @ scale, sp.diags_array(1 / scale.diagonal()) @ G
    rate = paper.two_grid_rate(paper.two_grid(A, G, smoother="hiptmair"))
    for arguments in scaled, (A,):
        other = paper.two_grid_rate(paper.two_grid(*arguments, smoother="hiptmair"))
        assert other == pytest.approx(rate, abs=0.03)


@pytest.mark.parametrize("name", ["algebraic", "refinement", "classical"])
def test_rate_and_measure(triangles, name):
    A, G = triangles
    variables = MAKERS[name](A, G)
    P = paper.ideal_interpolation(A, variables)
    hierarchy = paper.two_grid(A, G, P)
    E = np.eye(A.shape[0]) - hierarchy.aspreconditioner() @ A.toarray()
    rate = abs(np.linalg.eigvals(E)).max()
    assert paper.two_grid_rate(hierarchy) == pytest.approx(rate, abs=1e-3)
    assert 1 - 1 / paper.measure(A, G, P) == pytest.approx(rate, abs=2e-4)
    assert 1 - 1 / paper.measure(A, G, P, variables.R) >= rate


@pytest.mark.parametrize("name", MAKERS)
def test_optimal_interpolation_is_the_best(triangles, name):
    A, G = triangles
    P = paper.ideal_interpolation(A, MAKERS[name](A, G))
    best = paper.two_grid_rate(paper.two_grid(A, G, paper.optimal_interpolation(A, G, P.shape[1])))
    spectrum = np.linalg.eigvals(Smoothing(A, G, PAPER_SMOOTHER).dense_inverse("") @ A).real
    assert best == pytest.approx(1 - np.sort(spectrum)[P.shape[1]], abs=2e-3)
    assert best < paper.two_grid_rate(paper.two_grid(A, G, P))


@pytest.mark.parametrize("kind", ["habituated", "primary", "S"])
def test_compatible_relaxation_is_the_formula(triangles, kind):
    A, G = triangles
    variables = MAKERS["refinement"](A, G)
    dense, S = A.toarray(), variables.S.toarray()
    D = np.diag(2 * abs(dense).sum(axis=1))
    M = D @ np.linalg.solve(2 * D - dense, D)
    reduction = {
        "habituated": S.T @ np.linalg.solve(M, dense @ S),
        "primary": S.T @ np.linalg.solve(M, S @ S.T @ dense @ S),
        "S": np.linalg.solve(S.T @ M @ S, S.T @ dense @ S),
    }[kind]
    rate, error = paper.compatible_relaxation(A, G, variables, kind, smoother="jacobi")
    assert rate == pytest.approx(abs(1 - scipy.linalg.eigvals(reduction)).max(), abs=5e-3)
    assert abs(error).max() == 1 and not (variables.R @ error).any()
    assert 0.7 < paper.compatible_relaxation(A, G, variables, kind).rate < 0.9


@pytest.mark.parametrize("shape", ["uniform", "unstructured"])
def test_adaptive_variables_come_close_to_geometric(irregular_mesh, shape):
    mesh = box_mesh("triangle", 24) if shape == "uniform" else irregular_mesh("triangle")
    coarse, fine = assemble(mesh), assemble(refine(mesh))
    A, G = fine.A, fine.G
    variables = paper.adaptive_variables(A, G)
    assert variables.R.shape[0] <= 0.35 * A.shape[0]
    assert paper.compatible_relaxation(A, G, variables, "primary").rate < 0.93
    geometric = steps(A, G, geometric_interpolation(coarse, fine))
    assert steps(A, G, paper.ideal_interpolation(A, variables)) <= 1.3 * geometric


def test_adaptive_variables_say_when_they_fall_short(triangles):
    with pytest.warns(UserWarning, match="not 0.5, at ratio 0.2"):
        variables = paper.adaptive_variables(*triangles, rate=0.5, ratio=0.2)
    assert variables.R.shape[0] == int(0.2 * triangles[0].shape[0])


def test_refusals(triangles, monkeypatch):
    A, G = triangles
    large, faces = assemble(box_mesh("quad", 50)), assemble(box_mesh("tetra", 3), "grad-div")
    singular, variables = assemble(box_mesh("quad", 6), beta=0.0), paper.algebraic_variables(A, G)
    monkeypatch.setattr(interpolation, "_MOST_ENTRIES", 1000)
    for call, cause in [
        (lambda: paper.optimal_interpolation(large.A, large.G, 10), "up to 4000 unknowns"),
        (lambda: paper.ideal_interpolation(large.A, paper.classical_variables(large.A)), "entries"),
        (lambda: paper.two_grid(faces.A, faces.C), "grad-div in three dimensions"),
        (lambda: paper.two_grid(singular.A, singular.G), "beta > 0"),
        (lambda: paper.two_grid(1j * A, G), "real"),
        (lambda: paper.two_grid(A, G[1:]), "rows"),
        (lambda: paper.two_grid(A, G, smoother="sor"), "choose from"),
        (lambda: paper.compatible_relaxation(A, G, variables, "F"), "habituated, primary, S"),
        (lambda: paper.ideal_interpolation(large.A, variables), "not those of A"),
        (lambda: paper.refinement_variables(A, G, 1000), "columns of G"),
        (lambda: paper.measure(A, G, variables.R.T, 2 * variables.R), "R P = I"),
    ]:
        with pytest.raises(ValueError, match=cause):
            call()
