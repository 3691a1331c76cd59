"""Interpolation Pi of nodal vector fields onto edges and faces, with a lane for each component."""

import numpy as np
import scipy.sparse as sp

from femamg.kernels.coarsening import vector_fields
from femamg.kernels.runtime.jit import Array
from femamg.kernels.runtime.lanes import LANES
from femamg.kernels.runtime.parts import taken
from femamg.kernels.runtime.rows import Rows
from femamg.kernels.runtime.threads import over, split
from femamg.multigrid.algebra.incidence import Complex
from femamg.multigrid.algebra.sparse import Matrix

POTENTIAL = 3  # the lane that holds G
_SIGNS = np.array(
    [[1.0, 1.0, 1.0, -1.0], [1.0, 1.0, 1.0, 1.0]]
)  # of a row's first and later entries


def onto_edges(cells: Complex, x: Array, gradient: float) -> Matrix:
    n = len(cells.ends)
    data = np.empty((2 * n, LANES), np.float32)
    over(split(n, 8 * n), vector_fields.circulations, cells.ends, x, gradient, data)
    return cells.G.with_data(data)


def onto_faces(cells: Complex, x: Array) -> Matrix:
    C = cells.N.rows
    corners, data = np.empty_like(C.indices), np.empty((C.nnz, LANES), np.float32)
    over(split(C.n_rows, 8 * C.nnz), vector_fields.fluxes, C, cells.ends, x, corners, data)
    return Matrix(Rows(C.indptr, corners, data), cells.n_nodes)


class Compact(Matrix):
    """Pi with one value for each row, which halves what a cycle reads. It serves a cycle alone."""

    def __init__(self, Pi: Matrix) -> None:
        indptr, indices, data = Pi.rows
        values = data if len(data) else np.zeros((1, LANES), data.dtype)
        last = taken(values, indptr[1:] - 1)
        super().__init__(Rows(indptr, indices, last), Pi.shape[1])

    def add_product(self, x: Array, y: Array, scale: float = 1.0) -> None:
        over(self._ranges, vector_fields.add_interpolated, self.rows, scale * _SIGNS, x, y)

    def _add_transposed(self, start: int, stop: int, x: Array, y: Array) -> None:
        vector_fields.add_restricted(start, stop, self.rows, _SIGNS, x, y)

    def to_scipy(self) -> sp.csr_array:
        row = self.rows.row_of_entry()
        is_later = np.diff(row, prepend=-1) == 0
        return self.with_data(self.rows.data[row] * _SIGNS[1 * is_later]).to_scipy()
