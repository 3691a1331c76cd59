"""The system matrix: is it fit to be solved, and which of its rows are Dirichlet rows."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from femamg.kernels.algebra import inspection
from femamg.kernels.high_order import entities
from femamg.kernels.runtime.jit import Array
from femamg.kernels.runtime.parts import in_parts, mapped
from femamg.kernels.runtime.rows import Index
from femamg.kernels.runtime.threads import over, split
from femamg.multigrid.algebra.noise import EPSILON, ROUNDINGS, inverse_roots
from femamg.multigrid.algebra.sparse import Matrix, real_surrogate
from femamg.multigrid.inputs.arrays import MatrixLike, checked_matrix, require_finite
from femamg.multigrid.inputs.rounding import Rounding, rounding_of

# A row is a Dirichlet row if the rest of it is this small beside its diagonal, as under a penalty.
NEGLIGIBLE = 1e-12
# Asymmetry up to here is taken for rounding, even if the entries do not show theirs.
SYMMETRIC = 2e-6
_WEIGHTS = 2**11  # random numbers that test for symmetry
_SKEW = 1e-9
_EVEN = 1e4  # up to this contrast on the diagonal, that test needs no scales
_SADDLE_POINT = (
    "A has a zero block on its diagonal, of {count:,} rows from row {first}, so it is a "
    "saddle-point matrix [[M, B'], [B, 0]]. Give its blocks to femamg.darcy_solver(M, B) for "
    "Darcy flow or a mixed Poisson problem, or to femamg.stokes_solver(M, B) for Stokes flow"
)


@dataclass(frozen=True)
class SystemMatrix:
    """A as given, and its real surrogate with the diagonal of that.

    `precision` is the relative noise of an entry. `rounding` says what it comes from, if the
    entries have fewer digits than a double.
    """

    A: sp.csr_array
    real: sp.csr_array
    diagonal: Array
    is_fixed: Array
    precision: float
    rounding: Rounding | None = None

    def precision_on(self, N: sp.csr_array) -> float:
        """The noise to allow for in N'AN: none of the rounding if the mass term outweighs it.

        Rounded entries are then simply those of another definite matrix.
        """
        if self.rounding is None:
            return self.precision
        N = sp.csr_array(sp.diags_array(1.0 * ~self.is_fixed) @ N)
        energy, size = (N * (self.real @ N)).sum(axis=0), np.abs(self.diagonal) @ (N * N)
        is_definite = (energy >= 0.02 * self.rounding.unit * size).all()
        return EPSILON if is_definite else self.precision

    def require_no_empty_row(self) -> None:
        """Only a gradient in a hierarchical basis may have one, where beta is zero."""
        if (is_empty := (self.diagonal == 0.0) & ~self.is_fixed).any():
            _refuse_zero_block(
                self.real, np.flatnonzero(is_empty)
            )  # in SI units, B looks like noise
            raise ValueError(f"row {is_empty.argmax()} of A is empty")


def system_matrix(given: MatrixLike, empty_rows: bool = False) -> SystemMatrix:
    """Check that the matrix is square, finite and symmetric, and has no zero on its diagonal.

    With `empty_rows`, a row may be zero, or rounding noise, as a whole.
    """
    return inspected(checked_matrix(given, "A"), empty_rows)


def inspected(A: sp.csr_array, empty_rows: bool) -> SystemMatrix:
    """The same for the result of `checked_matrix`."""
    n, real = A.shape[0], A
    if A.shape != (n, n):
        raise ValueError(f"A must be square, but has shape {A.shape}")
    if np.iscomplexobj(A.data):
        real = sp.csr_array((real_surrogate(A.data), A.indices, A.indptr), shape=A.shape)
    rows = Matrix.from_scipy(real).rows
    ranges = split(n, rows.nnz)
    d, rest = np.empty(n), np.empty(n)
    # Mixed signs keep the partial sums small, and with them their rounding.
    weights = np.random.default_rng(0).uniform(-0.5, 0.5, _WEIGHTS)
    weights += np.copysign(1.0, weights)
    skew = sum(over(ranges, inspection.row_sums, rows, d, rest, weights))
    if not all(in_parts(lambda d, rest: np.isfinite(np.abs(d) + rest).all(), d, rest)):
        require_finite(A, "A")
    is_fixed = mapped(lambda d, rest: (rest <= NEGLIGIBLE * np.abs(d)) & (d != 0.0), d, rest)
    if not all(in_parts(np.all, d)):
        _require_no_zero_pivot(real, (d == 0.0) & (rest > 0.0), is_fixed, d)
    del rest
    rounding = rounding_of(A, is_fixed)
    least = min(in_parts(lambda part: np.abs(part).min(initial=np.inf), d))
    is_even = max(in_parts(lambda part: np.abs(part).max(initial=0.0), d)) / _EVEN <= least
    if real is not A or not (is_even and abs(skew) <= _SKEW * least):
        parts = [rows] if real is A else [rows, rows._replace(data=A.data.imag[: rows.nnz].copy())]
        u = _scales(d, is_fixed)
        in_parts(lambda part: np.multiply(part, np.resize(weights[1:], len(part)), out=part), u)
        if any(abs(sum(over(ranges, inspection.skewness, part, u))) > _SKEW for part in parts):
            _require_symmetric(A, _scales(d, is_fixed), rounding)
    precision = EPSILON if rounding is None else max(EPSILON, 2 * rounding.unit / ROUNDINGS)
    system = SystemMatrix(A, real, d, is_fixed, precision, rounding)
    if not empty_rows or not d.any():
        system.require_no_empty_row()
    return system


def _scales(d: Array, is_fixed: Array) -> Array:
    """A Dirichlet row may have been cleared without its column, so it takes no part."""
    scale = inverse_roots(d)
    scale[is_fixed] = 0.0
    return scale


def null_rows(A: Matrix, diagonal: Array, is_fixed: Array) -> Array:
    """A mask of the rows that are zero, or only rounding beside the rows that they touch."""
    size = np.where(is_fixed, 0.0, np.abs(diagonal))
    is_null = ~is_fixed & (size <= ROUNDINGS * EPSILON * size.max(initial=0.0))
    rows = np.flatnonzero(is_null).astype(Index)
    args = A.rows, rows, size, ROUNDINGS * EPSILON, is_null
    if len(rows):
        over(split(len(rows), 30 * len(rows)), entities.mark_noise, *args)
    return np.asarray(is_null)


def _refuse_zero_block(A: sp.csr_array, rows: Array) -> None:
    if len(rows) > 1 and A[rows].data.any() and not A[rows][:, rows].data.any():
        raise ValueError(_SADDLE_POINT.format(count=len(rows), first=rows[0]))


def _require_no_zero_pivot(A: sp.csr_array, is_zero: Array, is_fixed: Array, d: Array) -> None:
    rows = np.flatnonzero(is_zero & ~null_rows(Matrix.from_scipy(A), d, is_fixed))
    _refuse_zero_block(A, rows)
    if len(rows):
        raise ValueError(f"row {rows[0]} of A has a zero diagonal, but other entries")


def _require_symmetric(A: sp.csr_array, scale: Array, rounding: Rounding | None) -> None:
    skew = sp.coo_array(A - A.T)
    sizes = np.abs(skew.data) * scale[skew.row] * scale[skew.col]
    # An entry and its mirror image may have been rounded to either side.
    tolerance = SYMMETRIC if rounding is None else max(SYMMETRIC, 4 * rounding.unit)
    if sizes.max(initial=0.0) > tolerance:
        is_null = null_rows(Matrix.from_scipy(A).real(), A.diagonal(), scale == 0.0)
        sizes[is_null[skew.row] | is_null[skew.col]] = 0.0
    if sizes.max(initial=0.0) > tolerance:
        i, j = skew.row[sizes.argmax()], skew.col[sizes.argmax()]
        raise ValueError(
            f"A is not symmetric: A[{i}, {j}] is {A[i, j]:.8g} but A[{j}, {i}] is {A[j, i]:.8g}"
        )
