"""PETSc's matrices to and from the rows that the kernels take, with global column numbers."""

from typing import TypeAlias

import numpy as np
from petsc4py import PETSc

from femamg.kernels.algebra import halos
from femamg.kernels.runtime.rows import Index, Rows
from femamg.multigrid.algebra.sparse import Matrix, to_scipy
from femamg.petsc import storage
from femamg.petsc.layout import Layout
from femamg.petsc.messages import Ranks

Mat: TypeAlias = PETSc.Mat


def layouts(M: Mat, ranks: Ranks) -> tuple[Layout, Layout]:
    """Of the rows and of the columns."""
    rows, columns = M.getLocalSize()
    return Layout.of(ranks, rows), Layout.of(ranks, columns)


def own_rows(M: Mat, ranks: Ranks) -> Matrix:
    """A copy of the rows that this rank holds. It is real unless some rank's are complex."""
    indptr, indices, data = _joined_blocks(M) if storage.IS_AT_HAND else M.getValuesCSR()
    indptr, indices = (a.astype(np.int32, copy=False).view(Index) for a in (indptr, indices))
    if data.dtype.kind == "c" and not ranks.any(data.imag.any()):
        data = data.real.copy()
    return Matrix(Rows(indptr, indices, data), M.size[1])


def _joined_blocks(M: Mat) -> Rows:
    """As `M.getValuesCSR()`, which merges each row twice, and takes four times as long."""
    own, other, numbers = storage.blocks(M)
    nnz, indptr = own.nnz + other.nnz, (own.indptr + other.indptr).astype(np.int32, copy=False)
    rows = Rows(indptr, np.empty(nnz, np.int32), np.empty(nnz, own.data.dtype))
    halos.join_blocks(own, M.getOwnershipRangeColumn()[0], other, numbers, rows)
    return rows


def assembled(own: Matrix, columns: Layout) -> Mat:
    """The AIJ matrix whose rows each rank gives."""
    M = to_scipy(own.rows, columns.size)
    csr = (a.astype(PETSc.IntType, copy=False) for a in (M.indptr, M.indices))
    sizes = (own.shape[0], PETSc.DECIDE), (columns.count, columns.size)
    data = M.data.astype(PETSc.ScalarType, copy=False)
    return PETSc.Mat().createAIJ(sizes, csr=(*csr, data), comm=columns.ranks.comm)
