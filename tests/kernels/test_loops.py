"""The loops that stand in for `range` in kernels, against Python's own."""

import numba
import numpy as np
import pytest

from femamg.kernels.runtime.compiler import KernelCompiler
from femamg.kernels.runtime.hints import few

compiled = numba.njit(pipeline_class=KernelCompiler)


@compiled
def listed(start, stop, step, out):
    n = 0
    for k in range(stop):
        out[n], n = k, n + 1
    for k in range(start, stop):
        out[n], n = k, n + 1
    for k in range(start, stop, step):
        out[n], n = k, n + 1
    return n


@compiled
def summed(start, stop):
    total = 0.0
    for k in few(start, stop):
        total += k
    return total


@pytest.mark.parametrize(
    "bounds",
    [(0, 5, 1), (2, 9, 3), (2, 8, 3), (4, 4, 1), (5, 2, 1), (6, -1, -1), (7, 2, -2), (-1, -1, -1)],
)
def test_a_range_has_the_values_of_pythons(bounds):
    out, (start, stop, _) = np.zeros(30, int), bounds
    expected = [*range(stop), *range(start, stop), *range(*bounds)]
    assert out[: listed(*bounds, out)].tolist() == expected


def test_unsigned_bounds():
    out = np.zeros(30, int)
    count = listed(*np.array([1, 4, 2], np.uint64), out)
    assert out[:count].tolist() == [0, 1, 2, 3, 1, 2, 3, 1, 3]
    assert [summed(np.uint32(3), stop) for stop in (2, 3, 6)] == [0, 0, 12]
