"""PETSc's own arrays of an AIJ matrix, through two of its C functions that petsc4py lacks.

They last as long as the matrix is not changed, and must not be written to.
"""

import ctypes
from typing import Any

import numpy as np
from petsc4py import PETSc

from femamg.kernels.runtime.jit import Array
from femamg.kernels.runtime.rows import Rows

_library = ctypes.CDLL(PETSc.__file__)  # a search for a name goes on in the libraries that it links
IS_AT_HAND = hasattr(_library, "MatSeqAIJGetCSRAndMemType")  # from PETSc 3.17, if it is shared


def blocks(M: PETSc.Mat) -> tuple[Rows, int, Rows, Array]:
    """This rank's rows in its own columns, the first of those, the rest, and its column numbers."""
    n, handle = M.getLocalSize()[0], ctypes.c_void_p(M.handle)
    if M.type == "seqaij":
        own = _rows(handle, n)
        none = Rows(np.zeros_like(own.indptr), own.indices[:0], own.data[:0])
        return own, 0, none, none.indices
    diagonal, rest, numbers = _pointers("MatMPIAIJGetSeqAIJ", handle)
    other = _rows(rest, n)
    columns = _array(numbers, other.indices.max(initial=-1) + 1)
    return _rows(diagonal, n), M.getOwnershipRangeColumn()[0], other, columns


def _rows(handle: ctypes.c_void_p, n: int) -> Rows:
    i, j, a = _pointers("MatSeqAIJGetCSRAndMemType", handle, None)
    indptr = _array(i, n + 1)
    return Rows(indptr, _array(j, indptr[-1]), _array(a, indptr[-1], PETSc.ScalarType))


def _pointers(name: str, handle: ctypes.c_void_p, *more: None) -> list[ctypes.c_void_p]:
    """The three that the function gives for a matrix."""
    pointers = [ctypes.c_void_p() for _ in range(3)]
    if code := getattr(_library, name)(handle, *map(ctypes.byref, pointers), *more):
        raise PETSc.Error(code)
    return pointers


def _array(pointer: ctypes.c_void_p, count: Any, dtype: Any = PETSc.IntType) -> Array:
    if not count:
        return np.zeros(0, dtype)
    assert pointer.value is not None
    memory = ctypes.c_char * (int(count) * np.dtype(dtype).itemsize)
    return np.frombuffer(memory.from_address(pointer.value), dtype)
