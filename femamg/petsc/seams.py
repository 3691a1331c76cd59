"""Blocks of the smoother, where ranks meet.

A block that is cut in two no longer sees its soft vector, and blocks that touch must not be solved
side by side. So a rank borrows the unknowns that its blocks lead to, and those blocks wait for
their turn. The sweep over all blocks is then exactly Gauss-Seidel.
"""

import numpy as np
from mpi4py import MPI

from femamg.kernels.algebra.ordering import last_columns
from femamg.kernels.runtime.jit import Array
from femamg.kernels.runtime.rows import Index, Rows
from femamg.kernels.smoothing.block_factors import MOST
from femamg.multigrid.algebra.sparse import Matrix, inverse_order
from femamg.multigrid.algebra.symmetric import SymmetricMatrix
from femamg.multigrid.smoothers.adaptive import merged_pairs, strong_pairs
from femamg.multigrid.smoothers.base import Chain, Smoother
from femamg.multigrid.smoothers.blocks import BlockGaussSeidel
from femamg.petsc.layout import Halo, Layout, distinct, places_in
from femamg.petsc.matrices import Entries, Spread, fetch, offsets, taken
from femamg.petsc.memory import make_room
from femamg.petsc.operators import Split

_DEPTH = 4  # how many strong couplings lead from a seam to the rim of its blocks

Blocks = tuple[Array, Array]  # block p has the members[first[p]:first[p + 1]]


def strong_blocks(A: Split) -> Blocks:
    """Those of this rank, and those that reach into lower ranks, in global numbers."""
    layout, outer = A.layout, Entries.of(A.O)
    pairs, scale, threshold = strong_pairs(A.B)
    rows, (first, members) = A.boundary[outer.rows], merged_pairs(pairs)
    blocks = offsets(np.diff(first)), (members + layout.start).astype(Index)
    there = A.halo.link.pull(np.column_stack([scale, threshold]))[outer.columns]
    strength = scale[rows] * (abs(outer.data.real) + abs(outer.data.imag)) * there[:, 0]
    is_strong = strength > np.maximum(threshold[rows], there[:, 1])
    is_seed = np.zeros(layout.count, bool)
    is_seed[rows[is_strong & (outer.columns < A.halo.own.start)]] = True
    if not layout.ranks.any(is_seed.any()):
        return blocks
    across = outer._replace(data=strength).where(is_strong).matrix(*A.O.shape).rows
    within = Matrix(pairs, layout.count)
    graph = A.joined((within + within.transposed()).rows, across).globalized()
    first, members = _grown(graph, layout, layout.ids[is_seed])
    return np.append(blocks[0], blocks[0][-1] + first[1:]), np.append(blocks[1], members)


def stars(N: Spread, rows: Array) -> Blocks:
    """The supports of this rank's columns of N that touch any rank's `rows`, in global numbers."""
    rows = N.rows.ranks.send(N.rows.owner(rows), rows)[0] - Index(N.rows.start)
    return _small_enough(_supports(N, taken(N.M, rows).rows.indices))


def rings(G: Spread, nodes: Matrix) -> Blocks:
    """The edges at the nodes of each row, in global numbers. It has the local columns of G."""
    halo, (first, members) = G.columns, _supports(G, nodes.rows.indices)
    incident = Matrix(Rows(first, members, np.ones(len(members))), G.rows.size)
    of_rings = Spread(nodes, Layout.of(G.rows.ranks, nodes.shape[0]), halo)
    return _small_enough(
        (of_rings @ Spread.of(incident, halo.layout, G.rows)).globalized().rows[:2]
    )


def _supports(N: Spread, wanted: Array) -> Blocks:
    """Those of this rank's columns. They are empty unless a rank names them, in local numbers."""
    halo, columns = N.columns, N.columns.layout
    is_wanted = halo.gather(halo.marked(wanted))
    members, star, _ = Entries.of(N.M, np.flatnonzero(is_wanted[N.M.rows.indices]))
    star, members = halo.ids[star], members + Index(N.rows.start)
    star, members = columns.ranks.send(columns.owner(star), star, members)
    sizes = np.bincount(star - Index(columns.start), minlength=columns.count)
    return offsets(sizes), members[np.argsort(star, kind="stable")]


def _small_enough(blocks: Blocks) -> Blocks:
    sizes = np.diff(blocks[0])
    return _chosen(blocks, (sizes > 0) & (sizes <= MOST))


def in_turns(A: Split, blocks: Blocks) -> tuple[Blocks, list[Smoother]]:
    """The blocks that touch no lower rank, in local numbers, and the sweeps over the others."""
    layout, touches = A.layout, np.append(A.touches_lower(), True)
    waits = _holding(blocks, touches[np.minimum(blocks[1] - Index(layout.start), layout.count)])
    first, members = _chosen(blocks, ~waits)
    stages = _in_stages(A, _chosen(blocks, waits)) if layout.ranks.any(waits.any()) else []
    return (first, members - Index(layout.start)), stages


def _holding(blocks: Blocks, is_marked: Array) -> Array:
    """A mask of the blocks with a marked member."""
    return np.asarray(np.diff(offsets(is_marked)[blocks[0]]) > 0)


def _chosen(blocks: Blocks, mask: Array) -> Blocks:
    sizes = np.diff(blocks[0])
    return offsets(sizes[mask]), blocks[1][np.repeat(mask, sizes)]


def _grown(graph: Matrix, layout: Layout, seeds: Array) -> Blocks:
    """The blocks round these rows, in global numbers. The graph has the strong couplings."""
    ids = seeds
    for _ in range(_DEPTH):
        ids = distinct(np.append(ids, fetch(graph, layout, ids).rows.indices))
    near = Entries.of(fetch(graph, layout, ids))
    place = places_in(ids, near.columns)
    is_kept = (place < near.rows) & (ids.take(place, mode="clip") == near.columns)
    pairs = near._replace(columns=place).where(is_kept).matrix(len(ids), len(ids))
    first, members = merged_pairs(pairs.rows)
    blocks = offsets(np.diff(first)), ids[members]
    return _chosen(blocks, _holding(blocks, np.isin(blocks[1], seeds, kind="sort")))


def _in_stages(A: Split, blocks: Blocks) -> list[Smoother]:
    """A block goes once no block that it touches waits on a rank with an earlier turn."""
    layout, ranks = A.layout, A.layout.ranks
    near = Halo(layout, blocks[1])
    ids = distinct(blocks[1])
    make_room()
    whole = A.whole(near.marked(near.local(blocks[1]))).globalized()
    make_room()
    rows = fetch(whole, layout, ids)
    del whole
    make_room()
    halo, stages = Halo(layout, rows.rows.indices), list[Smoother]()
    columns, is_blocked = halo.local(rows.rows.indices), np.empty(len(ids), Index)
    # In the order of the ranks, the last of a row of them would wait for all the others.
    turn = int(f"{ranks.rank:032b}"[::-1], 2)
    while ranks.any(len(blocks[1]) > 0):
        claims = np.full(halo.size, np.inf)
        claims[halo.local(blocks[1])] = turn
        is_taken = halo.gather(halo.combined(claims, MPI.MIN)) < turn
        last_columns(0, len(ids), rows.rows.indptr, columns, is_taken.astype(Index), is_blocked)
        waits = _holding(blocks, is_blocked[np.searchsorted(ids, blocks[1])])
        now, blocks = _chosen(blocks, ~waits), _chosen(blocks, waits)
        theirs = taken(rows, np.searchsorted(ids, distinct(now[1])))
        make_room()
        stages.append(BorrowedBlocks(layout, now, theirs, A.B.noise))
        del theirs
    return stages


class BorrowedBlocks(Smoother):
    """The serial sweep over blocks in global numbers, from the whole `rows` of their members.

    No block touches one that another rank has.
    """

    def __init__(self, layout: Layout, blocks: Blocks, rows: Matrix, noise: Array | None) -> None:
        members, ids = distinct(blocks[1]), distinct(rows.rows.indices)
        n, at = len(ids), np.searchsorted(ids, members)
        # The members come last, so that their rows hold all of the lower half.
        order, rim = np.append(np.setdiff1d(np.arange(n), at, True), at), n - len(members)
        self._members, self._all = layout.link(members), layout.link(ids[order])
        self._at, self._size = slice(rim, n), n
        columns = inverse_order(order, n)[places_in(ids, rows.rows.indices)]
        lower = Rows(np.pad(rows.rows.indptr, (rim, 0)), columns, rows.rows.data)
        A = SymmetricMatrix(Matrix(lower, n))
        if noise is not None:
            A.noise = np.pad(layout.gather(noise, members), (rim, 0))
        del columns, lower
        make_room()
        local = rim + np.searchsorted(members, blocks[1])
        self._sweep = BlockGaussSeidel(A, blocks[0], local) if n else Chain()

    def presmooth(self, x: Array, r: Array) -> None:
        change, residual = np.zeros((2, self._size), x.dtype)
        residual[self._at] = given = self._members.pull(r)
        self._sweep.presmooth(change, residual)
        residual[self._at] -= given
        self._members.push(change[self._at], x)
        self._all.push(residual, r)

    def postsmooth(self, x: Array, b: Array) -> None:
        near, load = self._all.pull(x), np.zeros(self._size, x.dtype)
        load[self._at] = self._members.pull(b)
        self._sweep.postsmooth(near, load)
        self._members.push(near[self._at], x, MPI.REPLACE)
