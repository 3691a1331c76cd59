"""Each kernel against plain NumPy or SciPy, on one thread and on three."""

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.sparse.linalg import spsolve_triangular

import femamg
from femamg.kernels.algebra import sparse
from femamg.kernels.runtime import threads
from femamg.kernels.runtime.rows import build_rows
from femamg.multigrid.algebra import schedule
from femamg.multigrid.algebra.incidence import (
    Gradient,
    banded_order,
    sort_by_last_column,
    sorted_edges,
)
from femamg.multigrid.algebra.repeated import RepeatedGalerkin
from femamg.multigrid.algebra.sparse import Matrix
from femamg.multigrid.algebra.symmetric import SymmetricMatrix
from femamg.multigrid.smoothers.gauss_seidel import GaussSeidel
from femamg.multigrid.stokes.edges import extreme_ends

N = 300


@pytest.fixture(params=[1, 3], autouse=True)
def thread_count(request, monkeypatch):
    monkeypatch.setattr(threads, "WORK_PER_THREAD", 10)
    femamg.set_threads(request.param)
    yield request.param
    femamg.set_threads(None)


def random(rows, columns, seed=0):
    return sp.csr_array(sp.random(rows, columns, 0.03, random_state=seed))


def banded(seed=0, imaginary=False):
    upper = sp.triu(sp.tril(sp.random(N, N, 0.3, random_state=seed), 20), 1)
    A = upper + upper.T + 10 * sp.eye_array(N)
    return sp.csr_array(A + 1j * banded(seed + 1) if imaginary else A)


def vector(n=N, seed=0):
    return np.random.default_rng(seed).standard_normal(n)


def assert_same(M, reference):
    assert abs(M.to_scipy() - reference).max() < 1e-12


@pytest.mark.parametrize("uneven", [True, False])
def test_products_with_vectors(uneven):
    M, x, y = random(N, 70), vector(70), vector()
    M = M if uneven else sp.csr_array(M.toarray() + 1)
    assert (Matrix.from_scipy(M)._uneven_rows is not None) == uneven
    result = y.copy()
    Matrix.from_scipy(M).add_product(x, result, -2.0)
    np.testing.assert_allclose(result, y - 2 * (M @ x))
    Matrix.from_scipy(M).transposed_product(y, x)
    np.testing.assert_allclose(x, M.T @ y, atol=1e-12)


@pytest.mark.parametrize("empty", [slice(0), slice(0, 120), slice(90, 210), slice(180, None)])
def test_threads_write_a_banded_transposed_product_straight_to_its_place(empty, thread_count):
    dense = np.pad(banded().toarray(), ((0, 0), (5, 5)))
    dense[empty] = 0.0
    M, x = Matrix.from_scipy(sp.csr_array(dense)), np.full(N + 10, np.nan)
    for seed in range(2):
        M.transposed_product(vector(seed=seed), x)
        np.testing.assert_allclose(x, dense.T @ vector(seed=seed), atol=1e-12)
    assert all(stop - start <= 40 for _, (start, stop), _, _ in M._shares)
    assert len(M._shares) == thread_count


def test_a_gradient_needs_only_its_ends():
    ends = np.random.default_rng(0).integers(70, size=(N, 2))
    plain = np.eye(70)[ends[:, 1]] - np.eye(70)[ends[:, 0]]
    G, x, y = Gradient(ends, 70), vector(70), vector()
    np.testing.assert_allclose(G.times(x), plain @ x)
    G.add_product(x, result := y.copy(), -2.0)
    np.testing.assert_allclose(result, y - 2 * plain @ x)
    G.transposed_product(y, x)
    np.testing.assert_allclose(x, plain.T @ y, atol=1e-12)
    assert "rows" not in vars(G)
    np.testing.assert_array_equal(G.to_scipy().toarray(), plain)


def test_sparse_algebra():
    A, B, C = random(N, 70), random(70, 90, 1), random(N, 70, 2)
    a, b, c = map(Matrix.from_scipy, (A, B, C))
    assert_same(a @ b, A @ B)
    assert_same(a + c, A + C)
    assert_same(a.transposed(), A.T)
    rows, columns = np.arange(N)[::-2], np.arange(70)[::-3]
    assert_same(a.select(rows, columns), A[rows][:, columns])


def test_rows_that_outgrow_their_room_are_all_kept():
    A, B = random(N, 200), random(200, 90, 1)
    args = *Matrix.from_scipy(A).renumbered(), Matrix.from_scipy(B).rows, 90
    assert_same(Matrix(build_rows(sparse.multiply, N, *args, expected=0, work=1000), 90), A @ B)


@pytest.mark.parametrize("imaginary", [False, True])
def test_half_stored_matrix(imaginary):
    A, P = banded(imaginary=imaginary), random(N, 40)
    half = SymmetricMatrix.from_scipy(A)
    x, y = vector().astype(A.dtype), half.vector()
    half.apply(x, y)
    np.testing.assert_allclose(y, A @ x)
    assert half.nnz == A.nnz
    assert_same(half.whole(), A)
    assert_same(half.galerkin(Matrix.from_scipy(P)), P.T @ A @ P)


def test_the_band_is_that_of_nearly_all_entries(thread_count):
    assert 19 <= SymmetricMatrix.from_scipy(banded()).band <= 21
    assert SymmetricMatrix.from_scipy(sp.eye_array(N)).band == 0


def test_half_stored_matrix_is_renumbered():
    A, order = banded(), np.random.default_rng(0).permutation(N)[:250]
    assert_same(SymmetricMatrix(Matrix.from_scipy(A), order), A[order][:, order])
    B = random(250, 40)
    assert_same(
        Matrix.from_scipy(A).renumbered(order) @ Matrix.from_scipy(B), A[order][:, order] @ B
    )


@pytest.mark.parametrize("omega", [1.0, 1.3])
@pytest.mark.parametrize("thin", [0, 10**6])
def test_sweeps_are_exact_gauss_seidel_in_the_order_of_the_threads(
    omega, thin, thread_count, monkeypatch
):
    monkeypatch.setattr(schedule, "_THIN", thin)
    half = SymmetricMatrix.from_scipy(banded())
    assert len(half.stages) == (thread_count if thin else min(thread_count, 2))
    order = np.concatenate([np.arange(*part) for stage in half.stages for part in stage])
    A, b = banded()[order][:, order], vector()
    M = sp.csr_array(sp.tril(A, -1) + sp.diags_array(A.diagonal() / omega))
    forward = spsolve_triangular(M, b[order])
    backward = forward + spsolve_triangular(M.T.tocsr(), b[order] - A @ forward, lower=False)
    smoother, x, r = GaussSeidel(half, omega), vector(seed=1), vector(seed=2)
    smoother.start(b, x, r)
    np.testing.assert_allclose(x[order], forward, atol=1e-13)
    np.testing.assert_allclose(r, b - banded() @ x, atol=1e-13)
    smoother.postsmooth(x, b)
    np.testing.assert_allclose(x[order], backward, atol=1e-13)


@pytest.mark.parametrize("far", [1, 255, 256, 257, 511, 512, 513, 2999])
def test_a_backward_sweep_keeps_its_sums_in_a_window(far, thread_count):
    n, b = 3000, vector(3000)
    A = sp.lil_array(sp.diags_array([-1.0, 4.0, -1.0], offsets=[-1, 0, 1], shape=(n, n)))
    for row in {n - 1, max(far, 1024), max(far, 1279)}:
        A[row, row - far] = A[row - far, row] = -1.0
    half, x = SymmetricMatrix.from_scipy(A := A.tocsr()), np.zeros(n)
    assert (half.window < n) == (thread_count == 1 and far < 1000)
    order = np.concatenate([np.arange(*part) for stage in half.stages for part in stage])
    upper, smoother = sp.triu(A[order][:, order], format="csr"), GaussSeidel(half)
    for _ in range(2):
        expected = x[order] + spsolve_triangular(upper, (b - A @ x)[order], lower=False)
        smoother.postsmooth(x, b)
        np.testing.assert_allclose(x[order], expected, atol=1e-13)


def test_an_entry_without_its_mirror_image_stays_within_its_thread(thread_count):
    A = sp.lil_array(banded())
    A[N - 1, 5] = 1e-20
    half = SymmetricMatrix.from_scipy(A)
    assert len(half.stages[0]) == thread_count
    for start, stop in half.stages[0]:
        columns = half.L.indices[half.L.indptr[start] : half.L.indptr[stop]]
        assert ((start <= columns) & (columns < stop)).all()


def test_lanes_are_four_independent_systems():
    A, P = banded(), random(N, 40)
    weights = np.random.default_rng(0).random((P.nnz, 4)).astype(np.float32)
    Pi = Matrix.from_scipy(P).with_data(weights)
    coarse = SymmetricMatrix.from_scipy(A).galerkin(Pi)
    b, x, r, prolonged = coarse.vector(), coarse.vector(), coarse.vector(), np.zeros(N)
    Pi.transposed_product(vector(), b)
    GaussSeidel(coarse).start(b, x, r)
    Pi.add_product(x, prolonged)
    for k in range(4):
        P_k = sp.csr_array((weights[:, k].astype(float), P.indices, P.indptr), P.shape)
        A_k = P_k.T @ A @ P_k
        assert abs(coarse.to_scipy()[k::4, k::4] - A_k).max() < 1e-5
        assert abs(coarse.whole(k).to_scipy() - A_k).max() < 1e-5
        np.testing.assert_allclose(b[:, k], P_k.T @ vector(), atol=1e-12)
        np.testing.assert_allclose(r[:, k], b[:, k] - A_k @ x[:, k], atol=1e-5)
        prolonged -= P_k @ x[:, k]
    assert abs(prolonged).max() < 1e-12


@pytest.mark.parametrize("lanes", [False, True])
def test_a_repeated_galerkin_product_lists_columns_only_for_a_new_pattern(lanes, monkeypatch):
    P = sp.csr_array(sp.kron(sp.eye_array(N // 3, N // 3 + 1), np.ones((3, 1))))
    P = sp.csr_array(P + sp.kron(sp.eye_array(N // 3, N // 3 + 1, k=1), [[0.2], [0.5], [-0.9]]))
    factors, M = [1.0, 0.3, -0.5, 0.8] if lanes else [1.0], Matrix.from_scipy(P)
    M = M.with_data(np.outer(P.data, factors)) if lanes else M
    listed, half_galerkin = [], SymmetricMatrix.half_galerkin
    monkeypatch.setattr(
        SymmetricMatrix, "half_galerkin", lambda *args: listed.append(1) or half_galerkin(*args)
    )
    A, galerkin, products = banded(), RepeatedGalerkin(), []
    cases = [(A, 1), (A.sqrt(), 1), (A + 2j * A.sqrt(), 1), (banded(5), 2), (3 * banded(5), 2)]
    for given, count in cases:
        noises = vector(), np.empty((P.shape[1], *M.rows.data.shape[1:]))
        products.append(galerkin(SymmetricMatrix.from_scipy(given), M, noises))
        assert noises[1].ravel() == pytest.approx(M.to_scipy().power(2).T @ noises[0])
        assert len(listed) == count
    for product, (given, _) in zip(products, cases, strict=True):
        for k, factor in enumerate(factors):
            assert_same(product.whole(k), factor**2 * P.T @ given @ P)


@pytest.mark.parametrize("kept", [False, True])
def test_a_transposed_matrix_times_another(kept):
    M, B = random(N, 40), banded(imaginary=True)
    left = Matrix.from_scipy(M)
    left.keep_columns(kept)
    assert_same(left.transposed_times(Matrix.from_scipy(B)), M.T @ B)
    doubled = left.with_data(2 * M.data)
    assert (doubled.by_column() is left.by_column()) == kept
    assert_same(doubled.transposed_times(left), 2 * M.T @ M)


@pytest.mark.parametrize("above", [0, 1, 7, N])
def test_folding_in_place_takes_any_entries(above):
    """Rows that gain entries lie before and after those that lose some."""
    extra = sp.triu(banded(1), format="csr")[np.random.default_rng(0).permutation(N)[:above]]
    rows = sp.eye_array(N, format="csr")[np.random.default_rng(0).permutation(N)[:above]]
    T, e = sp.csr_array(sp.tril(random(N, N), -1) + rows.T @ extra), vector()
    A = SymmetricMatrix(Matrix.from_scipy(T.copy()), folded=e.copy())
    assert_same(A, T + sp.diags_array(e) + T.T)
    assert A.L.nnz == sp.tril(T + T.T, -1).nnz
    A.apply(vector(), y := np.full(N, np.nan))
    np.testing.assert_allclose(y, (T + T.T) @ vector() + e * vector())


def test_orders():
    shuffle = np.random.default_rng(0).permutation(N)
    path = sp.csr_array(sp.diags_array([1.0, 1.0], offsets=[-1, 1], shape=(N, N)))
    rows = Matrix.from_scipy(path[shuffle][:, shuffle]).rows
    assert (abs(np.diff(shuffle[banded_order(*rows[:2])])) == 1).all()
    order, _ = sort_by_last_column(*rows[:2], np.arange(N, dtype=np.uint32), N)
    last = np.maximum.reduceat(rows.indices, rows.indptr[:-1])
    np.testing.assert_array_equal(order, np.argsort(last, kind="stable"))


def test_edges_follow_their_later_end():
    rng = np.random.default_rng(0)
    ends, nodes = rng.integers(70, size=(N, 2), dtype=np.uint32), rng.permutation(70)
    order, places = sorted_edges(ends, nodes, 70)
    later = np.argsort(nodes)[ends].max(axis=1)
    np.testing.assert_array_equal(order, np.argsort(later, kind="stable"))
    np.testing.assert_array_equal(nodes[places], ends[order])


def test_the_rows_of_the_least_and_the_greatest_entry_of_each_column():
    B = random(70, N)
    B.data -= 0.5
    dense = np.ma.masked_equal(B.toarray(), 0.0)
    expected = np.column_stack([dense.argmin(axis=0), dense.argmax(axis=0)])
    np.testing.assert_array_equal(extreme_ends(B), expected)


@pytest.mark.parametrize("count", [0, -1, 1.5, "2"])
def test_a_bad_thread_count_is_refused(count):
    with pytest.raises(ValueError, match="positive integer"):
        femamg.set_threads(count)


def test_half_a_galerkin_product_is_triangular_even_where_it_outgrows_its_room(thread_count):
    """A dense row of P fills the product, and makes every entry wait for a later row."""
    A = sp.diags_array([-1.0, 2.5, -1.0], offsets=[-1, 0, 1], shape=(60, 60), format="csr")
    P = sp.csr_array(sp.vstack([np.linspace(1, 2, 59)[None], sp.eye_array(59)]))
    T, e = SymmetricMatrix.from_scipy(A).half_galerkin(Matrix.from_scipy(P))
    expected = (P.T @ A @ P).toarray()
    assert (sp.triu(T.to_scipy()).nnz == 0) == (thread_count == 1)
    assert SymmetricMatrix(T, folded=e).to_scipy().toarray() == pytest.approx(expected)
