"""High-order elements: the lowest-order space is the first coarse level.

What is not of the lowest order varies within a cell, so a sweep removes it. That holds for the
higher gradients too, as long as each is an unknown of its own. A basis in which they are not is
first changed for one in which they are.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from femamg.kernels.runtime.jit import Array
from femamg.kernels.runtime.rows import Index, Rows
from femamg.multigrid.algebra.near_kernel_space import NearKernelSpace
from femamg.multigrid.algebra.noise import EPSILON, ROUNDINGS, cleared_galerkin, rounding
from femamg.multigrid.algebra.sparse import Matrix
from femamg.multigrid.algebra.symmetric import SymmetricMatrix
from femamg.multigrid.high_order.relaxation import high_order_sweeps, left_by_sweeps
from femamg.multigrid.high_order.visits import set_visits
from femamg.multigrid.inputs.matrix import null_rows
from femamg.multigrid.inputs.numbering import Numbering
from femamg.multigrid.inputs.prepared import PreparedSystem
from femamg.multigrid.levels.building import Step
from femamg.multigrid.levels.level import Coarsening
from femamg.multigrid.methods.nodal import NodalStep
from femamg.multigrid.smoothers import SmootherFactory
from femamg.multigrid.smoothers.base import Smoother


@dataclass
class OrderStep(Step[Coarsening[Matrix]]):
    """From one space to another on the same mesh, by an interpolation that is known."""

    A: SymmetricMatrix
    relaxation: Smoother
    P: Matrix
    lower: Step[Any]
    near_kernel: Matrix
    null: Array
    small, share, leads_in = 0, math.inf, True

    @property
    def lowest(self) -> Step[Any]:
        """The first step of the method below."""
        return self.lower.lowest if isinstance(self.lower, OrderStep) else self.lower

    def coarsen(self) -> Coarsening[Matrix]:
        return Coarsening(self.P)

    def below(self, coarsening: Coarsening[Matrix]) -> Step[Any]:
        return self.lower

    def smoother(self) -> Smoother:
        return self.relaxation


def high_order(
    system: PreparedSystem,
    smoother: SmootherFactory | None,
    method: Callable[[PreparedSystem, SmootherFactory | None], Step[Any]],
) -> OrderStep:
    """The levels of the high-order space, above those that `method` makes of the lowest order."""
    assert system.high_order is not None
    way, order, given = system.high_order, system.numbering.order, system.half
    P, noise = way.P.select(order), rounding(given, system.precision)
    if way.T is None:
        A, is_null = given, _null_rows(system.source, order, given)
        _, rows, scale = way.P.transposed().rows
        lowest, precision = _submatrix(system.source, rows, scale), system.precision
        touched = system.source.select(rows, order, tiny=-1.0)
    else:
        T = way.T.select(order, order)
        A, is_null, noise = cleared_galerkin(given, T, noise)
        whole = A.whole()
        A = SymmetricMatrix(whole.select())
        is_null |= _null_rows(whole, np.arange(A.size), A)
        touched = P.transposed() @ whole
        del whole
        product, _, noise = cleared_galerkin(A, P, noise)
        lowest = product.whole()
        del product
        precision = _precision(lowest, noise)
    A.diagonal[is_null] = 0.0
    none = np.zeros(0, int)
    numbering = Numbering(np.arange(P.shape[1]), None, none, none)
    below = replace(system, source=lowest, numbering=numbering, precision=precision)
    lower = method(replace(below, high_order=None, is_below_high_order=True), smoother)
    N, null = _near_kernel(P, lower, way.is_exact[order] | is_null, is_null)
    if smoother is None:
        left = left_by_sweeps(A, P)
        relaxation = high_order_sweeps(A, P, touched, left, lower, precision)
    else:
        relaxation = smoother(A, NearKernelSpace(A, N, precision=precision))
    step = OrderStep(A, relaxation, P, lower, N, null)
    if smoother is None and type(lower) is NodalStep and system.cells:
        set_visits(step, left.mean(), system.cells.C is not None, np.isrealobj(A.diagonal))
    return step if way.T is None else OrderStep(given, _NoSmoother(), T, step, T @ N, null)


class _NoSmoother(Smoother):
    """For a level that only changes the basis."""

    def presmooth(self, x: Array, r: Array) -> None:
        pass

    def postsmooth(self, x: Array, b: Array) -> None:
        pass


def _null_rows(source: Matrix, order: Array, A: SymmetricMatrix) -> Array:
    diagonal, is_fixed = np.zeros(source.shape[0]), np.ones(source.shape[0], bool)
    diagonal[order], is_fixed[order] = np.abs(A.diagonal), False
    return np.asarray(null_rows(source, diagonal, is_fixed)[order])


def _submatrix(source: Matrix, rows: Array, scale: Array) -> Matrix:
    """P'AP, where each column of P is one of these unknowns times its scale."""
    block = source.select(rows, rows)
    if (scale == 1.0).all():
        return block
    entries = block.rows
    return block.with_data(entries.data * scale[entries.row_of_entry()] * scale[entries.indices])


def _precision(A: Matrix, noise: Array) -> float:
    """That of a product with this noise in its rows. Cancellation makes it worse than A's."""
    d = np.abs(A.diagonal())
    return float(np.quantile(noise[d > 0.0] / d[d > 0.0], 0.9)) / ROUNDINGS if d.any() else EPSILON


def _near_kernel(
    P: Matrix, lower: Step[Any], is_exact: Array, is_null: Array
) -> tuple[Matrix, Array]:
    """That of the lowest order and then the higher gradients, with a mask of the null ones."""
    N = P @ lower.near_kernel if lower.near_kernel else P.select(columns=np.zeros(0, int))
    null = np.zeros(N.shape[1], bool) if lower.null is None else lower.null
    indptr = np.append(Index(0), np.cumsum(is_exact, dtype=Index))
    width = N.shape[1] + int(indptr[-1])
    units = Rows(indptr, np.arange(N.shape[1], width, dtype=Index), np.ones(indptr[-1]))
    return Matrix(N.rows, width) + Matrix(units, width), np.append(null, is_null[is_exact])
