"""Sort the cells and groups of a file into regions, boundaries and node sets."""

from dataclasses import dataclass, field, replace

import numpy as np

from femamg.mesh.contents import Block, Contents, Group, MeshError, by_value, join, ranges

Numbered = list[tuple[np.ndarray, Block]]  # blocks, each with the numbers of its cells


@dataclass
class Catalogue:
    """Groups by label, and the label that each number stands for."""

    groups: dict[str, Group] = field(default_factory=dict)
    numbers: dict[int, str] = field(default_factory=dict)

    def add(self, group: Group, prefix: str) -> str:
        """Enter a group, with the prefix before its label if that is taken."""
        label = group.label
        while label in self.groups:
            label = f"{prefix}:{label}"
        self.groups[label] = group
        if group.number is not None:
            self.numbers.setdefault(group.number, label)
        return label

    def merge(self, group: Group) -> None:
        """Enter a group, as part of any other with the same name or the same bare number."""
        other = self.groups.get(group.label)
        if other is None or other.name != group.name:
            self.add(group, "group")
            return
        other.members = np.union1d(other.members, group.members)
        if group.number is not None:
            self.numbers.setdefault(group.number, other.label)

    def counts(self) -> dict[str, int]:
        return {label: len(group.members) for label, group in self.groups.items()}


@dataclass
class Inventory:
    """The cells of a file, each counted once, and its groups by what they hold.

    `original` maps each cell to the first one with the same corners. Groups hold only those.
    `others` are groups of too low a dimension to be boundaries, given by their points.
    """

    original: np.ndarray
    regions: Catalogue
    boundaries: Catalogue
    others: Catalogue

    def distinct_blocks(self, contents: Contents, dimension: int) -> Numbered:
        """The blocks of one dimension, without repeated cells."""
        blocks = []
        for start, block in contents.numbered_blocks():
            if block.dimension == dimension:
                numbers = np.arange(start, start + len(block.nodes), dtype=np.int32)
                keep = self.original[numbers] == numbers
                nodes = block.nodes if keep.all() else block.nodes[keep]
                if len(nodes):
                    blocks.append((numbers[keep], Block(block.kind, nodes)))
        return blocks


def descendants(members: np.ndarray, origins: np.ndarray) -> np.ndarray:
    """The pieces of these cells, given the cell of each piece in rising order."""
    members = members.astype(origins.dtype, copy=False)
    return ranges(origins.searchsorted(members), origins.searchsorted(members, "right"))


def take_inventory(contents: Contents) -> Inventory:
    if not contents.blocks:
        raise MeshError("the file holds no cells; mesh the geometry before saving it")
    inventory = Inventory(_originals(contents), Catalogue(), Catalogue(), Catalogue())
    dimensions, top = contents.cell_dimensions(), contents.dimension
    for group in sorted(contents.groups, key=lambda group: group.name is None):
        members = _sorted_set(inventory.original[group.members])
        parts = dict(by_value(dimensions[members]))
        declared = top if group.dimension is None else min(group.dimension, top)
        for dimension, places in (parts or {declared: np.empty(0, int)}).items():
            part = replace(group, members=members[places])
            if dimension == top:
                inventory.regions.merge(part)
            elif dimension == top - 1:
                inventory.boundaries.merge(part)
            else:
                part.members = contents.points_of(part.members)
                inventory.others.add(part, "curve" if dimension else "point")
    return inventory


def _sorted_set(values: np.ndarray) -> np.ndarray:
    return values if (values[1:] > values[:-1]).all() else np.unique(values)


def _originals(contents: Contents) -> np.ndarray:
    """Some formats write a cell once for each of its groups."""
    original = np.arange(contents.n_cells, dtype=np.int32)
    weights = np.random.default_rng(0).integers(0, 2**60, len(contents.points))
    for kind in {block.kind for block in contents.blocks}:
        blocks = [(start, b.corners) for start, b in contents.numbered_blocks() if b.kind == kind]
        hashes = join([np.einsum("ij->i", weights[rows]) for _, rows in blocks])
        ordered = np.sort(hashes)
        repeated = ordered[1:][ordered[1:] == ordered[:-1]]
        if len(repeated):
            suspects = np.isin(hashes, repeated)
            cells = join([start + np.arange(len(rows)) for start, rows in blocks])[suspects]
            corners = np.sort(join([rows for _, rows in blocks])[suspects], axis=1)
            _, first, inverse = np.unique(corners, axis=0, return_index=True, return_inverse=True)
            original[cells] = cells[first][inverse.ravel()]
    return original
