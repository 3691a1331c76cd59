"""The serial coarsening of the nodes, run by each rank on its own and a halo of others."""

import numpy as np

from femamg.kernels.runtime.jit import Array
from femamg.kernels.runtime.rows import NONE, Index
from femamg.multigrid.algebra.incidence import Complex
from femamg.multigrid.algebra.noise import rounding
from femamg.multigrid.algebra.sparse import Matrix
from femamg.multigrid.coarsening.guide import edge_guide, edge_sizes
from femamg.multigrid.coarsening.nodes import FOR_NODES, averaged, cuts, split_nodes
from femamg.petsc.cells import Cells
from femamg.petsc.layout import Halo, Layout
from femamg.petsc.matrices import Spread, on_halo, selection
from femamg.petsc.memory import make_room
from femamg.petsc.operators import Source, Split


def guide_of_edges(A_N: Spread, cells: Cells, d: Array) -> Spread:
    """`edge_guide`, from the sizes d of this rank's edges."""
    make_room()
    ends, d = cells.at_own_nodes(d)
    halo = Halo(cells.nodes, A_N.columns.ghosts, ends)
    M, ends = A_N.M.real(), halo.local(ends)
    if halo.size > A_N.columns.size:
        M = Matrix(M.rows._replace(indices=halo.local(A_N.columns.ids)[M.rows.indices]), halo.size)
    guide = edge_guide(halo.square(M), Complex(ends, halo.size), d, halo.exchange)
    return A_N.with_data(guide.rows.data)


def guide_of_faces(pattern: Spread, cells: Cells, C: Spread, A: Split, A_e: Split) -> Spread:
    """`face_guide`, from A on the faces and A_e on the edges."""
    d = edge_sizes(C.squares(np.abs(A.diagonal)), A_e.diagonal)
    return guide_of_edges(pattern.with_data(np.zeros(pattern.M.rows.nnz)), cells, d)


class NodeLevels:
    """The P_n of one level after another. Ranks merge until each has `least` coarse nodes."""

    def __init__(self, guide: Spread, least: int, cut: float = FOR_NODES) -> None:
        self._guide, self._least, self._cut = guide, least, cut
        self._interpolations: list[Spread] = []

    def interpolation(self, depth: int, keep: Array | None = None) -> Spread:
        """Each level is made when it is first asked for. `keep` is as in `split_nodes`."""
        if depth == len(self._interpolations):
            if depth:
                nodes = self._guide.rows
                guide = Source(self._guide.globalized(), nodes).split(np.arange(nodes.count))
                P_n = self._interpolations[-1]
                self._guide = guide.cleared(P_n, rounding(guide.B), balanced=0)[0].whole()
            cut = FOR_NODES if depth else self._cut
            self._interpolations.append(_interpolation(self._guide, keep, self._least, cut))
        return self._interpolations[depth]


def _interpolation(guide: Spread, keep: Array | None, least: int, last_cut: float) -> Spread:
    """Each rank chooses C nodes among its own, and the averaging steps then reach across ranks."""
    halo, nodes = guide.columns, guide.rows
    if keep is not None:
        keep = halo.around(keep, np.zeros(len(halo.ghosts), bool))
    S, is_coarse = split_nodes(halo.square(guide.M), keep, halo.exchange)
    coarse = Layout.of(nodes.ranks, is_coarse.sum())
    P = selection(coarse.ids, coarse.size, is_coarse[halo.own])
    for cut in cuts(last_cut):
        wide = on_halo(P, halo)
        columns, number = Halo(coarse, wide.rows.indices), np.full(halo.size, NONE, Index)
        number[is_coarse] = columns.local(coarse.ids)
        P = columns.globalized(halo.own_rows(averaged(S, columns.localized(wide), number, cut)))
    return Spread.of(P, nodes, coarse.on_fewer(least))
