"""PETSc's binary files, read in parallel."""

from typing import Any

from petsc4py import PETSc

from femamg import petsc_format
from femamg.petsc.layout import raising_on_all
from femamg.petsc.matrices import Mat


def _viewer(path: str, comm: Any, kind: int) -> Any:
    # PETSc reads on one rank, and a failure there would leave the others waiting.
    with raising_on_all(comm):
        if comm.rank == 0:
            petsc_format.check(path, kind)
    return PETSc.Viewer().createBinary(path, "r", comm=comm)


def load_matrix(path: str, comm: Any) -> Mat:
    viewer = _viewer(path, comm, petsc_format.MATRIX)
    M = PETSc.Mat().create(comm)
    M.setType("aij")
    M.load(viewer)
    viewer.destroy()
    return M


def load_vector(path: str, comm: Any) -> Any:
    viewer = _viewer(path, comm, petsc_format.VECTOR)
    v = PETSc.Vec().create(comm).load(viewer)
    viewer.destroy()
    return v
