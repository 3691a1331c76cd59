"""What serial code needs of the other pieces of a system that processes share."""

from femamg.kernels.runtime.jit import Array
from femamg.multigrid.algebra.incidence import Complex
from femamg.multigrid.algebra.symmetric import SymmetricMatrix


class Pieces:
    """How the signs of a system's pieces add up, if processes share it. This is the only piece."""

    is_inner: Array | bool = True  # the nodes that no other piece has

    def total(self, value: float) -> float:
        return value

    def most(self, value: float) -> float:
        return value

    def mean(self, mask: Array) -> float:
        return self.total(float(mask.sum())) / max(self.total(len(mask)), 1)

    def nodes(self, cells: Complex) -> int:
        return cells.n_nodes

    def largest_at_nodes(self, values: Array) -> Array:
        return values

    def summed_at_columns(self, values: Array) -> Array:
        """Those of the near kernel."""
        return values

    def apply(self, A: SymmetricMatrix, x: Array, y: Array) -> None:
        A.apply(x, y)


WHOLE = Pieces()
