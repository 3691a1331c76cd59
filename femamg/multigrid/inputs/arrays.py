"""Types, shapes and finiteness of the caller's arrays."""

from typing import TypeAlias

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from femamg.kernels.runtime.jit import Array
from femamg.kernels.runtime.parts import are_equal, in_parts

# What callers may pass: any SciPy sparse format or a dense array, in any precision.
MatrixLike: TypeAlias = sp.sparray | sp.spmatrix | np.ndarray
VectorLike: TypeAlias = ArrayLike | sp.sparray | sp.spmatrix


def _double(dtype: np.dtype, name: str) -> type:
    if dtype.kind not in "biufc":
        raise ValueError(f"{name} must hold numbers, not {dtype}")
    return complex if dtype.kind == "c" else float


def checked_matrix(M: MatrixLike, name: str) -> sp.csr_array:
    """M in double precision and compressed rows. It shares M's arrays where it can."""
    if not (sp.issparse(M) or isinstance(M, np.ndarray)) or M.ndim != 2:
        raise ValueError(f"{name} must be a SciPy sparse matrix, not {type(M).__name__}")
    dtype = _double(M.dtype, name)
    M = sp.csr_array(M)
    indices = M.indices[: M.indptr[-1]].view(f"u{M.indices.itemsize}")
    # Kernels check no bounds, and SciPy lets such matrices through.
    out_of_range = indices.size and max(in_parts(np.max, indices)) >= M.shape[1]
    if out_of_range or (M.indptr[1:] < M.indptr[:-1]).any():
        raise ValueError(f"{name} is corrupt: its indices do not fit its shape {M.shape}")
    if M.dtype != dtype:
        M = sp.csr_array((M.data.astype(dtype), M.indices, M.indptr), shape=M.shape)
    return M


def checked_update(A: MatrixLike, *sizes: int) -> sp.csr_array:
    """New values for a square matrix of one of these sizes."""
    A = checked_matrix(A, "A")
    if A.shape not in [(n, n) for n in sizes]:
        shapes = " or ".join(f"({n}, {n})" for n in sizes)
        raise ValueError(
            f"A has shape {A.shape}, but this hierarchy is for {shapes}: update takes new values "
            "for the same unknowns, and other unknowns need a new solver"
        )
    return A


def have_one_pattern(A: sp.csr_array, B: sp.csr_array) -> bool:
    """But for the order within a row, and for entries that a sum has dropped as zeros."""
    if are_equal(A.indptr, B.indptr) and are_equal(A.indices, B.indices):
        return True
    patterns = [
        sp.csr_array((np.ones(M.nnz, bool), M.indices[: M.nnz], M.indptr), M.shape) for M in (A, B)
    ]
    return bool((patterns[0] + patterns[1]).nnz <= max(A.nnz, B.nnz))


def require_finite(M: sp.csr_array, name: str) -> None:
    """Name the first entry that is NaN or infinite."""
    if not all(in_parts(lambda part: np.isfinite(part).all(), M.data[: M.indptr[-1]])):
        k = int(np.isfinite(M.data).argmin())
        row = np.searchsorted(M.indptr, k, "right") - 1
        raise ValueError(
            f"{name} holds NaN or infinity: {name}[{row}, {M.indices[k]}] is {M.data[k]}"
        )


def checked_columns(given: VectorLike, n: int, name: str) -> Array:
    """A vector or a block as n contiguous rows of doubles, real or complex."""
    v = np.asarray(given.toarray() if hasattr(given, "toarray") else given)
    dtype = _double(v.dtype, name)
    if v.shape[:1] != (n,) or v.ndim > 2 or v.shape[1:] == (0,):
        raise ValueError(
            f"{name} has shape {v.shape}, but A has {n} rows: give shape ({n},), or ({n}, k) for "
            "k columns"
        )
    if not (finite := np.isfinite(v)).all():
        place = np.unravel_index(finite.argmin(), v.shape)
        index = ", ".join(map(str, place))
        raise ValueError(f"{name} holds NaN or infinity: {name}[{index}] is {v[place]}")
    return np.ascontiguousarray(v if v.ndim == 2 else v[:, None], dtype)


def checked_coordinates(coordinates: ArrayLike, n_nodes: int, dimensions: tuple[int, ...]) -> Array:
    """One finite point for each node."""
    x = np.asarray(coordinates)
    if x.dtype.kind not in "iuf" or x.shape not in [(n_nodes, d) for d in dimensions]:
        shapes = " or ".join(f"({n_nodes}, {d})" for d in dimensions)
        raise ValueError(
            f"coordinates must be real with one row for each column of G, so of shape {shapes}, "
            f"not {x.dtype} of shape {x.shape}"
        )
    if not np.isfinite(x).all():
        raise ValueError("coordinates hold NaN or infinity")
    return x
