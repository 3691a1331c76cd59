"""A rank's piece of a system, as the serial code reaches the others."""

import numpy as np
from mpi4py import MPI

from femamg.kernels.runtime.jit import Array
from femamg.multigrid.algebra.incidence import Complex
from femamg.multigrid.algebra.pieces import Pieces
from femamg.multigrid.algebra.symmetric import SymmetricMatrix
from femamg.multigrid.methods.choice import by_signs
from femamg.petsc.cells import Cells
from femamg.petsc.layout import Halo
from femamg.petsc.operators import Split


def better_method(A: Split, cells: Cells, lengths: Array) -> str:
    """For cells with coordinates. `lengths` are those of the user's rows."""
    assert cells.x is not None
    local, nodes, edges = cells.local()
    pieces = OnRanks(A, nodes, nodes if cells.C is None else edges)
    return by_signs(A.B, local, nodes.gather(cells.x), lengths, pieces)


class OnRanks(Pieces):
    def __init__(self, A: Split, nodes: Halo, columns: Halo) -> None:
        self._A, self._nodes, self._columns, self._ranks = A, nodes, columns, A.layout.ranks
        self.is_inner = nodes.gather(nodes.combined(np.ones(nodes.size))) == 1.0

    def total(self, value: float) -> float:
        return float(self._ranks.reduced(np.array([value], float))[0])

    def most(self, value: float) -> float:
        return float(self._ranks.reduced(np.array([value], float), MPI.MAX)[0])

    def nodes(self, cells: Complex) -> int:
        return self._nodes.layout.size

    def largest_at_nodes(self, values: Array) -> Array:
        return -self._nodes.gather(self._nodes.combined(-values, MPI.MIN))

    def summed_at_columns(self, values: Array) -> Array:
        return self._columns.gather(self._columns.combined(values))

    def apply(self, A: SymmetricMatrix, x: Array, y: Array) -> None:
        self._A.apply(x, y)
