"""NumPy a part at a time, against NumPy on whole arrays."""

import numpy as np
import pytest

import femamg
from femamg.fem import assemble
from femamg.kernels.runtime import parts, threads
from femamg.mesh import box_mesh


@pytest.fixture(params=[1, 3])
def small_parts(request, monkeypatch):
    monkeypatch.setattr(threads, "WORK_PER_THREAD", 10)
    monkeypatch.setattr(parts, "_PART", 50)
    with threads.using_threads(request.param):
        yield


@pytest.mark.parametrize("n", [0, 1, 17, 18, 1000])
def test_each_row_is_met_once_and_in_order(n, small_parts):
    a, rows = np.arange(3.0 * n).reshape(n, 3), np.arange(n, dtype=np.uint32)[::-1]
    runs = parts.in_parts(np.copy, a)
    assert (len(runs) > 1) == (n > 17)
    np.testing.assert_array_equal(np.concatenate(runs), a)
    np.testing.assert_array_equal(parts.mapped(lambda a, i: a[:, 1] > i, a, rows), a[:, 1] > rows)
    np.testing.assert_array_equal(parts.taken(a[:, :2], rows), a[rows, :2])
    assert parts.are_equal(a, a.copy()) and not parts.are_equal(a, a[:, :2])
    assert parts.are_equal(a, a + (a == 3 * n - 1)) == (n == 0)


@pytest.mark.parametrize("count", [1, 2])
@pytest.mark.parametrize("method", ["auxiliary", "nodal"])
@pytest.mark.parametrize(
    ("cell_type", "n", "problem", "beta"),
    [("quad", 30, "curl-curl", 1.0), ("tetra", 7, "curl-curl", 1j), ("tetra", 6, "grad-div", 1.0)],
)
def test_a_solve_does_not_depend_on_the_parts(
    cell_type, n, problem, beta, method, count, monkeypatch
):
    def solved():
        s = assemble(box_mesh(cell_type, n), problem, beta=beta)
        return femamg.solver(s.A, s.G, C=s.C, coordinates=s.coordinates, method=method).solve(s.b)

    monkeypatch.setattr(threads, "WORK_PER_THREAD", 100)
    with threads.using_threads(count):
        whole = solved()
        monkeypatch.setattr(parts, "_PART", 50)
        result = solved()
    assert result.converged and result.iterations == whole.iterations
    np.testing.assert_array_equal(result.x, whole.x)
