"""The kernels of the distributed solver against plain NumPy. They need no MPI."""

import numpy as np
import pytest
import scipy.sparse as sp

from femamg.kernels.algebra import halos
from femamg.kernels.runtime.rows import NONE, Index, Rows
from femamg.multigrid.algebra.sparse import to_rows


@pytest.mark.parametrize(("start", "stop"), [(0, 0), (0, 50), (20, 70), (70, 2**31)])
def test_outside(start, stop):
    ids = np.append(np.random.default_rng(0).integers(100, size=300), NONE)
    ids = np.concatenate([ids, np.full(500, 30), ids]).astype(Index)
    places = np.empty(len(ids), np.intp)
    found = places[: halos.outside(ids, start, stop, places)]
    assert np.array_equal(found, np.flatnonzero((ids < start) | (ids >= stop)))


def test_look_up():
    table, keys = np.random.default_rng(0).integers(50, size=(2, 50)).astype(Index)
    halos.look_up(table, keys, out := np.empty_like(keys))
    assert np.array_equal(out, table[keys])


@pytest.mark.parametrize("size", [1, 2, 200])
@pytest.mark.parametrize("far", [0, 2**31])
def test_count_below(size, far):
    rng = np.random.default_rng(size)
    table = np.unique(np.append(rng.integers(10, 500, size), far + 10)).astype(Index)
    keys = np.concatenate([np.arange(520), table, table + 1, [NONE]]).astype(Index)
    out = np.empty_like(keys)
    halos.count_below(table, keys, out)
    assert np.array_equal(out, np.searchsorted(table, keys))


@pytest.mark.parametrize("lanes", [(), (4,)])
def test_add_outer_product(lanes):
    rng, M = np.random.default_rng(0), sp.csr_array(sp.random(10, 7, 0.3, random_state=0))
    ghosts, d, x, y = (rng.standard_normal((n, *lanes)) for n in (7, 10, 30, 30))
    rows, expected = rng.permutation(30)[:10], y.copy()
    expected[rows] -= 2 * (M @ ghosts + d * x[rows])
    halos.add_outer_product(to_rows(M), rows, ghosts, d, -2.0, x, y)
    np.testing.assert_allclose(y, expected)


@pytest.mark.parametrize(("start", "stop"), [(0, 0), (0, 40), (0, 25), (10, 30), (15, 40)])
def test_join_blocks(start, stop):
    M = sp.csr_array(sp.random(30, 40, 0.1, random_state=0))
    numbers = np.r_[:start, stop:40]
    own, other = (to_rows(part.sorted_indices()) for part in (M[:, start:stop], M[:, numbers]))
    out = Rows(M.indptr, np.empty(M.nnz, Index), np.empty(M.nnz))
    halos.join_blocks(own, start, other, numbers, out)
    assert np.array_equal(out.indices, M.indices) and np.array_equal(out.data, M.data)


@pytest.mark.parametrize("lanes", [(), (4,)])
def test_sum_sorted(lanes):
    rng = np.random.default_rng(0)
    rows, columns = 2 * rng.integers(6, size=(2, 60), dtype=Index)
    data, expected = rng.standard_normal((60, *lanes)), np.zeros((12, 12, *lanes))
    np.add.at(expected, (rows, columns), data)
    out = Rows(np.zeros(13, Index), np.empty_like(rows), np.zeros_like(data))
    used = halos.sum_sorted(rows, columns, data, np.lexsort((columns, rows)), out)
    places = np.repeat(np.arange(12), out.indptr[1:]), out.indices[:used]
    assert np.array_equal(places, np.unique([rows, columns], axis=1))
    np.testing.assert_allclose(out.data[:used], expected[places])


def test_add_behind():
    M, few = (sp.csr_array(sp.random(20, 9, 0.3, random_state=seed)) for seed in (0, 1))
    indptr, *arrays = to_rows(M.copy())
    rows = Rows(indptr, *(np.pad(array, (0, few.nnz)) for array in arrays))
    halos.add_behind(rows, to_rows(few))
    first = rows.indptr[0]
    found = sp.csr_array((rows.data[first:], rows.indices[first:], rows.indptr - first), M.shape)
    assert 0 < first < few.nnz and found.nnz == (M + few).nnz and (found != M + few).nnz == 0


@pytest.mark.parametrize("lanes", [(), (4,)])
def test_put(lanes):
    rng = np.random.default_rng(0)
    values, places, out = rng.random((20, *lanes)), rng.permutation(30)[:20], np.zeros((30, *lanes))
    halos.put(values, places, out)
    assert np.array_equal(out[places], values) and np.count_nonzero(out) == values.size
