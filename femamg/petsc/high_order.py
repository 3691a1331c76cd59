"""Hierarchical bases of a higher order: the lowest-order unknowns are the first coarse level."""

from typing import Any, NamedTuple

import numpy as np

from femamg.kernels.runtime.jit import Array
from femamg.kernels.runtime.rows import Index
from femamg.multigrid.algebra.sparse import Matrix
from femamg.multigrid.high_order.hierarchical import nonzero_pattern
from femamg.multigrid.high_order.relaxation import has_short_rows, left_by_sweeps, needed_stars
from femamg.multigrid.high_order.visits import set_visits
from femamg.multigrid.smoothers.base import Chain
from femamg.petsc.cells import Cells
from femamg.petsc.inputs import RowKinds
from femamg.petsc.layout import Halo
from femamg.petsc.matrices import Spread, as_scipy, selection
from femamg.petsc.nodal import NodalStep
from femamg.petsc.operators import Split
from femamg.petsc.settings import Settings
from femamg.petsc.smoothers import adaptive_sweep, block_sweep, point_sweep
from femamg.petsc.steps import KnownStep, SplitStep, repeated


def lowest_rows(G: Spread, C: Spread | None, kinds: RowKinds) -> Array | None:
    """As `blocks_of`: a mask of the free rows of the lowest order, or None if all are."""
    ranks, (indptr, _, data) = G.rows.ranks, G.M.rows
    if not ranks.any((np.diff(indptr) != 2).any() or not data.all()):
        return None
    pattern = nonzero_pattern(as_scipy(G.M))
    lengths, is_used = np.diff(pattern.indptr), ~kinds.is_fixed if C is None else True
    in_column = G.columns.gather(G.columns.combined(np.array(pattern.sum(axis=0), float)))
    is_single = (lengths == 1) & (pattern @ in_column == 1)
    is_edge, is_loose = (lengths > 0) & ~is_single, (lengths == 1) & ~is_single
    masks = is_edge, is_single, is_loose, lengths > 2, lengths >= 0
    edges, gradients, loose, long, used = ranks.reduced(np.sum(np.array(masks) & is_used, axis=1))
    if long > 0.2 * used:
        raise ValueError(
            "G is not a discrete gradient of the lowest order or in a hierarchical basis: its rows "
            "are long. On ranks there is no change of basis; femamg.solver has one"
        )
    if long or not (2 * gradients > edges or (not loose and 3 * edges < 2 * used)):
        return None
    if C is None:
        return np.asarray(is_edge & is_used)
    pattern, is_edge = nonzero_pattern(as_scipy(C.M)), C.columns.gather(is_edge)
    is_lowest, is_exact = pattern @ is_edge > 0.0, pattern @ ~is_edge > 0.0
    if 2 * ranks.total((is_lowest & is_exact).sum()) > ranks.total(is_lowest.sum()):
        return None
    return np.asarray(is_lowest & ~kinds.is_fixed)


class HighOrder(NamedTuple):
    """The matrix of all orders, the `places` in it of the lowest, and the pattern of their rows."""

    A: Split
    places: Array
    touched: Matrix


def above(high: HighOrder, lower: SplitStep[Any], cells: Cells, settings: Settings) -> KnownStep:
    """The step down to the first one of a method. Stars end where a rank's unknowns do."""
    (A, places, touched), coarse = high, lower.A.layout
    is_lowest = np.zeros(A.layout.count, bool)
    is_lowest[places] = True
    P, N = selection(np.argsort(places), coarse.count, is_lowest), cells.near_kernel(coarse).M
    left, ranks = left_by_sweeps(A.B, P), A.layout.ranks
    first, members = needed_stars(
        A.B, P, touched, left, N.with_data(np.ones(N.rows.nnz)).transposed()
    )
    on_stars = block_sweep(A, (first.astype(Index), (members + A.layout.start).astype(Index)))
    sweep = Chain(adaptive_sweep(A) if has_short_rows(A) else point_sweep(A), on_stars)
    step = KnownStep(A, repeated(sweep, settings.sweeps), Spread(P, A.layout, Halo(coarse)), lower)
    step.kernel = lower.kernel
    if isinstance(lower, NodalStep):
        mean = ranks.reduced(left.sum(keepdims=True))[0] / A.layout.size
        set_visits(step, mean, cells.C is not None, np.isrealobj(A.diagonal))
    return step
