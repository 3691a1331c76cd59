"""Sort the cells and groups of a file into regions, boundaries and node sets."""

from dataclasses import dataclass, field, replace

import numpy as np

from femamg.kernels.runtime.parts import mapped
from femamg.mesh.contents import (
    CellBlock,
    Contents,
    Group,
    MeshError,
    by_value,
    concatenated,
    ranges,
)

Numbered = list[tuple[np.ndarray, CellBlock]]  # blocks, each with the numbers of its cells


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

    def merge(self, group: Group) -> str:
        """Enter a group, as part of any other of its family with the same name or bare number."""
        other = self.groups.get(group.label)
        if other is None or other.name != group.name:
            return self.add(group, group.family or "group")
        if other.family != group.family and not np.array_equal(other.members, group.members):
            return self.add(group, group.family or "group")
        other.members = np.union1d(other.members, group.members)
        if group.number is not None:
            self.numbers.setdefault(group.number, other.label)
        return other.label

    def counts(self) -> dict[str, int]:
        return {label: len(group.members) for label, group in self.groups.items()}


@dataclass
class Inventory:
    """The cells of a file, each counted once, and its groups by what they hold.

    `original` maps each cell to the first one with the same corners, and a hidden one to -1.
    Groups hold only the first ones.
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
                    blocks.append((numbers[keep], CellBlock(block.kind, nodes)))
        return blocks


def descendants(members: np.ndarray, origins: np.ndarray) -> np.ndarray:
    """The pieces of these cells, given the cell of each piece in rising order."""
    members = members.astype(origins.dtype, copy=False)
    if len(members) and (np.diff(members) == 1).all():  # as most files list a group
        return np.arange(
            origins.searchsorted(members[0]), origins.searchsorted(members[-1], "right")
        )
    return ranges(origins.searchsorted(members), origins.searchsorted(members, "right"))


def take_inventory(contents: Contents) -> Inventory:
    if not contents.blocks:
        raise MeshError("the file holds no cells; mesh the geometry before saving it")
    inventory = Inventory(_originals(contents), Catalogue(), Catalogue(), Catalogue())
    dimensions, top = contents.cell_dimensions(), contents.dimension
    _check_cells(contents, inventory.original, dimensions == top)
    for group in sorted(contents.groups, key=lambda group: group.name is None):
        members = _sorted_set(inventory.original[group.members])
        members = members[members >= 0]
        parts = dict(by_value(dimensions[members]))
        declared = top if group.dimension is None else min(group.dimension, top)
        for dimension, places in (parts or {declared: np.empty(0, int)}).items():
            part = replace(group, members=members[places])
            if dimension < top - 1:
                part.members = contents.points_of(part.members)
                inventory.others.add(part, "curve" if dimension else "point")
                continue
            label = (inventory.regions if dimension == top else inventory.boundaries).merge(part)
            if dimension == top and declared < top:
                contents.warnings.append(
                    f"the set of sides {group.label!r} lies on the faces of {top}D cells, not on "
                    f"their edges, so it is the region {label!r}"
                )
            elif label != group.label and group.family:
                contents.warnings.append(
                    f"two groups are called {group.label!r}; one is now {label!r}"
                )
    return inventory


def _check_cells(contents: Contents, original: np.ndarray, solid: np.ndarray) -> None:
    counted = solid & (original == np.arange(len(original)))
    if not counted.any():
        raise MeshError("all the cells of the file are marked as hidden or as ghosts")
    if contents.first_tag_cell is not None and counted[contents.first_tag_cell :].any():
        raise MeshError("the file of tags has cells that the mesh lacks, so it is for another mesh")


def _sorted_set(values: np.ndarray) -> np.ndarray:
    return values if (values[1:] > values[:-1]).all() else np.unique(values)


def _originals(contents: Contents) -> np.ndarray:
    """Some formats write a cell once for each of its groups."""
    original = np.arange(contents.n_cells, dtype=np.int32)
    original[concatenated(contents.hidden)] = -1
    weights = np.random.default_rng(0).integers(0, 2**60, len(contents.points))
    for kind in {block.kind for block in contents.blocks}:
        blocks = [(start, b.corners) for start, b in contents.numbered_blocks() if b.kind == kind]
        hashes = concatenated(
            [mapped(lambda part: np.einsum("ij->i", weights[part]), rows) for _, rows in blocks]
        )
        ordered = np.sort(hashes)
        repeated = ordered[1:][ordered[1:] == ordered[:-1]]
        if len(repeated):
            cells = concatenated([start + np.arange(len(rows)) for start, rows in blocks])
            suspects = np.isin(hashes, repeated) & (original[cells] >= 0)
            cells = cells[suspects]
            corners = np.sort(concatenated([rows for _, rows in blocks])[suspects], axis=1)
            _, first, inverse = np.unique(corners, axis=0, return_index=True, return_inverse=True)
            original[cells] = cells[first][inverse.ravel()]
    return original
