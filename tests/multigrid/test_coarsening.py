"""The coarse spaces, held to their defining identities and to plain references."""

from importlib import import_module
from itertools import combinations, pairwise

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.linalg import null_space
from solver_cases import ALL_KINDS, KINDS, random_vector, solver_of, system_of

from femamg.multigrid.algebra.sparse import Matrix
from femamg.multigrid.algebra.symmetric import SymmetricMatrix
from femamg.multigrid.coarsening.cells import coarse_edges, coarse_faces, edge_injection
from femamg.multigrid.coarsening.interpolation import (
    lower_energy,
    pruned,
    sparing_whitney_rows,
    whitney_interpolation,
)
from femamg.multigrid.coarsening.nodes import nodal_interpolation
from femamg.multigrid.coarsest import factored
from femamg.multigrid.inputs.derivatives import edge_complex, face_complex
from femamg.multigrid.levels.building import Step
from femamg.multigrid.methods.auxiliary import Compact, onto_edges, onto_faces
from femamg.multigrid.methods.nodal import NodalStep


@pytest.mark.parametrize("domain", ["box", "gap", "torus"])
@pytest.mark.parametrize("kind", ALL_KINDS)
def test_every_level_commutes_and_is_galerkin(kind, domain, monkeypatch):
    monkeypatch.setattr(factored, "_LARGEST", 100)
    levels = solver_of(system_of(*kind, domain=domain)).levels
    assert len(levels) >= 3
    for fine, coarse in pairwise(levels):
        assert abs(fine.P @ coarse.N - fine.N @ fine.P_N).max() < 1e-10
        assert abs(fine.P.T @ fine.A @ fine.P - coarse.A).max() < 1e-12 * abs(fine.A).max()
    assert levels[-1].A.shape[0] <= 2000


@pytest.mark.parametrize("method", ["nodal", "auxiliary"])
@pytest.mark.parametrize("beta", [1e-2, 1e4])
@pytest.mark.parametrize("kind", KINDS)
def test_the_preconditioner_is_symmetric_positive_definite(kind, beta, method):
    small = system_of(*kind, n=14 if kind[0] == "triangle" else 4, beta=beta)
    M = solver_of(small, method).aspreconditioner() @ np.eye(len(small.b))
    assert abs(M - M.T).max() < 1e-8 * abs(M).max()
    assert np.linalg.eigvalsh(M + M.T)[0] > 0
    large = system_of(*kind, beta=beta)
    V = np.column_stack([random_vector(large.A, seed) for seed in range(6)])
    gram = V.T @ (solver_of(large, method).aspreconditioner() @ V)
    assert abs(gram - gram.T).max() < 1e-7 * abs(gram).max()
    assert np.linalg.eigvalsh(gram)[0] > 0


def natural(cell_type, n, problem="curl-curl"):
    system = system_of(cell_type, problem, n=n, natural="all")
    rows = np.arange(len(system.b))
    G = sp.csr_array(system.G)
    cells = edge_complex(G, rows) if system.C is None else face_complex(G, system.C, rows)
    return system, cells[0], nodal_interpolation(Matrix.from_scipy(G.T @ G))


def test_c_nodes_are_a_maximal_independent_set_at_distance_two():
    system, _, P_n = natural("triangle", 16)
    P = P_n.to_scipy()
    np.testing.assert_allclose(P.sum(axis=1), 1.0)
    assert P.min() >= 0 and np.diff(P.indptr).max() <= 3
    graph = abs(system.G.T @ system.G)
    near = (graph @ graph).toarray() > 0
    roots = [np.flatnonzero(column == 1.0) for column in P.toarray().T]
    assert all(len(candidates) for candidates in roots)
    assert near[:, np.concatenate(roots)].any(axis=1).all()
    sure = [candidates[0] for candidates in roots if len(candidates) == 1]
    assert len(sure) > 10 and near[np.ix_(sure, sure)].sum() == len(sure)


def test_a_stretched_grid_is_coarsened_along_its_strong_direction_only():
    line = sp.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(12, 12))
    P = nodal_interpolation(Matrix.from_scipy(sp.kronsum(line, 1e-3 * line))).to_scipy().tocoo()
    assert len(set(zip(P.col, P.row // 12, strict=True))) == P.shape[1] == 4 * 12


def test_rows_whose_c_nodes_are_all_joined_have_the_whitney_values():
    _, cells, P_n = natural("tetra", 6)
    edges = coarse_edges(cells.ends, P_n)
    P, Q = whitney_interpolation(cells.G, P_n, edges).to_scipy().toarray(), P_n.to_scipy().toarray()
    joined, (low, high), checked = set(map(tuple, edges.ends.tolist())), edges.ends.T, 0
    for row, (a, b) in zip(P, cells.ends, strict=True):
        if joined.issuperset(combinations(np.flatnonzero(Q[a] + Q[b]).tolist(), 2)):
            np.testing.assert_allclose(
                row, Q[a, low] * Q[b, high] - Q[a, high] * Q[b, low], atol=1e-12
            )
            checked += 1
    assert checked > len(P) / 4


def test_an_energy_sweep_is_constrained_gauss_seidel():
    system, cells, P_n = natural("triangle", 10)
    edges = coarse_edges(cells.ends, P_n)
    P = whitney_interpolation(cells.G, P_n, edges)
    A, G_c, reference = system.A.toarray(), edges.D.to_scipy().toarray(), P.to_scipy().toarray()
    before = np.trace(reference.T @ A @ reference)
    for i, (begin, end) in enumerate(pairwise(P.rows.indptr)):
        columns = P.rows.indices[begin:end]
        if len(columns):
            Z = null_space(G_c[columns].T)
            reference[i, columns] -= Z @ Z.T @ (A[i] @ reference[:, columns]) / A[i, i]
    whole = Matrix.from_scipy(system.A)
    lower_energy(P, SymmetricMatrix(whole), whole.renumbered(), edges.D)
    np.testing.assert_allclose(P.to_scipy().toarray(), reference, atol=1e-12)
    assert np.trace(reference.T @ A @ reference) < before


def test_the_energy_sweep_spares_small_rows_but_not_at_a_jump():
    system, cells, P_n = natural("tetra", 7)
    P = whitney_interpolation(cells.G, P_n, coarse_edges(cells.ends, P_n))
    d = np.where(system.coordinates[cells.ends, 0].mean(axis=1) < 0.5, 1.0, 10.0)
    at_jump = np.intersect1d(cells.ends[d == 1.0], cells.ends[d == 10.0])
    is_small = np.diff(P.rows.indptr) == 3
    is_even = ~np.isin(cells.ends, at_jump).any(axis=1)
    assert (is_small & is_even).any() and (is_small & ~is_even).any()
    np.testing.assert_array_equal(sparing_whitney_rows(P, cells, d), d * ~(is_small & is_even))


@pytest.mark.parametrize(("tiny", "stored"), [(2, 100), (30, 70)])
def test_rounding_is_cleared_from_an_interpolation(tiny, stored):
    values = np.where(np.arange(100) < tiny, 1e-16, 0.5)
    P = pruned(Matrix.from_scipy(sp.diags_array(values, format="csr")))
    assert P.rows.nnz == stored
    np.testing.assert_array_equal(P.to_scipy().diagonal(), values * (values == 0.5))


@pytest.mark.parametrize("beta", [1e-2, 1e4, 1e2j])
@pytest.mark.parametrize("kind", KINDS)
def test_the_near_kernel_beside_the_next_level_gives_the_plain_cycle(kind, beta, monkeypatch):
    monkeypatch.setattr(factored, "_LARGEST", 100)
    system = system_of(*kind, beta=beta)
    monkeypatch.setattr(import_module(NodalStep.__module__), "lumped_product", lambda s: s.AN)
    beside, b = solver_of(system, "nodal"), system.A @ random_vector(system.A)
    monkeypatch.setattr(NodalStep, "around", Step.around)
    plain = solver_of(system, "nodal")
    assert all(level.side for level in beside.levels[:-1]) and not plain.levels[0].side
    x, expected = (ml.aspreconditioner() @ b for ml in (beside, plain))
    assert np.linalg.norm(x - expected) < 1e-7 * np.linalg.norm(expected)


@pytest.mark.parametrize("cell_type", ["tetra", "hexahedron"])
def test_coarse_faces_are_distinct_cycles_and_hold_the_image_of_each_fine_face(cell_type):
    _, cells, P_n = natural(cell_type, 7, "grad-div")
    edges = coarse_edges(cells.ends, P_n)
    injection = edge_injection(cells.ends, P_n, edges)
    C_c = coarse_faces(cells.C, injection, edges).D.to_scipy()
    assert not (C_c @ edges.D.to_scipy()).count_nonzero()
    faces = {tuple(row) for row in abs(C_c).toarray()}
    images = abs(cells.C.to_scipy() @ injection.to_scipy()).toarray()
    assert len(faces) == C_c.shape[0] and faces >= {tuple(row) for row in images if row.any()}


@pytest.mark.parametrize("cell_type", ["tetra", "hexahedron"])
def test_constant_fields_get_their_circulations_and_fluxes(cell_type):
    system, cells, _ = natural(cell_type, 4, "grad-div")
    x, u = system.coordinates, np.array([1.0, -2.0, 0.5])
    field = np.tile([*u, 0.0], (len(x), 1))
    np.testing.assert_allclose(
        onto_edges(cells, x, 1.0).times(field), system.G @ (x @ u), atol=1e-6
    )
    # u is the curl of u x position / 2, which is linear, so the midpoint rule is exact.
    potential = np.cross(u, abs(system.G) @ x / 2) / 2
    fluxes = system.C @ (potential * (system.G @ x)).sum(axis=1)
    np.testing.assert_allclose(onto_faces(cells, x).times(field), fluxes, atol=1e-6)


@pytest.mark.parametrize("cell_type", ["tetra", "hexahedron"])
def test_the_compact_interpolation_is_the_same_matrix(cell_type):
    system, cells, _ = natural(cell_type, 4, "grad-div")
    rng, x = np.random.default_rng(0), system.coordinates
    for Pi in (onto_edges(cells, x, 1.0), onto_faces(cells, x)):
        compact, plain = Compact(Pi), Pi.to_scipy()
        field, r = rng.standard_normal((len(x), 4)), rng.standard_normal(Pi.shape[0])
        assert not (compact.to_scipy() - plain).count_nonzero()
        compact.add_product(field, product := np.zeros(len(r)))
        np.testing.assert_allclose(product, plain @ field.ravel(), atol=1e-13)
        compact.transposed_product(r, field)
        np.testing.assert_allclose(field.ravel(), plain.T @ r, atol=1e-13)
