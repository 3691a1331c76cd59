"""The kernels on stars of edges, against plain NumPy and SciPy."""

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.sparse.csgraph import minimum_spanning_tree

from femamg.kernels.near_kernel.local_eigen import factor, new_candidate
from femamg.kernels.near_kernel.star_links import link_stars
from femamg.multigrid.algebra.sparse import to_rows

N = 30


def correlations(rank=N + 5):
    X = np.random.default_rng(0).standard_normal((N, rank))
    X /= np.linalg.norm(X, axis=1, keepdims=True)
    return X @ X.T


def links(A, stars):
    marks = sp.csr_array([np.isin(np.arange(len(A)), star) * 1.0 for star in stars])
    parent, (sign, doubt) = np.empty(marks.nnz, np.int32), np.empty((2, marks.nnz))
    v = new_candidate(len(A), len(A))
    link_stars(to_rows(sp.csr_array(A)), to_rows(marks), v, parent, sign, doubt)
    for start, stop in zip(marks.indptr, marks.indptr[1:], strict=False):
        yield parent[start:stop] - start, sign[start:stop], doubt[start:stop]


@pytest.mark.parametrize("shift", [0.0, 0.7])
def test_factor_gives_the_block_and_its_inertia(shift):
    A, rows, v = correlations(), [7, 2, 19, 11, 3, 28], new_candidate(N, 6)
    v.rows[:] = rows
    below = factor(to_rows(sp.csr_array(A)), v, 6, shift)
    L, block = np.tril(v.factor[:6], -1) + np.eye(6), A[np.ix_(rows, rows)] - shift * np.eye(6)
    assert L * v.factor.diagonal() @ L.T == pytest.approx(block)
    assert below == (np.linalg.eigvalsh(block) < 0).sum()


def test_links_are_the_tree_of_the_strongest_correlations():
    A, stars = correlations(), [np.arange(0, N, 2), [], [4], [3, 9], np.arange(5, 25)]
    for star, (parent, sign, doubt) in zip(stars, links(A, stars), strict=True):
        if len(star) < 2:
            assert list(parent) == [0] * len(star)
            continue
        B = np.linalg.inv(A[np.ix_(star, star)])
        c = B / np.sqrt(np.outer(B.diagonal(), B.diagonal()))
        tree = minimum_spanning_tree(np.triu(1 - c**2, 1))
        pairs = np.arange(1, len(star)), parent[1:]
        assert (tree + tree.T).toarray()[pairs] == pytest.approx(doubt[1:])
        assert doubt[1:].sum() == pytest.approx(tree.sum())
        assert (sign[1:] == np.sign(c[pairs])).all()


@pytest.mark.parametrize("eigenvalue", [0.0, 1e-6, -1e-6])
def test_links_follow_a_vector_of_no_or_negative_energy(eigenvalue):
    A = correlations(rank=7)[:8, :8]
    x = np.linalg.eigh(A)[1][:, 0]
    ((parent, sign, doubt),) = links((A + eigenvalue * np.eye(8)) / (1 + eigenvalue), [range(8)])
    assert (sign == np.sign(x * x[parent])).all()
    assert doubt[1:] == pytest.approx(0.0, abs=0.01)
