"""The nodes, edges and faces of a level, and their numbering on each rank."""

from dataclasses import dataclass

import numpy as np
from mpi4py import MPI

from femamg.kernels.runtime.jit import Array
from femamg.kernels.runtime.rows import Index
from femamg.multigrid.algebra.incidence import Complex, Gradient, sort_by_last_column
from femamg.multigrid.algebra.sparse import Matrix, inverse_order
from femamg.petsc.layout import Halo, Layout
from femamg.petsc.matrices import Spread


@dataclass(frozen=True)
class Cells:
    """This rank's edges and, for grad-div in 3D, its faces, in global numbers.

    x has three coordinates for each of its nodes, if they are known.
    """

    nodes: Layout
    edges: Layout
    ends: Array
    C: Matrix | None = None
    x: Array | None = None

    def gradient(self) -> Spread:
        return Spread.of(Gradient(self.ends, self.nodes.size), self.edges, self.nodes)

    def near_kernel(self, rows: Layout) -> Spread:
        return self.gradient() if self.C is None else Spread.of(self.C, rows, self.edges)

    def at_own_nodes(self, values: Array) -> tuple[Array, Array]:
        """The ends and values of this rank's edges, and then of the others at its nodes."""
        away = self.nodes.away(self.ends)
        owners = self.nodes.owner(self.ends.ravel()[away])
        came = self.nodes.ranks.send(owners, self.ends[away // 2], values[away // 2])
        return np.concatenate([self.ends, came[0]]), np.concatenate([values, came[1]])

    def local(self) -> tuple[Complex, Halo, Halo]:
        """All that this rank's highest cells touch, for serial code; and its nodes and edges."""
        edges = Halo(self.edges) if self.C is None else Halo(self.edges, self.C.rows.indices)
        ends = self.ends if self.C is None else edges.gather(self.ends)
        nodes = Halo(self.nodes, ends)
        return (
            Complex(nodes.local(ends), nodes.size, self.C and edges.localized(self.C)),
            nodes,
            edges,
        )

    def renumbered(self) -> tuple["Cells", Array]:
        """The same in a banded order on each rank, and the former places of its highest cells.

        Those stay where they are. Of the ranks that have one at a lower cell, that with the fewest
        such cells takes it. It is dropped if none has.
        """
        local, nodes, edges = self.local()
        _, node_order, order = Complex(local.ends, local.n_nodes).renumbered()
        C, new_edges, kept = None, self.edges, order
        if local.C is not None:
            indptr, indices, _ = local.C.rows
            new_edges, kept, numbers = _claimed(edges, order, indices)
            place = inverse_order(order, len(order))
            order = sort_by_last_column(indptr, indices, place, len(order) or 1)[0]
            C = local.C.select(order)
            C = Matrix(C.rows._replace(indices=numbers.take(C.rows.indices)), new_edges.size)
        ends = local.ends.take(kept, axis=0)
        new_nodes, own, numbers = _claimed(nodes, node_order, ends)
        x = None if self.x is None else nodes.gather(self.x).take(own, axis=0)
        return Cells(new_nodes, new_edges, numbers.take(ends), C, x), order


def _claimed(halo: Halo, order: Array, used: Array) -> tuple[Layout, Array, Array]:
    """The new layout, the local numbers of this rank's part in that order, and all new numbers."""
    ranks, is_used = halo.layout.ranks, np.zeros(halo.size, bool)
    is_used[used] = True
    turn = np.count_nonzero(is_used) * ranks.size + ranks.rank
    claims = np.where(is_used, turn, np.inf)
    own = order[halo.gather(halo.combined(claims, MPI.MIN))[order] == turn]
    layout, numbers = Layout.of(ranks, len(own)), np.zeros(halo.size)
    numbers[own] = layout.ids
    return layout, own, halo.gather(halo.combined(numbers).astype(Index))
