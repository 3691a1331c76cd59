"""Gauss-Seidel with an exact solve on each of some small blocks of rows."""

from itertools import pairwise

import numpy as np

from femamg.kernels.runtime.jit import Array
from femamg.kernels.runtime.rows import Index, Rows
from femamg.kernels.runtime.threads import over, split
from femamg.kernels.smoothing import block_choice, block_factors
from femamg.kernels.smoothing.block_factors import Blocks
from femamg.multigrid.algebra.noise import EPSILON, ROUNDINGS, probes
from femamg.multigrid.algebra.schedule import Stages
from femamg.multigrid.algebra.sparse import inverse_order
from femamg.multigrid.algebra.symmetric import SymmetricMatrix
from femamg.multigrid.smoothers.base import Chain, Smoother

# A block may hold a null vector of A, whose pivot is rounding alone. The shift keeps that pivot
# positive, and it is then left out: its inverse would magnify the noise in the residual.
_SHIFT, _NULL = 1e-14, 1e-11
_SCATTERED = 4  # an entry of a block costs this many of a sweep, since few are in the cache

Sets = tuple[Array, Array]  # `first` and `members`
NO_BLOCKS: Sets = np.zeros(1, Index), np.zeros(0, Index)


class BlockGaussSeidel(Smoother):
    """One sweep over the blocks members[first[p]:first[p + 1]], which may overlap.

    Each has from 1 to `block_factors.MOST` rows. Rows in no block are left as they are.
    """

    work = ()

    def __init__(
        self, A: SymmetricMatrix, first: Array, members: Array, precision: float = EPSILON
    ) -> None:
        first, members = first.astype(Index), members.astype(Index)
        (place, whole), rank = whole_rows(A, members), np.empty(len(members), np.uint8)
        self._blocks = blocks = Blocks(first, members, place.take(members), whole, rank, A.shape[0])
        ranges, indptr = split(len(first) - 1, 8 * blocks.A.nnz), np.zeros(len(members) + 1, Index)
        over(ranges, block_factors.minimum_degree, blocks, indptr[1:])
        np.cumsum(indptr, out=indptr)
        self._F = Rows(indptr, np.empty(indptr[-1], np.uint8), np.empty(indptr[-1], A.L.data.dtype))
        shift, Z = max(_SHIFT, ROUNDINGS * precision), probes(block_factors.MOST)
        noise = _NULL * np.abs(A.diagonal[members]) + (0.0 if A.noise is None else A.noise[members])
        over(ranges, block_factors.factor, blocks, shift, noise, Z, self._F)
        self._turns, self._stages = _schedule(blocks)

    def presmooth(self, x: Array, r: Array) -> None:
        for ranges in self._stages:
            over(ranges, block_factors.forward_blocks, self._turns, self._blocks, self._F, x, r)

    def postsmooth(self, x: Array, b: Array) -> None:
        for ranges in reversed(self._stages):
            over(ranges, block_factors.backward_blocks, self._turns, self._blocks, self._F, x, b)


def with_blocks(sweep: Smoother, A: SymmetricMatrix, precision: float, *sets: Sets) -> Smoother:
    """A sweep, and then one on each set of blocks that is not empty."""
    sweeps = [BlockGaussSeidel(A, *blocks, precision) for blocks in sets if len(blocks[1])]
    return Chain(sweep, *sweeps) if sweeps else sweep


def whole_rows(A: SymmetricMatrix, members: Array) -> tuple[Array, Rows]:
    """The place of each member, and their rows of L + D + L' in the order of the sweep."""
    place = inverse_order(members, A.size)
    distinct = members[place[members] == np.arange(len(members))]
    place[distinct] = np.arange(len(distinct))
    indptr = np.append(Index(0), A.L.indptr[1:][distinct] - A.L.indptr[distinct] + Index(1))
    block_choice.count_columns(A.L.indices, place, indptr[1:])
    np.cumsum(indptr, out=indptr)
    rows = Rows(indptr, np.empty(indptr[-1], Index), np.empty(indptr[-1], A.L.data.dtype))
    block_choice.fill_whole_rows(A.L, A.diagonal, distinct, place, indptr[:-1].copy(), rows)
    return place, rows


def _schedule(blocks: Blocks) -> tuple[Array, Stages]:
    """Each thread takes the blocks that touch only its range of unknowns; the rest come after."""
    first, members, rows, A = blocks[:4]
    count = len(first) - 1
    parts = len(split(count, _SCATTERED * A.nnz))
    if parts == 1:
        return np.arange(count, dtype=Index), [[(0, count)]]
    cuts = np.sort(members)[np.arange(1, parts) * len(members) // parts]
    low, high = (
        np.searchsorted(cuts, end.reduceat(of_rows[rows], first[:-1]), "right")
        for end in (np.minimum, np.maximum)
        for of_rows in [end.reduceat(A.indices, A.indptr[:-1])]
    )
    part = np.where(low == high, low, parts)
    ranges = list(pairwise([0, *np.cumsum(np.bincount(part, minlength=parts + 1)).tolist()]))
    return np.argsort(part, kind="stable").astype(Index), [ranges[:-1], ranges[-1:]]
