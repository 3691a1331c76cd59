"""Turn the contents of a file into a Mesh, and say what that changed."""

import numpy as np

from femamg.mesh.boundaries import with_boundaries
from femamg.mesh.contents import Block, Contents, MeshError, join
from femamg.mesh.groups import Inventory, Numbered, descendants
from femamg.mesh.mesh import Mesh
from femamg.mesh.periodicity import make_periodic, periodic_classes
from femamg.mesh.quality import orient
from femamg.mesh.shapes import CELL_TYPES
from femamg.mesh.splitting import split_flat_quads, split_solids


def convert(contents: Contents, inventory: Inventory, periodic: bool) -> Mesh:
    """The mesh of the cells of highest dimension. Adds to the warnings and remarks of the file."""
    if contents.dimension < 2:
        raise MeshError(
            "the file holds only lines or points; mesh the surface or volume, and in Gmsh put it "
            "in a physical group"
        )
    blocks = inventory.distinct_blocks(contents, contents.dimension)
    used = np.zeros(len(contents.points), bool)
    for _, block in blocks:
        used[block.corners] = True
    _describe_cells(contents, [block for _, block in blocks], used)
    rank = _periodic_ranks(contents, periodic)
    points = _coordinates(contents, used)
    points, cells, cell_type, origins = _one_type(contents, points, blocks, rank)

    n_added = len(points) - len(used)
    used = np.append(used, np.ones(n_added, bool))
    number = np.where(used, np.cumsum(used) - 1, -1).astype(np.int32)
    if not used.all():
        points, cells = points[used], number[cells]
    mesh = Mesh(
        points,
        orient(points, cells, cell_type),
        cell_type,
        regions={
            label: descendants(group.members, origins)
            for label, group in inventory.regions.groups.items()
        },
        region_numbers=inventory.regions.numbers,
    )
    mesh = with_boundaries(mesh, contents, inventory, number, rank)
    if not periodic:
        return mesh
    classes = np.append(rank, len(rank) + np.arange(n_added))[used]
    return make_periodic(mesh, classes, contents.warnings)


def _describe_cells(contents: Contents, blocks: list[Block], corners: np.ndarray) -> None:
    listed = sum(len(b.nodes) for b in contents.blocks if b.dimension == contents.dimension)
    if repeats := listed - sum(len(block.nodes) for block in blocks):
        contents.remarks.append(f"{repeats} duplicate cells count once, and keep all their groups")
    curved = [block for block in blocks if block.cell_type != block.kind]
    if curved:
        contents.warnings.append(
            f"the second-order or higher cells ({_list_types(curved)}) use only their corners, "
            "so curved sides become straight"
        )
    used = corners.copy()
    for block in curved:
        used[block.nodes] = True
    if not used.all():
        contents.remarks.append(f"unused nodes are left out: {np.count_nonzero(~used)}")


def _list_types(blocks: list[Block]) -> str:
    return ", ".join(sorted({block.cell_type for block in blocks}))


def _periodic_ranks(contents: Contents, periodic: bool) -> np.ndarray:
    """An order of the points in which periodic images tie, so that their faces split alike."""
    if periodic and contents.periodic is None:
        raise MeshError(
            "periodicity was asked for, but the file pairs no nodes; use Periodic Curve or "
            "Periodic Surface in Gmsh, and save as .msh"
        )
    if periodic and contents.periodic is not None:
        return periodic_classes(contents.periodic, len(contents.points))
    if contents.periodic is not None:
        contents.warnings.append(
            "the file's periodicity is ignored, so its periodic sides are ordinary boundaries; "
            "apply it with --periodic or periodic=True"
        )
    return np.arange(len(contents.points), dtype=np.int32)


def _coordinates(contents: Contents, used: np.ndarray) -> np.ndarray:
    """The points with as many coordinates as the cells have dimensions."""
    points = np.require(contents.points, np.float64, ["C", "W"])
    if points.shape[1] < contents.dimension:
        raise MeshError(f"the cells are {contents.dimension}D but the points {points.shape[1]}D")
    if points.shape[1] == contents.dimension:
        return points
    surface = points[used]
    extent = np.ptp(surface, axis=0)
    rounding = 1e-7 * extent.max() + 1e-14 * abs(surface).max(axis=0)
    constant = np.flatnonzero(extent <= rounding)
    if not len(constant):
        raise MeshError(_why_not_flat(surface))
    axis = constant[-1]
    if axis != 2:
        contents.warnings.append(
            f"the mesh lies in a plane of constant {'xy'[axis]}; its {'yx'[axis]} and z are "
            "taken as x and y"
        )
    elif abs(surface[0, 2]) > rounding[2]:
        contents.remarks.append(
            f"the mesh is flat, and its constant z = {surface[0, 2]:g} is dropped"
        )
    return np.ascontiguousarray(np.delete(points, axis, axis=1))


def _why_not_flat(surface: np.ndarray) -> str:
    widths = np.linalg.svd(surface - surface.mean(axis=0), compute_uv=False)
    if widths[-1] <= 1e-6 * widths[0]:
        return "the mesh is a flat surface tilted in 3D; rotate it into a plane of constant z"
    return (
        "the mesh is a curved surface in 3D, and only flat 2D meshes and volume meshes can be "
        "solved on; mesh the volume, and in Gmsh put it in a physical group"
    )


def _one_type(
    contents: Contents, points: np.ndarray, blocks: Numbered, rank: np.ndarray
) -> tuple[np.ndarray, np.ndarray, str, np.ndarray]:
    """Points, cells, their type, and the cell of the file that each cell comes from."""
    kinds = {block.kind for _, block in blocks}
    if len(kinds) == 1 and kinds <= set(CELL_TYPES):
        cells = join([block.corners for _, block in blocks])
        return points, cells, kinds.pop(), join([numbers for numbers, _ in blocks])
    simplex = "triangle" if contents.dimension == 2 else "tetra"
    parts, origins = [], []
    for numbers, block in blocks:
        if block.kind == simplex:
            part, origin = block.corners, np.arange(len(numbers))
        elif block.kind == "quad":
            part = split_flat_quads(points, block.corners).reshape(-1, 3)
            origin = np.arange(len(part)) // 2
        else:
            points, part, origin = split_solids(points, block.kind, block.corners, rank)
        parts.append(part)
        origins.append(numbers[origin])
    contents.warnings.append(
        f"the {_list_types([block for _, block in blocks if block.kind != simplex])} cells are "
        f"split into conforming {'triangles' if simplex == 'triangle' else 'tetrahedra'}, "
        f"making {sum(map(len, parts))} cells in all"
    )
    return points, join(parts), simplex, join(origins)
