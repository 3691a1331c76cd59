"""Summing the matrices of cells straight into CSR storage."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from numpy.typing import DTypeLike
from scipy import sparse

from femamg.fem.spaces.curve import z_keys
from femamg.fem.spaces.geometry import Chunk, bends, chunks
from femamg.fem.spaces.space import Space
from femamg.kernels.fem.assembly import add_elements, cells_of_rows, fill_pattern
from femamg.kernels.runtime.parts import taken
from femamg.kernels.runtime.rows import build_rows
from femamg.kernels.runtime.threads import together
from femamg.mesh import Mesh

_CELLS_IN_CHUNK = 2**12


class MatrixSum:
    """A matrix over all cells, some cells or some facets, summed in chunks.

    With no `test` space it is square, and `free` picks the rows and columns to keep.
    """

    _rows: np.ndarray

    def __init__(
        self,
        trial: Space,
        test: Space | None,
        free: np.ndarray | None,
        cells: np.ndarray | None,
        facets: np.ndarray | None,
        dtype: DTypeLike,
    ) -> None:
        self._spaces, self._facets = [trial] if test is None else [trial, test], facets
        (self._columns, n_columns), self._cells = together(
            partial(_numbering, trial, free), partial(_in_turn, trial.mesh, cells, facets)
        )
        self._rows, n_rows = (self._columns, n_columns) if test is None else _numbering(test, None)
        self._shape = n_rows, n_columns
        self._indptr, self._indices = _pattern(*self._unknowns(self._cells), n_rows, n_columns)
        self._data = np.zeros(len(self._indices), dtype)
        self._places = np.zeros(n_columns, np.int32)

    def _unknowns(self, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The rows and the columns of each cell."""
        rows = self._rows.take(cells, axis=0)
        return rows, rows if self._columns is self._rows else self._columns.take(cells, axis=0)

    def _chunks(self, order: int | None) -> Iterator[Chunk]:
        """Straight cells come apart from curved ones, which cost more."""
        space = max(self._spaces, key=lambda space: space.curved)
        mesh, cells = space.mesh, self._cells
        order = max(s.quadrature_order for s in self._spaces) if order is None else order
        if self._facets is not None or not space.curved or mesh.straight:
            yield from space.chunks(order, cells, self._facets)
            return
        parts = np.array_split(cells, len(cells) // _CELLS_IN_CHUNK + 1)
        bent = np.concatenate([bends(mesh, part) > 0 for part in parts])
        yield from chunks(mesh, order, cells[~bent])
        yield from space.chunks(order, cells[bent])

    def matrix(
        self, local: Callable[[Chunk], np.ndarray], order: int | None, symmetric: bool = False
    ) -> sparse.csr_array:
        """The sum of (cells, test functions, trial functions); if symmetric, by upper triangles.

        Another thread adds each chunk while this one computes the next.
        """
        waiting: list[Callable[[], None]] = []
        for chunk in self._chunks(order):
            waiting = together(partial(self._addition, chunk, local, symmetric), *waiting)[:1]
        together(*waiting)
        return sparse.csr_array((self._data, self._indices, self._indptr), self._shape)

    def _addition(
        self, chunk: Chunk, local: Callable[[Chunk], np.ndarray], symmetric: bool
    ) -> Callable[[], None]:
        matrices = local(chunk).astype(self._data.dtype, "C", "safe", copy=False)
        storage = self._indptr, self._indices, self._data, self._places
        return partial(add_elements, matrices, symmetric, *self._unknowns(chunk.cells), *storage)


def _in_turn(mesh: Mesh, cells: np.ndarray | None, facets: np.ndarray | None) -> np.ndarray:
    """The cells to sum over: along a Z-shaped curve through space, or each row is a cache miss."""
    if facets is not None:
        return np.asarray(mesh.topology.facet_cells[facets, 0])
    cells = np.arange(len(mesh.cells)) if cells is None else np.asarray(cells)
    places = z_keys(mesh.points)
    return np.asarray(np.sort(places[mesh.cells[cells, 0]] << 32 | cells) & 0xFFFFFFFF)


def _numbering(space: Space, free: np.ndarray | None) -> tuple[np.ndarray, int]:
    if free is None:
        return np.require(space.cell_dofs, np.int32, ["C", "W"]), space.size
    number = np.full(space.size, -1, np.int32)
    number[free] = np.arange(len(free))
    return taken(number, space.cell_dofs), len(free)


def _pattern(
    rows: np.ndarray, columns: np.ndarray, n_rows: int, n_columns: int
) -> tuple[np.ndarray, np.ndarray]:
    # Only the pages that get written take memory, so a generous bound costs nothing.
    most = rows.size * columns.shape[1]
    args = *cells_of_rows(rows, n_rows), columns, n_columns
    pattern = build_rows(fill_pattern, n_rows, *args, expected=most // 2, work=most, lanes=(0,))
    return pattern.indptr.view(np.int32), pattern.indices.view(np.int32)
