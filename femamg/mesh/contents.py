"""What a mesh file holds, before anything is split, merged or dropped."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

CORNERS = {
    **{"vertex": 1, "line": 2, "triangle": 3, "quad": 4},
    **{"tetra": 4, "pyramid": 5, "wedge": 6, "hexahedron": 8},
}
DIMENSIONS = dict(zip(CORNERS, (0, 1, 2, 2, 3, 3, 3, 3), strict=True))
_KINDS_OF_SIDE = {1: "vertex", 2: "line", 3: "triangle", 4: "quad"}


class MeshError(ValueError):
    """A mesh that cannot be read or solved on. The message gives the cause and the remedy."""


class Block(NamedTuple):
    """Cells of one type. Each row lists the corners first, in VTK order."""

    kind: str
    nodes: np.ndarray

    @property
    def dimension(self) -> int:
        return DIMENSIONS[self.kind]

    @property
    def corners(self) -> np.ndarray:
        return self.nodes[:, : CORNERS[self.kind]]

    @property
    def cell_type(self) -> str:
        """The kind, followed by the number of nodes if they are more than the corners."""
        width = self.nodes.shape[1]
        return self.kind if width == CORNERS[self.kind] else f"{self.kind}{width}"


@dataclass
class Group:
    """A set of cells of any dimensions, or of points, with a name or a number or both."""

    members: np.ndarray
    name: str | None = None
    number: int | None = None
    dimension: int | None = None  # tells what an empty group would hold
    outer_only: bool = False  # the file means only those members that are outer facets

    @property
    def label(self) -> str:
        return self.name or str(self.number)


@dataclass
class Contents:
    """Points, cells and groups as a reader found them. Cells are numbered through the blocks.

    `node_sets` are sets that the file declares, and stand for boundaries. `point_labels` come
    from a value at every point. `periodic` holds pairs of points that are images of each other.
    `warnings` are what the user must know, and `remarks` what they may like to.
    """

    points: np.ndarray
    blocks: list[Block] = field(default_factory=list)
    groups: list[Group] = field(default_factory=list)
    node_sets: list[Group] = field(default_factory=list)
    point_labels: list[Group] = field(default_factory=list)
    periodic: np.ndarray | None = None
    warnings: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    n_cells: int = 0

    @property
    def dimension(self) -> int:
        return max(block.dimension for block in self.blocks)

    def add_cells(self, kind: str, nodes: np.ndarray) -> np.ndarray:
        """Append a block, and return the numbers of its cells."""
        if len(nodes):
            if nodes.shape[1] < CORNERS[kind]:
                raise ValueError(f"a {kind} has {nodes.shape[1]} nodes, not {CORNERS[kind]}")
            self.blocks.append(Block(kind, indices(nodes, len(self.points), "a cell", "point")))
            self.n_cells += len(nodes)
        return np.arange(self.n_cells - len(nodes), self.n_cells, dtype=np.int32)

    def add_sides(
        self, cells: np.ndarray, sides: np.ndarray, table: Mapping[str, str]
    ) -> np.ndarray:
        """Append the given sides of the given cells as cells, and return their numbers.

        `table` lists the corners of each side for each kind of cell, as in "01 12 20".
        """
        indices(cells, self.n_cells, "a set of sides", "cell")
        added = []
        for start, block in list(self.numbered_blocks()):
            here = (cells >= start) & (cells < start + len(block.nodes))
            local = table.get(block.kind, "").split()
            for side in np.unique(sides[here]):
                if not 0 <= side < len(local):
                    raise ValueError(f"a set of sides asks for a side that a {block.kind} lacks")
                rows = block.nodes[cells[here & (sides == side)] - start]
                corners = [int(digit) for digit in local[side]]
                added.append(self.add_cells(_KINDS_OF_SIDE[len(corners)], rows[:, corners]))
        return join(added)

    def numbered_blocks(self) -> Iterator[tuple[int, Block]]:
        """Each block with the number of its first cell."""
        start = 0
        for block in self.blocks:
            yield start, block
            start += len(block.nodes)

    def points_of(self, cells: np.ndarray) -> np.ndarray:
        """The distinct nodes of these cells."""
        parts = [
            block.nodes[cells[(cells >= start) & (cells < start + len(block.nodes))] - start]
            for start, block in self.numbered_blocks()
        ]
        return np.unique(join([part.ravel() for part in parts]))

    def cell_dimensions(self) -> np.ndarray:
        dimensions = np.array([block.dimension for block in self.blocks], np.int8)
        return np.repeat(dimensions, [len(block.nodes) for block in self.blocks])


def indices(values: np.ndarray, limit: int, owner: str, item: str) -> np.ndarray:
    """The values as 32-bit indices, once each is known to lie below the limit."""
    if values.dtype.kind == "f" and (values != np.floor(values)).any():
        raise ValueError(f"{owner} refers to a {item} by a number that is not whole")
    if values.size and not 0 <= values.min() <= values.max() < limit:
        raise ValueError(f"{owner} refers to a {item} that is not among the {limit} in the file")
    return values.astype(np.int32, copy=False)


def join(parts: list[np.ndarray]) -> np.ndarray:
    """Concatenate arrays of indices, of which there may be none."""
    if len(parts) == 1:
        return parts[0]
    return np.concatenate(parts) if parts else np.empty(0, np.int32)


def ranges(starts: np.ndarray, stops: np.ndarray) -> np.ndarray:
    """range(start, stop) for each pair, one after another."""
    sizes = stops - starts
    if (sizes == 1).all():
        return starts
    return np.arange(sizes.sum()) + np.repeat(stops - np.cumsum(sizes), sizes)


def by_value(values: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
    """Each distinct value with the places that hold it."""
    order = np.argsort(values, kind="stable")
    ordered = values[order]
    for places in np.split(order, np.flatnonzero(ordered[1:] != ordered[:-1]) + 1):
        if len(places):
            yield int(values[places[0]]), places
