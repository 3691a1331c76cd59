"""The solver's own distribution and order of the unknowns. They depend on no value of A."""

from dataclasses import dataclass, replace

import numpy as np

from femamg.kernels.runtime.jit import Array
from femamg.kernels.runtime.rows import NONE, Index
from femamg.multigrid.algebra.incidence import sort_by_last_column
from femamg.multigrid.algebra.sparse import Matrix
from femamg.petsc.cells import Cells
from femamg.petsc.conversion import Mat, layouts
from femamg.petsc.high_order import lowest_rows
from femamg.petsc.inputs import (
    Coordinates,
    RowKinds,
    check_belonging,
    derivative,
    read_cells,
    vertex_coordinates,
)
from femamg.petsc.layout import Layout
from femamg.petsc.matrices import fetch
from femamg.petsc.memory import make_room
from femamg.petsc.operators import Source
from femamg.petsc.partition import destinations, is_well_distributed


@dataclass(frozen=True)
class Numbering:
    """A rank takes the user's rows `moved`, or else keeps its own, and multiplies them by `scale`.

    Of those, the `cells` are the rows `lowest`. `partition` names what chose the ranks.
    """

    given: Layout
    cells: Cells
    lowest: Array
    is_high: bool
    scale: Array | None
    moved: Array | None = None
    partition: str | None = None

    def source(self, own: Matrix) -> Source:
        """From this rank's rows of the user's A, which are used up."""
        given, layout = self.given, self.given
        if self.moved is not None:
            layout, numbers = (
                Layout.of(given.ranks, len(self.moved)),
                np.full(given.count, NONE, Index),
            )
            ids, new = given.ranks.send(given.owner(self.moved), self.moved, layout.ids)
            numbers[ids - Index(given.start)] = new
            for part in np.array_split(own.rows.indices, 4):
                part[:] = given.gather(numbers, part)
            make_room()
            own = fetch(own, given, self.moved)
            make_room()
        source = Source(own, layout)
        if self.scale is not None:
            source.scale(self.scale)
        return source

    def order(self, source: Source, kinds: RowKinds) -> Array:
        """All free rows. Each follows the last one of the lowest order that it touches."""
        if not self.is_high:
            return self.lowest
        place = np.zeros(source.block.shape[0], Index)
        place[self.lowest] = np.arange(len(self.lowest))
        order = sort_by_last_column(*source.block.rows[:2], place, len(self.lowest) or 1)[0]
        order = order[order < source.layout.count]
        return order if self.moved is not None else order[~kinds.is_fixed[order]]

    def user_rows(self, order: Array) -> Array:
        return np.take(self.given.ids if self.moved is None else self.moved, order)


def numbered(
    own: Matrix, kinds: RowKinds, given: tuple[Mat, Mat | None, Coordinates | None], how: str
) -> Numbering:
    """`own` has this rank's rows of A, `given` is G, C and X, and `how` the option."""
    rows, ranks = kinds.layout, kinds.layout.ranks
    cells, lowest, is_high, scale = _read(own, kinds, *given)
    moved = partition = None
    may_move = ranks.size > 1 and how != "keep" and cells.edges.size > 0
    if may_move and (how != "auto" or not is_well_distributed(own, rows, len(lowest))):
        goals, partition = destinations(cells, how)
        cells, lowest, moved = _moved(own, kinds, cells, lowest, goals, is_high)
        scale = None if scale is None else rows.gather(scale, moved)
        make_room()
    cells, order = cells.renumbered()
    if cells.x is not None and ranks.any(np.isnan(cells.x).any()):
        cells = replace(cells, x=None)
    return Numbering(rows, cells, lowest[order], is_high, scale, moved, partition)


def _read(
    own: Matrix, kinds: RowKinds, gradient: Mat, curl: Mat | None, X: Coordinates | None
) -> tuple[Cells, Array, bool, Array | None]:
    rows, ranks = kinds.layout, kinds.layout.ranks
    C = None if curl is None else derivative(curl, "C", rows)
    G = derivative(gradient, "G", rows if curl is None else layouts(curl, ranks)[1])
    x = None if X is None else vertex_coordinates(X, G.columns.layout, (3,) if C else (2, 3))
    found = lowest_rows(G, C, kinds)
    is_lowest = ~kinds.is_fixed if found is None else found
    kinds.require_positive(spared=~is_lowest)
    lowest = np.flatnonzero(is_lowest).astype(Index)
    cells, scale = read_cells(G, C, x, lowest)
    check_belonging(own, C or G, is_lowest, "C" if C else "G")
    return cells, lowest, found is not None, _scales(scale, lowest, rows)


def _scales(scale: Array, lowest: Array, rows: Layout) -> Array | None:
    """An empty row of the gradient tells no scale, and gets the mean of the others."""
    if not rows.ranks.any(((scale != 1.0) & (scale != 0.0)).any()):
        return None
    total, count = rows.ranks.reduced(np.array([scale.sum(), np.count_nonzero(scale)]))
    result = np.ones(rows.count)
    result[lowest] = np.where(scale > 0.0, scale, total / count)
    return result


def _moved(
    own: Matrix, kinds: RowKinds, cells: Cells, lowest: Array, goals: Array, is_high: bool
) -> tuple[Cells, Array, Array]:
    """The cells that come here, their places among the rows that do, and those rows."""
    rows, ranks = kinds.layout, kinds.layout.ranks
    highest, goal = Layout.of(ranks, len(lowest)), np.full(rows.count, -1, np.int32)
    cell = np.full(rows.count, NONE, Index)
    goal[lowest], cell[lowest] = goals, highest.ids
    if is_high:  # the other rows go where one of the lowest order that they touch goes
        beside = np.append(rows.gather(goal, own.rows.indices), np.int32(-1))
        beside = np.maximum.reduceat(beside, own.rows.indptr[:-1].astype(np.intp))
        goal = np.where(goal >= 0, goal, np.where(beside >= 0, beside, ranks.rank))
    is_free = ~kinds.is_fixed
    moved, cell = ranks.send(goal[is_free], rows.ids[is_free], cell[is_free])
    lowest = np.flatnonzero(cell != NONE).astype(Index)
    if cells.C is not None:
        return replace(cells, C=fetch(cells.C, highest, cell[lowest])), lowest, moved
    ends = highest.gather(cells.ends, cell[lowest])
    return replace(cells, edges=Layout.of(ranks, len(ends)), ends=ends), lowest, moved
