"""The system as the methods take it: free unknowns in a banded order, and a complex of +-1."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, TypeVar

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from femamg.kernels.runtime.jit import Array
from femamg.kernels.runtime.parts import in_parts, mapped, taken
from femamg.kernels.runtime.rows import Index
from femamg.multigrid.algebra.incidence import Complex, banded_order
from femamg.multigrid.algebra.sparse import Matrix
from femamg.multigrid.algebra.symmetric import SymmetricMatrix
from femamg.multigrid.coarsening import walls
from femamg.multigrid.inputs.arrays import (
    MatrixLike,
    checked_coordinates,
    checked_matrix,
    require_finite,
)
from femamg.multigrid.inputs.derivatives import edge_complex, face_complex
from femamg.multigrid.inputs.matrix import SystemMatrix
from femamg.multigrid.inputs.numbering import Numbering

Choice = TypeVar("Choice")


@dataclass(frozen=True)
class HighOrder:
    """The way from a high-order space to its lowest order, in the caller's numbering.

    The columns of T are a hierarchical basis, if the caller's is not. In that basis, the columns
    of P are the lowest-order functions, and `is_exact` marks the higher gradients or curls.
    """

    P: Matrix
    is_exact: Array
    T: Matrix | None = None


@dataclass(frozen=True)
class PreparedSystem:
    """`source` is the matrix, scaled but still in the caller's order.

    With `high_order`, the cells and coordinates are those of the lowest order.
    """

    source: Matrix
    numbering: Numbering
    precision: float
    cells: Complex | None = None
    coordinates: Array | None = None
    has_loose_ends: bool = False
    high_order: HighOrder | None = None
    is_below_high_order: bool = False
    choices: dict[str, Any] = field(default_factory=dict)

    def chosen(self, name: str, choose: Callable[[], Choice], given: Array | None = None) -> Choice:
        """What a method chooses once, and keeps for other values of the matrix.

        A choice for a `given` diagonal is made anew once any entry of that has moved by a tenth.
        """
        if name not in self.choices or not _is_near(self.choices[name][0], given):
            self.choices[name] = given, choose()
        choice: Choice = self.choices[name][1]
        return choice

    def with_values(self, system: SystemMatrix) -> "PreparedSystem":
        """The same for a matrix on the same unknowns, with the same Dirichlet rows."""
        numbering = free_numbering(system, self.numbering.order, self.numbering.scale)
        precision = system.precision
        if self.high_order is None:
            system.require_no_empty_row()
            if system.rounding is not None and self.cells is not None:
                precision = system.precision_on(numbering.outward_rows(self.cells.N.to_scipy()))
        source = _scaled(system.real if self.cells is None else system.A, numbering)
        return replace(self, source=source, numbering=numbering, precision=precision)

    def real(self) -> "PreparedSystem":
        """The same with a real surrogate of a complex matrix."""
        return replace(self, source=self.source.real())

    @cached_property
    def half(self) -> SymmetricMatrix:
        return SymmetricMatrix(self.source, self.numbering.order)

    def on_box(self) -> tuple[Array, Array]:
        """See `walls.on_box`."""
        assert self.coordinates is not None and self.cells is not None
        return self.chosen("on the box", partial(walls.on_box, self.cells.ends, self.coordinates))

    def whole(self) -> Matrix:
        return self.source.select(self.numbering.order, self.numbering.order)


def _is_near(old: Array | None, new: Array | None) -> bool:
    if old is None or new is None:
        return old is new
    return all(in_parts(lambda a, b: (abs(b - a) <= 0.1 * abs(a)).all(), old, new))


def checked_derivatives(
    n: int, G: MatrixLike, C: MatrixLike | None
) -> tuple[sp.csr_array, sp.csr_array | None]:
    """G and C as real, finite matrices whose shapes fit an A of n rows."""
    rows, owner = n, "row of A"
    if C is not None:
        C = _checked_derivative(C, "C", rows, owner)
        rows, owner = C.shape[1], "column of C"
    return _checked_derivative(G, "G", rows, owner), C


def _checked_derivative(M: MatrixLike, name: str, rows: int, owner: str) -> sp.csr_array:
    M = checked_matrix(M, name)
    if M.shape[0] != rows:
        hint = "; is it transposed?" if M.shape[1] == rows else ""
        raise ValueError(
            f"{name} has shape {M.shape}, but needs one row for each {owner}, so {rows}{hint}"
        )
    require_finite(M, name)
    if not np.iscomplexobj(M.data):
        return M
    if M.data.imag.any():
        raise ValueError(f"{name} must be real")
    return M.real


def prepared_scalar(system: SystemMatrix) -> PreparedSystem:
    """A matrix without a near kernel."""
    source = Matrix.from_scipy(system.real)
    order = banded_order(*source.rows[:2])
    return PreparedSystem(
        source, free_numbering(system, order[~system.is_fixed[order]]), system.precision
    )


def prepared_vector(
    system: SystemMatrix, G: sp.csr_array, C: sp.csr_array | None, coordinates: ArrayLike | None
) -> PreparedSystem:
    """A matrix on edges, or with C on faces."""
    free = np.flatnonzero(~system.is_fixed)
    given, scale = edge_complex(G, free) if C is None else face_complex(G, C, free)
    cells, nodes, rows = given.renumbered()
    order = rows if len(free) == len(system.is_fixed) else taken(free.astype(Index), rows)
    if scale.min() == scale.max() or np.ptp(scale[scale > 0.0]) == 0.0:
        numbering = free_numbering(system, order)
    else:
        numbering = free_numbering(system, order, _filled(scale, system.diagonal[free])[rows])
    source = _scaled(system.A, numbering)
    if coordinates is not None:
        points = checked_coordinates(coordinates, G.shape[1], (2, 3) if C is None else (3,))
        coordinates = _padded(points, given, nodes)
    precision, has_loose_ends = (
        system.precision_on(G if C is None else C),
        given.n_nodes > G.shape[1],
    )
    return PreparedSystem(source, numbering, precision, cells, coordinates, has_loose_ends)


def free_numbering(system: SystemMatrix, order: Array, scale: Array | None = None) -> Numbering:
    """The free unknowns in that order, beside the Dirichlet rows of the system."""
    fixed = np.flatnonzero(system.is_fixed)
    d = system.diagonal if system.real is system.A else system.A.diagonal()
    return Numbering(order, scale, fixed, d[fixed])


def _scaled(A: sp.csr_array, numbering: Numbering) -> Matrix:
    source = Matrix.from_scipy(A)
    if numbering.scale is None:
        return source
    scales, rows = np.ones(numbering.size), source.rows
    scales[numbering.order] = numbering.scale
    return source.with_data(rows.data * (scales[rows.row_of_entry()] * scales[rows.indices]))


def _filled(scale: Array, d: Array) -> Array:
    """An empty row tells no scale; it gets the one that makes its diagonal typical."""
    known = scale > 0.0
    typical = np.median(np.abs(d[known]) * scale[known] ** 2)
    return np.where(known, scale, np.sqrt(typical / np.abs(d)))


def _padded(points: Array, cells: Complex, nodes: Array) -> Array:
    """Three coordinates for these nodes. A loose end lies where the other end of its edge does."""
    (n, dimension), points = points.shape, np.asarray(points, float)
    if cells.n_nodes > n:
        points = np.vstack([points, np.zeros((cells.n_nodes - n, dimension))])
        low, high = np.sort(cells.ends, axis=1).T
        loose = (low < n) & (high >= n)
        points[high[loose]] = points[low[loose]]
    if dimension == 3:
        return taken(points, nodes)
    points = np.ascontiguousarray(points)
    return mapped(lambda a: np.column_stack([*points.take(a, axis=0).T, np.zeros(len(a))]), nodes)
