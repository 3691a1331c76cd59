"""The kernels of the map from the reference cell, against NumPy."""

import numpy as np
import pytest

from femamg.kernels.fem.maps import cofactors
from femamg.kernels.mesh.geometry import corner_points


@pytest.mark.parametrize("size", [2, 3])
def test_cofactors_are_those_of_the_inverse(size):
    J = np.random.default_rng(0).standard_normal((size, size, 37))
    C, determinant = np.empty_like(J), np.empty(37)
    cofactors(J, C, determinant)
    stack = J.transpose(2, 0, 1)
    np.testing.assert_allclose(determinant, np.linalg.det(stack), rtol=1e-11)
    np.testing.assert_allclose(C, determinant * np.linalg.inv(stack).T, rtol=1e-11)


@pytest.mark.parametrize(("dimension", "corners"), [(2, 3), (3, 8)])
def test_corner_points_are_gathered_by_coordinate(dimension, corners):
    random = np.random.default_rng(0)
    points, chosen = random.random((20, dimension)), np.array([4, 0, -1, 4])
    cells = random.integers(20, size=(9, corners), dtype=np.int32)
    out = np.empty((dimension, corners, len(chosen)))
    corner_points(points, cells, chosen, out)
    np.testing.assert_array_equal(out, points[cells[chosen]].T)
