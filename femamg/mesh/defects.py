"""Find what would make a solve on a mesh fail or mislead."""

import warnings
from functools import partial
from typing import NamedTuple

import numpy as np

from femamg.kernels.mesh.geometry import covered_probes
from femamg.kernels.runtime.threads import over, split, together
from femamg.mesh.contents import MeshError
from femamg.mesh.mesh import Mesh
from femamg.mesh.quality import signed_quality

_NEARLY_FLAT = 1e-7
_CONTACT = 1e-3  # a gap counts as closed below this fraction of a cell's inner radius
_CHUNK = 1 << 15
_LEAF = 8  # so few probes are not worth ordering


class Defects(NamedTuple):
    """Errors rule out a solve. Warnings may be what the user meant."""

    errors: list[str]
    warnings: list[str]


def check_mesh(mesh: Mesh) -> None:
    """Raise for degenerate or tangled cells, and warn of parts that touch but are not joined.

    `read_mesh` does this itself. Curved cells are checked when `mesh.curved()` is called.

    Parameters
    ----------
    mesh : Mesh

    Raises
    ------
    MeshError
        With the count and the position of the first such cell.

    Examples
    --------
    >>> from femamg.mesh import Mesh, MeshError, check_mesh
    >>> try:
    ...     check_mesh(Mesh([[0, 0], [1, 0], [2, 0]], [[0, 1, 2]], "triangle"))
    ... except MeshError as error:
    ...     print(str(error).partition(":")[0])
    1 degenerate cell at (1, 0)
    """
    defects = find_defects(mesh)
    if defects.errors:
        raise MeshError("; ".join(defects.errors))
    for message in defects.warnings:
        warnings.warn(message, stacklevel=2)


def find_defects(mesh: Mesh) -> Defects:
    least, greatest = signed_quality(mesh.points, mesh.cells, mesh.cell_type, rough=True).T
    errors = _report(
        mesh,
        mesh.cells[(least == 0) & (greatest == 0)],
        "degenerate cell",
        "no volume, or two corners in one place; remesh there",
    ) + _report(
        mesh,
        mesh.cells[(least < 0) & (greatest > 0)],
        "tangled cell",
        "twisted or not convex, so that the Jacobian changes sign; mend the corner order or remesh",
    )
    if errors:
        return Defects(errors, [])
    _ = mesh.topology.facets  # for both of the next
    folded, covered = together(
        partial(_folded_cells, mesh, least + greatest > 0),
        partial(_covered_facets, mesh),
        work=mesh.cells.size,
    )
    errors = _report(
        mesh,
        mesh.cells[folded],
        "tangled cell",
        "inverted, or overlapping a neighbour; move the nodes there or remesh",
    )
    if errors:
        return Defects(errors, [])
    doubts = _report(
        mesh,
        mesh.cells[np.maximum(least, -greatest) < _NEARLY_FLAT],
        "nearly degenerate cell",
        f"a height is below {_NEARLY_FLAT:g} of the longest edge, which may cost accuracy",
    ) + _report(
        mesh,
        covered,
        "unjoined facet",
        "parts of the mesh touch or overlap without sharing nodes, so the solve sees a boundary "
        "between them; unless that is a slit, join them (BooleanFragments or Coherence in Gmsh)",
    )
    return Defects([], doubts)


def _report(mesh: Mesh, rows: np.ndarray, what: str, explanation: str) -> list[str]:
    if not len(rows):
        return []
    place = ", ".join(f"{x:.6g}" for x in mesh.points[rows[0]].mean(axis=0))
    subject = f"1 {what}" if len(rows) == 1 else f"{len(rows)} {what}s, the first"
    return [f"{subject} at ({place}): {explanation}"]


def _folded_cells(mesh: Mesh, positive: np.ndarray) -> np.ndarray:
    """The cells at facets that do not have exactly one cell on each side, or one in all."""
    topology = mesh.topology
    behind = np.zeros(2 * len(topology.facets), np.int32)
    for start in range(0, len(mesh.cells), _CHUNK):
        chunk = slice(start, start + _CHUNK)
        outward = (topology.cell_facet_signs(chunk) > 0) == positive[chunk, None]
        np.add.at(behind, (2 * topology.cell_facets[chunk] + outward).ravel(), np.int32(1))
    crowded = np.flatnonzero(behind > 1) // 2
    if not len(crowded):
        return crowded
    counts = np.isin(topology.cell_facets, crowded).sum(axis=1)
    return np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]


def _covered_facets(mesh: Mesh) -> np.ndarray:
    """The outer facets that have a cell just beyond their midpoint."""
    outer = mesh.topology.boundary_facets
    facets = mesh.facet_points(outer)
    if not len(outer):
        return facets
    midpoints = mesh.points[facets].mean(axis=1)
    centres = mesh.points[mesh.cells[mesh.topology.facet_cells[outer, 0]]].mean(axis=1)
    probes = midpoints + _CONTACT * (midpoints - centres)
    order = _tree_order(probes)
    probes = probes[order]
    args = mesh.points, mesh.cells, mesh.shape.corners, probes, _boxes(probes)
    covered = sum(over(split(len(mesh.cells), 10 * mesh.cells.size), covered_probes, *args))
    return np.asarray(facets[np.sort(order[covered > 0])])


def _tree_order(probes: np.ndarray) -> np.ndarray:
    """Order the probes so that each long run of 2**k is halved along its longest axis."""
    n = len(probes)
    size = 1 << (n - 1).bit_length()
    order = np.arange(size)
    padded = np.vstack([probes, np.full((size - n, probes.shape[1]), np.nan)]).T.copy()
    while size > _LEAF:  # the padding sorts last, so it stays at the end
        runs = padded.take(order, axis=1).reshape(len(padded), -1, size)
        extent = np.nan_to_num(np.fmax.reduce(runs, axis=2) - np.fmin.reduce(runs, axis=2))
        keys = np.nan_to_num(runs[extent.argmax(axis=0), np.arange(runs.shape[1])], nan=np.inf)
        halves = np.argpartition(keys, size // 2, axis=1)
        order = np.take_along_axis(order.reshape(-1, size), halves, axis=1).ravel()
        size //= 2
    return order[order < n]


def _boxes(probes: np.ndarray) -> np.ndarray:
    size = 1 << (len(probes) - 1).bit_length()
    boxes = np.full((2 * size, 2, probes.shape[1]), [[np.inf], [-np.inf]])
    boxes[size : size + len(probes)] = probes[:, None]
    while size > 1:
        left, right = boxes[size : 2 * size : 2], boxes[size + 1 : 2 * size : 2]
        boxes[size // 2 : size, 0] = np.minimum(left[:, 0], right[:, 0])
        boxes[size // 2 : size, 1] = np.maximum(left[:, 1], right[:, 1])
        size //= 2
    return boxes
