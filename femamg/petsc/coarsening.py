"""Coarse edges and faces: the serial ones, found by each rank on a halo and numbered once."""

from dataclasses import dataclass, field

import numpy as np

from femamg.kernels.runtime.jit import Array
from femamg.kernels.runtime.rows import NONE, Index, Rows
from femamg.multigrid.algebra.incidence import Gradient
from femamg.multigrid.algebra.sparse import Matrix, Renumbered, real_surrogate
from femamg.multigrid.coarsening.cells import (
    CoarseCells,
    coarse_edges,
    coarse_faces,
    edge_injection,
)
from femamg.multigrid.coarsening.interpolation import (
    keep_to_faces,
    lower_energy,
    pruned,
    whitney_interpolation,
)
from femamg.multigrid.levels.level import Coarsening
from femamg.petsc.cells import Cells
from femamg.petsc.layout import Halo, Layout, places_in
from femamg.petsc.matrices import Entries, Spread, fetch, last_columns, on_halo, taken
from femamg.petsc.memory import make_room
from femamg.petsc.messages import ranges
from femamg.petsc.operators import Split


@dataclass(frozen=True, eq=False)
class CoarseComplex(Coarsening[Spread]):
    """P N_coarse = N onto_kernel"""

    cells: Cells = field(kw_only=True)
    onto_kernel: Spread = field(kw_only=True)


@dataclass(frozen=True)
class Merged:
    """Coarse cells of all ranks: the own rows of D_c, and those that lie within a halo."""

    layout: Layout
    own: Matrix
    nearby: CoarseCells
    ids: Array  # the global numbers of those nearby

    def globalized(self, P: Matrix) -> Matrix:
        return Matrix(P.rows._replace(indices=self.ids[P.rows.indices]), self.layout.size)


def merged(found: CoarseCells, ids: Array, columns: Layout) -> Merged:
    """Number the cells that the ranks found, once each. `ids` are their columns' global numbers.

    A cell belongs to the owner of its last column.
    """
    ranks, D_c = columns.ranks, Entries.of(found.D)
    cells = D_c._replace(columns=ids[D_c.columns]).matrix(found.D.shape[0], columns.size)
    candidates = Layout.of(ranks, cells.shape[0])
    (arriving,) = ranks.send(columns.owner(last_columns(cells)), candidates.ids)
    own = _distinct(fetch(cells, candidates, arriving))
    layout = Layout.of(ranks, own.shape[0])
    first = np.searchsorted(last_columns(own), np.arange(columns.start, columns.stop + 1))
    spans = np.column_stack([layout.start + first[:-1], np.diff(first)])
    wanted = ranges(*columns.gather(spans, ids).T).view(Index)
    rows = fetch(own, layout, wanted)
    place = places_in(ids, rows.rows.indices)
    is_inside = np.ones(len(wanted), bool)
    is_inside[rows.rows.row_of_entry()[ids.take(place, mode="clip") != rows.rows.indices]] = False
    D = taken(Matrix(rows.rows._replace(indices=place), len(ids)), np.flatnonzero(is_inside))
    first = np.searchsorted(last_columns(D), np.arange(len(ids) + 1)).astype(Index)
    return Merged(layout, own, CoarseCells(D, first), wanted[is_inside])


def _distinct(M: Matrix) -> Matrix:
    """One of the rows with each set of columns, sorted from the last column to the first."""
    indptr, indices, _ = M.rows
    row = M.rows.row_of_entry()
    table = np.zeros((M.shape[0], int(np.diff(indptr).max(initial=1))), np.int64)
    table[row, indptr[row + 1] - 1 - np.arange(len(row))] = indices + 1
    order = np.lexsort(table.T[::-1])
    return taken(M, order[np.diff(table[order], axis=0, prepend=-1).any(axis=1)])


def coarsen_cells(cells: Cells, P_n: Spread, A: Split, whole: Spread, A_N: Split) -> CoarseComplex:
    """`whole` is A with whole rows."""
    (local, nodes, near_edges), coarse_nodes = cells.local(), P_n.columns.layout
    Q = on_halo(P_n.globalized(), nodes)
    columns, ends = Halo(coarse_nodes, Q.rows.indices), local.ends
    Q = columns.localized(Q)
    edges = merged(coarse_edges(ends, Q), columns.ids, coarse_nodes)
    coarse_ends = edges.own.rows.indices.reshape(-1, 2)
    make_room()
    G = Gradient(ends[near_edges.own], nodes.size)
    P_e = whitney_interpolation(G, Q, edges.nearby)

    def spread(P: Matrix, rows: Layout, found: Merged) -> Spread:
        return Spread.of(found.globalized(pruned(P)), rows, found.layout)

    if local.C is None:
        _lower_energy(P_e, A, whole, edges.nearby.D)
        coarse = Cells(coarse_nodes, edges.layout, coarse_ends)
        return CoarseComplex(spread(P_e, A.layout, edges), cells=coarse, onto_kernel=P_n)
    _lower_energy(P_e, A_N, A_N.whole(), edges.nearby.D)
    injection = edge_injection(ends, Q, edges.nearby)
    faces = merged(coarse_faces(local.C, injection, edges.nearby), edges.ids, edges.layout)
    keep_to_faces(P_e, G, Q, near_edges.own_rows(injection), edges.nearby, faces.nearby)
    wide = on_halo(edges.globalized(P_e), near_edges).rows
    wide = Rows(wide.indptr, places_in(edges.ids, wide.indices), wide.data)
    P_f = whitney_interpolation(local.C, Matrix(wide, len(edges.ids)), faces.nearby, weighted=False)
    _lower_energy(P_f, A, whole, faces.nearby.D)
    coarse, P_N = (
        Cells(coarse_nodes, edges.layout, coarse_ends, faces.own),
        spread(P_e, A_N.layout, edges),
    )
    return CoarseComplex(spread(P_f, A.layout, faces), cells=coarse, onto_kernel=P_N)


def _lower_energy(P: Matrix, A: Split, whole: Spread, D_c: Matrix) -> None:
    """The serial sweep, on the rows that couple to no other rank."""
    order, d = np.arange(A.layout.count, dtype=Index), real_surrogate(A.diagonal).copy()
    place = A.halo.around(order, np.full(len(A.halo.ghosts), NONE, Index))
    d[A.boundary] = 0.0
    lower_energy(P, A.B, Renumbered(whole.M.rows, order, place), D_c, d)
