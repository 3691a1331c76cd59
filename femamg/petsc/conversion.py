"""PETSc's matrices to and from the rows that the kernels take, with global column numbers."""

from typing import TypeAlias

from petsc4py import PETSc

from femamg.kernels.runtime.rows import Index, Rows
from femamg.multigrid.algebra.sparse import Matrix, to_scipy
from femamg.petsc import storage
from femamg.petsc.layout import Layout
from femamg.petsc.matrices import joined_blocks
from femamg.petsc.messages import Ranks

Mat: TypeAlias = PETSc.Mat


def layouts(M: Mat, ranks: Ranks) -> tuple[Layout, Layout]:
    """Of the rows and of the columns."""
    rows, columns = M.getLocalSize()
    return Layout.of(ranks, rows), Layout.of(ranks, columns)


def own_rows(M: Mat, ranks: Ranks) -> Matrix:
    """A copy of the rows that this rank holds. It is real unless some rank's are complex."""
    if storage.IS_AT_HAND:
        indptr, indices, data = joined_blocks(*storage.blocks(M))
    else:  # three times as slow
        indptr, indices, data = M.getValuesCSR()
        indptr, indices = indptr.astype(Index), indices.astype(Index)
    if data.dtype.kind == "c" and not ranks.any(data.imag.any()):
        data = data.real.copy()
    return Matrix(Rows(indptr, indices, data), M.size[1])


def assembled(own: Matrix, columns: Layout) -> Mat:
    """The AIJ matrix whose rows each rank gives."""
    M = to_scipy(own.rows, columns.size)
    csr = (a.astype(PETSc.IntType, copy=False) for a in (M.indptr, M.indices))
    sizes = (own.shape[0], PETSc.DECIDE), (columns.count, columns.size)
    data = M.data.astype(PETSc.ScalarType, copy=False)
    return PETSc.Mat().createAIJ(sizes, csr=(*csr, data), comm=columns.ranks.comm)
