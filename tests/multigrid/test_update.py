"""`Hierarchy.update`: new values on the old coarsening."""

import pickle
import sys
from contextlib import nullcontext

import numpy as np
import pytest
import scipy.sparse as sp
from hierarchy_cases import HIERARCHIES, right_hand_side
from solver_cases import KINDS, iterations, mesh_of, random_vector, solver_of, system_of
from stokes_cases import cavity

import femamg
from femamg.fem import assemble
from femamg.kernels.runtime import threads
from femamg.mesh import box_mesh
from femamg.multigrid.coarsening import nodes
from femamg.multigrid.smoothers import hiptmair

METHODS = ["nodal", "auxiliary"]


def small(kind, **options):
    return system_of(*kind, 32 if kind[0] == "triangle" else 8, **options)


def count(ml, A):
    return iterations(ml, A, A @ random_vector(A))


@pytest.mark.parametrize("kind", HIERARCHIES)
def test_every_kind_solves_with_the_new_matrix(kind):
    ml = pickle.loads(pickle.dumps(HIERARCHIES[kind]()))
    b, A = right_hand_side(ml), 3.0 * ml.levels[0].A
    before = iterations(ml, ml.levels[0].A, b)
    with pytest.warns(match="new cells") if kind == "darcy by cells" else nullcontext():
        assert ml.update(A) == (not kind.startswith("darcy"))
    assert iterations(ml, A, b) <= (60 if kind == "darcy by cells" else 1.2 * before)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("kind", KINDS)
def test_a_sweep_of_beta_chooses_no_coarse_node(kind, method, monkeypatch):
    systems = [small(kind, beta=beta) for beta in (1.0, 10.0, 0.1, 1j)]
    fresh = [count(solver_of(system, method), system.A) for system in systems]
    ml = solver_of(systems[0], method)
    monkeypatch.delattr(nodes, "nodal_interpolation")
    for system, expected in zip(systems, fresh, strict=True):
        assert ml.update(system.A)
        assert count(ml, system.A) <= 1.2 * expected


@pytest.mark.parametrize("kind", KINDS)
def test_updates_there_and_back_give_the_first_preconditioner(kind):
    system = small(kind, beta=1.0)
    ml, r = solver_of(system, "auxiliary"), random_vector(system.A)
    first = ml.aspreconditioner() @ r
    for A in (small(kind, beta=1e3j).A, system.A):
        assert ml.update(A)
    np.testing.assert_allclose(ml.aspreconditioner() @ r, first, atol=1e-9 * abs(first).max())


@pytest.mark.parametrize("problem", ["curl-curl", "grad-div"])
def test_the_blocks_of_a_smoother_last_until_the_diagonal_moves(problem, monkeypatch):
    auxiliary = sys.modules["femamg.multigrid.methods.auxiliary"]
    systems = [small(("tetra", problem), beta=beta) for beta in (0.01, 0.1, 1e4)]
    ml, seen, choose = solver_of(systems[0], "auxiliary"), [], auxiliary.strong_blocks
    monkeypatch.setattr(auxiliary, "strong_blocks", lambda A: seen.append(A) or choose(A))
    for system, is_moved in zip(systems[1:], (False, True), strict=True):
        assert ml.update(system.A)
        assert any(A is ml.levels[0].operator for A in seen) == is_moved


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "change", [{"alpha": (1.0, 1e-4)}, {"beta": (1e-4, 1.0)}, {"beta": (0.0, 1.0)}]
)
def test_a_new_contrast_gets_a_new_coarsening(change, method):
    old, new = small(KINDS[1], beta=1.0), small(KINDS[1], **{"beta": 1.0} | change)
    ml, fresh = solver_of(old, method), solver_of(new, method)
    assert not ml.update(new.A)
    assert count(ml, new.A) == count(fresh, new.A) and ml.notes == fresh.notes


def test_a_contrast_that_creeps_up_is_noticed():
    ml = solver_of(small(KINDS[0]))
    kept = [ml.update(small(KINDS[0], alpha=(1.0, 3.0**k)).A) for k in range(1, 5)]
    assert kept == [True, True, False, True]


def test_a_slow_solve_ends_the_coarsening():
    mesh = mesh_of("triangle", 32)
    old, new = (assemble(mesh, beta=np.array([[1.0, c], [c, 1.0]])) for c in (0.0, 0.999))
    ml = solver_of(old)
    first = count(ml, old.A)
    assert ml.update(new.A)
    assert count(ml, new.A) > 1.3 * first
    assert not ml.update(new.A)


def test_values_changed_in_place_with_a_near_kernel_that_was_found():
    old, new = small(KINDS[0], beta=1.0), small(KINDS[0], beta=10.0)
    scale = sp.diags_array(2.0 ** np.random.default_rng(0).uniform(-1, 1, old.A.shape[0]))
    A, B = (sp.csr_array(scale @ system.A @ scale) for system in (old, new))
    ml = femamg.solver(A)
    A.data[:] = B.data
    assert ml.update(A)
    assert count(ml, B) <= 20


def test_a_sweep_into_waves_and_back():
    ml = solver_of(small(KINDS[0], beta=1.0), "auto")
    for beta in (-30.0, -60.0, 5.0):
        system = small(KINDS[0], beta=beta)
        ml.update(system.A)
        assert count(ml, system.A) <= 25


def test_new_dirichlet_rows_are_built_for():
    system = small(KINDS[0], beta=1.0)
    ml, A = solver_of(system), system.A.copy()
    A[5, 5] = 1e30
    assert not ml.update(A)
    b = random_vector(A)
    assert iterations(ml, A, b) <= 25


def test_stokes_takes_a_new_viscosity_block():
    system = cavity(mesh_of("triangle", 12))
    ml = femamg.stokes_solver(system.A, system.B)
    before = ml.solve(system.b).iterations
    assert ml.update(10.0 * system.A)
    K = sp.block_array([[10.0 * system.A, system.B.T], [system.B, None]])
    assert iterations(ml, K, system.b) <= 1.3 * before
    with pytest.raises(ValueError, match=r"not \[\[A, B'\], \[B, 0\]\]"):
        ml.update(K + sp.eye_array(K.shape[0]))


def test_a_refused_matrix_leaves_the_hierarchy_as_it_was():
    system = small(KINDS[0], beta=1.0)
    ml, A = solver_of(system, "auxiliary"), system.A
    x, order = ml.solve(system.b).x, np.random.default_rng(0).permutation(A.shape[0])
    for bad, cause in [
        (A[1:, 1:], "same unknowns"),
        (np.nan * A, "NaN"),
        (A + sp.triu(A), "not symmetric"),
        (A[order][:, order], "does not belong"),
    ]:
        with pytest.raises(ValueError, match=cause):
            ml.update(bad)
    assert np.array_equal(ml.solve(system.b).x, x)


def test_a_smoother_that_pickle_cannot_name_costs_the_copy_its_update():
    system = small(KINDS[0], beta=1.0)
    ml = solver_of(system, smoother=lambda A, space: hiptmair(A, space))
    copy = pickle.loads(pickle.dumps(ml))
    assert copy.solve(system.b).converged and ml.update(system.A)
    with pytest.raises(ValueError, match="cannot be updated"):
        copy.update(system.A)


@pytest.mark.parametrize("method", ["nodal", "auxiliary"])
@pytest.mark.parametrize("problem", ["curl-curl", "grad-div"])
def test_threads_follow_an_update_from_real_to_complex_and_back(problem, method, monkeypatch):
    monkeypatch.setattr(threads, "WORK_PER_THREAD", 100)
    s = assemble(box_mesh("tetra", 8), problem, beta=1.0)
    with threads.using_threads(2):
        ml = femamg.solver(s.A, s.G, C=s.C, coordinates=s.coordinates, method=method)
        for factor in (1, 1j, 2):
            A = s.stiffness + factor * s.mass
            assert ml.update(A)
            assert np.linalg.norm(s.b - A @ ml.solve(s.b).x) <= 1e-8 * np.linalg.norm(s.b)
