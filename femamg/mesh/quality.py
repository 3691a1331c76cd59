"""The shape and orientation of cells."""

import numpy as np

from femamg.kernels.mesh.geometry import corner_heights
from femamg.kernels.runtime.threads import over, split
from femamg.mesh.mesh import Mesh
from femamg.mesh.shapes import SHAPES

_REGULAR_HEIGHT = {"triangle": 0.75**0.5, "quad": 1.0, "tetra": (2 / 3) ** 0.5, "hexahedron": 1.0}
_MIRRORED = {
    "triangle": [0, 2, 1],
    "quad": [0, 3, 2, 1],
    "tetra": [0, 2, 1, 3],
    "hexahedron": [0, 3, 2, 1, 4, 7, 6, 5],
}


def signed_quality(
    points: np.ndarray, cells: np.ndarray, cell_type: str, rough: bool = False
) -> np.ndarray:
    """The least and greatest quality at the corners of each cell, with the Jacobian's sign.

    If `rough`, one corner stands for a simplex: the sign is right and the size within a factor.
    """
    frames = _frames(cell_type)
    if rough and cell_type in ("triangle", "tetra"):
        frames = frames[:1]
    cells, heights = np.require(cells, np.int32, ["C", "W"]), np.zeros((len(cells), 2))
    over(split(len(cells), 10 * cells.size), corner_heights, points, cells, frames, heights)
    heights /= _REGULAR_HEIGHT[cell_type]
    return heights


def cell_quality(mesh: Mesh) -> np.ndarray:
    """The least height of each cell over its longest edge: 1 if regular, 0 if flat or tangled."""
    least, greatest = signed_quality(mesh.points, mesh.cells, mesh.cell_type).T
    return np.asarray(np.clip(np.maximum(least, -greatest), 0, 1))


def orient(points: np.ndarray, cells: np.ndarray, cell_type: str) -> np.ndarray:
    """The cells with their corners ordered so that volumes are positive."""
    least, greatest = signed_quality(points, cells, cell_type, rough=True).T
    negative = least + greatest < 0
    if negative.any():
        cells = cells.copy()
        cells[negative] = cells[negative][:, _MIRRORED[cell_type]]
    return cells


def _frames(cell_type: str) -> np.ndarray:
    """Each corner and then its neighbours, in right-handed order."""
    shape = SHAPES[cell_type]
    frames = []
    for corner, position in enumerate(shape.corners):
        neighbours = [a + b - corner for a, b in shape.edges if corner in (a, b)]
        if np.linalg.det(shape.corners[neighbours] - position) < 0:
            neighbours.reverse()
        frames.append([corner, *neighbours])
    return np.array(frames, np.int32)
