"""Meshes that meshio holds in memory, for the formats that only it reads."""

from typing import Any

import numpy as np

from femamg.mesh.contents import CORNERS, Contents, Group, MeshError, indices, join
from femamg.mesh.formats.tags import Values, add_cell_tags, add_point_tags


def contents_of(mesh: Any) -> Contents:
    contents = Contents(np.asarray(mesh.points, np.float64))
    blocks = []
    for block in mesh.cells:
        kind = block.type.rstrip("0123456789")
        if kind not in CORNERS:
            raise MeshError(f"{block.type} cells are not supported; use {', '.join(CORNERS)}")
        blocks.append(contents.add_cells(kind, np.asarray(block.data)))
    names = {
        (int(tag[1]), int(tag[0])): name
        for name, tag in mesh.field_data.items()
        if np.shape(tag) == (2,)
    }
    arrays = [
        Values(name, cells, np.asarray(values))
        for name, parts in mesh.cell_data.items()
        for cells, values in zip(blocks, parts, strict=True)
    ]
    add_cell_tags(contents, arrays, names)
    for name, parts in mesh.cell_sets.items():
        if not name.startswith("gmsh:"):
            members = [
                cells[indices(np.asarray(part), len(cells), "a set", "cell")]
                for cells, part in zip(blocks, parts, strict=False)
                if part is not None
            ]
            contents.groups.append(Group(join(members), name))
    points = np.arange(len(contents.points))
    add_point_tags(contents, [Values(n, points, np.asarray(v)) for n, v in mesh.point_data.items()])
    for name, members in mesh.point_sets.items():
        chosen = indices(np.asarray(members), len(points), "a set", "point")
        contents.node_sets.append(Group(chosen, name))
    if mesh.gmsh_periodic:
        contents.warnings.append("the periodicity is ignored; read_mesh can apply it")
    return contents
