"""From the functions of the reference cell to those that neighbouring cells agree on."""

import numpy as np
from scipy import sparse

from femamg.fem.elements.reference import TURNS, ReferenceElement, turn_of
from femamg.mesh.topology import Topology

_CELLS_IN_CACHE = 2**13


def entity_turns(element: ReferenceElement, topology: Topology) -> np.ndarray:
    """The turn of each entity of each cell, or 0 where no function depends on it."""
    turns = np.zeros((len(topology.cells), len(element.all_entities)), np.int8)
    carrying, start = {block.dimension for block in element.blocks}, 0
    for dimension, entities in enumerate(element.by_dimension[:-1]):
        if dimension > 0 and dimension in carrying:
            for first in range(0, len(turns), _CELLS_IN_CACHE):
                part = slice(first, first + _CELLS_IN_CACHE)
                turns[part, start : start + len(entities)] = turn_of(
                    topology.cells[part][:, entities]
                )
        start += len(entities)
    return turns


class Orientation:
    """A matrix T for each of some cells: function i is the sum of T[i, j] reference function j.

    At lowest order T is a diagonal of signs. With `inverse`, it is the inverse of T' instead,
    which takes coefficients of the reference functions to unknowns.
    """

    def __init__(self, element: ReferenceElement, turns: np.ndarray, inverse: bool = False) -> None:
        self._rows, self._columns, forward, backward = element.turns
        self._starts = np.searchsorted(self._rows, np.arange(element.size + 1))
        # Cells are the last axis, since NumPy is slow along a short one.
        places = (
            TURNS * np.arange(len(self._rows))[:, None] + turns.T[element.entity_of[self._rows]]
        )
        self._entries = (backward if inverse else forward).take(places)
        self._diagonal = len(self._rows) == element.size

    def times(self, local: np.ndarray, transposed: bool = False) -> np.ndarray:
        """T or T' times an array of shape (cells, functions, ...)."""
        cells, n = local.shape[:2]
        if self._diagonal:
            return np.asarray(local * self._entries.T.reshape(cells, n, *[1] * (local.ndim - 2)))
        first = np.arange(cells, dtype=np.int32)[:, None]
        indptr = np.append(len(self._rows) * first + self._starts[:-1], self._entries.size)
        indices = (n * first + self._columns).ravel()
        T = sparse.csr_array((self._entries.T.ravel(), indices, indptr), (cells * n, cells * n))
        product = (T.T if transposed else T) @ local.reshape(cells * n, -1)
        return np.asarray(product).reshape(local.shape)

    def on_both_sides(self, packed: np.ndarray, places: np.ndarray) -> np.ndarray:
        """T M T' for the matrices M = packed.T[:, places], which it may overwrite."""
        if not self._diagonal:
            return self.times(self.times(packed.T.take(places.T, axis=1)).mT)
        rows, columns = np.divmod(np.unique(places, return_index=True)[1], len(places))
        for values, i, j in zip(packed, rows, columns, strict=True):
            values *= self._entries[i] * self._entries[j]
        return np.asarray(packed[places]).transpose(2, 0, 1)

    def function(self, i: int, table: np.ndarray) -> np.ndarray:
        """Function i as (..., cells), from a table (functions, ...) of the reference functions."""
        first, *others = (
            table[self._columns[k]][..., None] * self._entries[k]
            for k in range(self._starts[i], self._starts[i + 1])
        )
        return np.asarray(sum(others, first))
