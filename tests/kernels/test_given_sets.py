"""The lowest eigenvectors on given sets, against dense SciPy."""

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.linalg import eigh

from femamg.kernels.high_order.local import new_front
from femamg.kernels.near_kernel.given_sets import lowest_on_sets
from femamg.multigrid.algebra.sparse import to_rows, to_scipy

N = 12
WEIGHT = np.append(np.zeros(4), np.linspace(1.0, 2.0, N - 4))


def with_spectrum(values):
    Q = np.linalg.qr(np.random.default_rng(0).standard_normal((N, N)))[0]
    return Q * values @ Q.T, Q[:, 0]


def lowest(A, *sets):
    marks = to_rows(sp.csr_array([np.isin(np.arange(N), rows) * 1.0 for rows in sets]))
    lowest_on_sets(to_rows(sp.csr_array(A)), WEIGHT, np.full(N, 1e-13), new_front(N, N), marks)
    return to_scipy(marks, N).toarray()


def test_each_set_gets_its_lowest_eigenvector():
    sets = np.arange(0, N, 2), np.arange(1, N, 2)
    A = np.random.default_rng(1).uniform(-0.01, 0.01, (N, N))
    A += A.T + np.eye(N)
    for rows in sets:
        A[np.ix_(rows, rows)] -= 0.95 / len(rows)
    for rows, x in zip(sets, lowest(A, *sets), strict=True):
        B, weight = A[np.ix_(rows, rows)], WEIGHT[rows]
        truth = eigh(np.diag(weight), B)[1][:, -1]
        truth *= np.sign(truth @ x[rows]) / np.sqrt(weight @ truth**2)
        assert x[rows] == pytest.approx(truth, abs=1e-6)


def test_the_shift_does_not_bend_a_null_vector():
    A, null = with_spectrum([0.0, 1e-5, *np.ones(N - 2)])
    (x,) = lowest(A, np.arange(N))
    assert np.linalg.norm(x - (x @ null) * null) < 1e-10


def test_a_row_of_zeros_stays_out():
    A = np.diag([0.0, *np.ones(N - 1)])
    A[-2:, -2:] = 1.0
    (x,) = lowest(A, np.arange(N))
    assert abs(x) == pytest.approx(np.repeat([0.0, WEIGHT[-2:].sum() ** -0.5], [N - 2, 2]))
