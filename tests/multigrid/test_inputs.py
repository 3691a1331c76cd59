"""Matrices as users bring them, and the ones that must be refused."""

import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp
from scipy.sparse.linalg import spsolve
from solver_cases import KINDS, iterations, random_vector, solver_of, system_of

import femamg
from femamg.fem import assemble
from femamg.mesh import Mesh, box_mesh
from femamg.multigrid.inputs import belonging


def small(kind, **options):
    return system_of(*kind, n=24 if kind[0] == "triangle" else 7, **options)


def assert_solves(A, G, C=None, most=45, **options):
    b = random_vector(A)
    result = femamg.solver(A, G, C=C, **options).solve(b, rtol=1e-9)
    assert result.converged and result.iterations <= most
    exact = spsolve(sp.csc_array(A, dtype=float), b)
    assert np.linalg.norm(result.x - exact) <= 1e-6 * np.linalg.norm(exact)


def shuffled_and_scaled(n, rng, spread):
    scale = rng.choice([-1.0, 1.0], n) * 10 ** rng.uniform(-spread, spread, n)
    return sp.csr_array(sp.diags_array(scale))[rng.permutation(n)]


def inverse_transposed(T):
    return sp.csr_array((1 / T.data, T.indices, T.indptr))


@pytest.mark.parametrize("method", ["nodal", "auxiliary"])
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", KINDS)
def test_renumbered_reoriented_and_rescaled(kind, seed, method):
    system, rng = small(kind, beta=1.0), np.random.default_rng(seed)
    T = shuffled_and_scaled(len(system.b), rng, seed / 2)
    U = inverse_transposed(T)
    A, nodes = (
        10.0 ** rng.integers(-20, 20) * (U @ system.A @ U.T),
        rng.permutation(system.G.shape[1]),
    )
    if system.C is None:
        G, C = T @ system.G, None
    else:
        E = shuffled_and_scaled(system.G.shape[0], rng, seed / 2)
        G, C = E @ system.G, T @ system.C @ inverse_transposed(E).T
    assert_solves(A, G[:, nodes], C, coordinates=system.coordinates[nodes], method=method)


def untidy(M):
    """Each entry twice in halves, a stored zero in each row, unsorted, with 64-bit indices."""
    M = sp.coo_array(M)
    rows = np.r_[M.row, M.row, np.arange(M.shape[0])]
    columns = np.r_[M.col, M.col, np.arange(M.shape[0]) * 7 % M.shape[1]]
    data = np.r_[M.data / 2, M.data / 2, np.zeros(M.shape[0])]
    order = np.lexsort((np.random.default_rng(0).random(len(rows)), rows))
    indptr = np.searchsorted(rows[order], np.arange(M.shape[0] + 1))
    return sp.csr_array((data[order], columns[order].astype(np.int64), indptr), M.shape)


@pytest.mark.parametrize("form", [untidy, sp.coo_matrix, sp.csc_array, sp.lil_array, sp.bsr_matrix])
@pytest.mark.parametrize("kind", KINDS)
def test_any_storage_is_taken_and_left_unchanged(kind, form):
    system = small(kind, beta=1.0)
    matrices = [form(M) for M in (system.A, system.G, system.C) if M is not None]
    before = [M.data.copy() for M in matrices]
    assert_solves(*matrices)
    assert all(np.array_equal(M.data, data) for M, data in zip(matrices, before, strict=True))


@pytest.mark.parametrize("kind", KINDS)
def test_single_precision(kind):
    system = small(kind, beta=1.0)
    assert_solves(system.A.astype(np.float32), system.G.astype(np.int8), system.C)


@pytest.mark.parametrize("style", ["identity", "rows only", "penalty"])
@pytest.mark.parametrize("kind", KINDS)
def test_dirichlet_rows_left_in(kind, style):
    whole = small(kind, beta=1.0, natural="all")
    is_free = np.isin(np.arange(len(whole.b)), small(kind, beta=1.0).free)
    free, fixed = sp.diags_array(1.0 * is_free), sp.diags_array(1.0 * ~is_free)
    A = {
        "identity": free @ whole.A @ free + fixed,
        "rows only": free @ whole.A + fixed,
        "penalty": whole.A + 1e30 * fixed,
    }[style]
    assert_solves(A, whole.G, whole.C)


@pytest.mark.parametrize("method", ["nodal", "auxiliary"])
@pytest.mark.parametrize("kind", [*KINDS, ("hexahedron", "grad-div")])
def test_free_vertices_and_edges_alone(kind, method):
    system = system_of(*kind)
    stiffness = system_of(*kind, beta=0.0).A
    N = system.G if system.C is None else system.C
    energy = (N.T @ stiffness @ N).diagonal()
    free = (energy < 1e-8 * energy.max()) & (abs(N).sum(axis=0) > 0)
    nodes = free if system.C is None else abs(system.G[~free]).sum(axis=0) == 0
    G, C = (N[:, free], None) if system.C is None else (system.G[free][:, nodes], N[:, free])
    ml = femamg.solver(system.A, G, C=C, coordinates=system.coordinates[nodes], method=method)
    assert iterations(ml, system.A) <= 2 * iterations(solver_of(system, method), system.A)


def test_the_public_edge_matrix(public_data):
    folder = public_data / "pyamg_edge"
    A, G = (scipy.io.mmread(folder / name) for name in ("HCurlStiffness.dat", "D.dat"))
    assert iterations(femamg.solver(A, G), A) <= 25


def changed(M, row, value, offset=0):
    M = sp.csr_array(M, dtype=float, copy=True)
    M.data[M.indptr[row] + offset] = value
    return M


def test_faults_are_named():
    system, faces = system_of(*KINDS[0]), small(KINDS[2])
    A, G, x, n = system.A, system.G, system.coordinates, len(system.b)
    rng = np.random.default_rng(0)
    without_row = sp.diags_array(1.0 * (np.arange(n) != 7))
    off_diagonal = int(A.indices[A.indptr[9]] == 9)
    flipped = sp.diags_array(rng.choice([-1.0, 1.0], faces.G.shape[0])) @ faces.G
    corrupt = A.copy()
    corrupt.indices[3] = n
    for message, args, options in [
        ("NaN", (changed(A, 5, np.nan), G), {}),
        ("NaN", (A, changed(G, 5, np.inf)), {}),
        ("row 7 of A is empty", (without_row @ A @ without_row, G), {}),
        ("not symmetric", (changed(A, 9, 1e3, off_diagonal), G), {}),
        ("square", (A[:-1], G), {}),
        ("corrupt", (corrupt, G), {}),
        ("sparse matrix", ([[1.0]], G), {}),
        ("one row for each row of A.*transposed", (A, G.T), {}),
        ("not a discrete gradient: row 4", (A, changed(G, 4, 3.0)), {}),
        ("G does not belong to A.*order", (A, G[rng.permutation(n)]), {}),
        ("G does not belong to A.*signs", (A, sp.diags_array(rng.choice([-1.0, 1.0], n)) @ G), {}),
        ("C and G do not belong together", (faces.A, flipped), {"C": faces.C}),
        ("not a discrete gradient", (faces.A, faces.C), {}),
        ("coordinates.*each column of G", (A, G), {"coordinates": x.T}),
        ("coordinates hold NaN", (A, G), {"coordinates": x * np.nan}),
        ("needs G and coordinates", (A, G), {"method": "auxiliary"}),
        ("'ams'; choose from auto, nodal, auxiliary", (A, G), {"method": "ams"}),
        ("'sor'; choose from .*hiptmair", (A, G), {"smoother": "sor"}),
    ]:
        with pytest.raises(ValueError, match=message):
            femamg.solver(*args, **options)


def coaxial_line(layers, around, along, length):
    i, j, k = np.indices((layers + 1, around, along + 1)).reshape(3, -1)
    radius, angle = 1 + 1.3 * i / layers, 2 * np.pi * j / around
    points = np.column_stack([radius * np.cos(angle), radius * np.sin(angle), length * k / along])
    i, j, k = np.indices((layers, around, along)).reshape(3, -1)
    corners = [
        ((i + a) * around + (j + b) % around) * (along + 1) + k + c
        for c in (0, 1)
        for a, b in ((0, 0), (1, 0), (1, 1), (0, 1))
    ]
    return Mesh(points, np.column_stack(corners), "hexahedron")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("problem", ["curl-curl", "grad-div"])
@pytest.mark.parametrize("cells", [(1, 16, 20), (3, 32, 1), (2, 16, 8)])
def test_a_gap_one_cell_thick_keeps_its_own_gradient(cells, problem):
    system = assemble(coaxial_line(*cells, length=100.0), problem, 1.0, 1.0)
    assert_solves(system.A, system.G, system.C, most=100)


def test_a_gradient_that_cannot_be_judged_gets_a_warning():
    system = assemble(box_mesh("quad", 12), "curl-curl", 1.0, 1.0)
    mass = system.A - assemble(box_mesh("quad", 12), "curl-curl", 1.0, 0.0).A
    mass.data[abs(mass.data) < 1e-9] = 0.0
    mass = mass @ mass  # only parallel edges are coupled, and more than three
    with pytest.warns(UserWarning, match="G may not belong"):
        assert_solves(mass, system.G)


@pytest.mark.parametrize(("fitting", "rest"), [(7, "unlike"), (9, "apart")])
def test_a_few_fitting_rows_do_not_excuse_a_gradient(fitting, rest, monkeypatch):
    system = system_of(*KINDS[0])
    G = system.G[np.random.default_rng(0).permutation(len(system.b))]
    monkeypatch.setattr(belonging, "_judge", lambda A, N, _, i: "small" if i < fitting else rest)
    with pytest.raises(ValueError, match="does not belong"):
        belonging.require_belonging(system.A, G, np.zeros(G.shape[0], bool), "G", np.arange(24))


def test_a_saddle_point_matrix_is_sent_to_its_solvers():
    M, G = small(KINDS[0]).A, small(KINDS[0]).G[:, 100:200]
    with pytest.raises(ValueError, match=r"saddle-point.*darcy_solver.*stokes_solver"):
        femamg.solver(sp.block_array([[M, G], [G.T, None]]))


@pytest.mark.parametrize("contrast", [1.0, 1e3, 1e30])
@pytest.mark.parametrize("unit", [1e-20, 1.0, 1e20])
def test_one_unequal_pair_is_found_among_the_small_rows(unit, contrast):
    line = sp.diags_array([-1.0, 2.5, -1.0], offsets=[-1, 0, 1], shape=(40, 40))
    A = sp.lil_array(unit * np.pi * sp.block_diag([line, contrast * line]))
    assert femamg.solver(A).method == "classical"
    A[7, 8] *= 1.001
    with pytest.raises(ValueError, match=r"not symmetric: A\[[78], [78]\]"):
        femamg.solver(A)
