"""The nodes, edges and faces of a level, as incidence matrices."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from femamg.kernels.algebra import ordering, products
from femamg.kernels.runtime.jit import Array
from femamg.kernels.runtime.rows import Index, Rows
from femamg.kernels.runtime.threads import over, split
from femamg.multigrid.algebra.sparse import Matrix, inverse_order


class Gradient(Matrix):
    """The G of the edges that run from ends[e, 0] to ends[e, 1]. Products need only those."""

    def __init__(self, ends: Array, n_nodes: int) -> None:
        self.ends = np.ascontiguousarray(ends, Index)
        self._set_shape(len(ends), n_nodes, ends.size)

    @cached_property
    def rows(self) -> Rows:  # type: ignore[override]
        signs = np.empty(self.ends.shape)
        signs[:, 0], signs[:, 1] = -1.0, 1.0
        return self.with_data(signs.ravel()).rows

    def _pattern(self) -> tuple[Array, Array]:
        return np.arange(0, self.ends.size + 1, 2, dtype=Index), self.ends.ravel()

    def add_product(self, x: Array, y: Array, scale: float = 1.0) -> None:
        over(self._ranges, products.add_differences, self.ends, scale, x, y)

    def times(self, x: Array) -> Array:
        self.add_product(x, y := np.zeros(self.shape[0], np.result_type(float, x)))
        return y

    def _add_transposed(self, start: int, stop: int, x: Array, y: Array) -> None:
        products.add_to_ends(start, stop, self.ends, x, y)


def sort_by_last_column(
    indptr: Array, indices: Array, place: Array, width: int
) -> tuple[Array, Array]:
    """The rows in order of their largest place[column] j, and where those of each j start."""
    n = len(indptr) - 1
    last, order, first = np.empty(n, Index), np.empty(n, Index), np.zeros(width + 1, Index)
    over(split(n, len(indices)), ordering.last_columns, indptr, indices, place, last)
    ordering.counting_sort(last, first, order)
    return order, first


def sorted_edges(ends: Array, nodes: Array, n_nodes: int) -> tuple[Array, Array]:
    """The edges in the order of their later end among `nodes`, and their ends as places there."""
    order, places = np.empty(len(ends), Index), np.empty(ends.shape, Index)
    first = np.zeros(len(nodes) + 1, Index)
    ordering.sort_edges(ends, inverse_order(nodes, n_nodes), first, order, places)
    return order, places


def banded_order(indptr: Array, indices: Array) -> Array:
    """The nodes of a graph that have neighbours, breadth first from one of the fewest."""
    degree = np.diff(indptr) - Index(1)  # wraps around, so that no neighbours count as most
    order = np.empty(len(degree) + 1, Index)
    seed = int(degree.argmin()) if len(degree) else 0
    return order[: ordering.breadth_first(indptr, indices, seed, order)]


@dataclass(frozen=True)
class Complex:
    """Edges as pairs of nodes, and for grad-div in 3D the faces as the rows of a curl."""

    ends: Array
    n_nodes: int
    C: Matrix | None = None

    @cached_property
    def G(self) -> Matrix:
        return Gradient(self.ends, self.n_nodes)

    @property
    def N(self) -> Matrix:
        """The near kernel of the matrix on the highest cells."""
        return self.C or self.G

    def incident(self) -> Rows:
        """The edges at each node: the pattern of G'."""
        return self.G.by_column()

    def renumbered(self) -> tuple["Complex", Array, Array]:
        """The same in a banded order, with the old numbers of its nodes and its highest cells."""
        indptr, indices = np.zeros(self.n_nodes + 1, Index), np.empty(self.ends.size, Index)
        ordering.neighbours(self.ends, indptr, indices)
        nodes = banded_order(indptr, indices)
        del indptr, indices
        edges, ends = sorted_edges(self.ends, nodes, self.n_nodes)
        if self.C is None:
            return Complex(ends, len(nodes)), nodes, edges
        place = inverse_order(edges, len(edges))
        faces, _ = sort_by_last_column(*self.C.rows[:2], place, len(edges) or 1)
        return Complex(ends, len(nodes), self.C.select(faces, edges)), nodes, faces
