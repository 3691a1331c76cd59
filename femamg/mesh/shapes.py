"""The reference cells: their corners in VTK order, their edges and their facets."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Shape:
    """A reference cell. Its facets are listed with their normals pointing outwards."""

    corners: np.ndarray
    edges: np.ndarray
    facets: np.ndarray
    facet_type: str

    @property
    def dimension(self) -> int:
        return self.corners.shape[1]


def _rows(digits: str) -> np.ndarray:
    return np.array([[int(digit) for digit in row] for row in digits.split()], dtype=np.int32)


SHAPES = {
    "line": Shape(_rows("0 1"), _rows("01"), _rows("0 1"), "vertex"),
    "triangle": Shape(_rows("00 10 01"), _rows("01 12 20"), _rows("01 12 20"), "line"),
    "quad": Shape(_rows("00 10 11 01"), _rows("01 12 23 30"), _rows("01 12 23 30"), "line"),
    "tetra": Shape(
        _rows("000 100 010 001"),
        _rows("01 12 02 03 13 23"),
        _rows("021 013 032 123"),
        "triangle",
    ),
    "hexahedron": Shape(
        _rows("000 100 110 010 001 101 111 011"),
        _rows("01 12 32 03 45 56 76 47 04 15 26 37"),
        _rows("0473 1265 0154 3762 0321 4567"),
        "quad",
    ),
}
CELL_TYPES = ("triangle", "quad", "tetra", "hexahedron")


def shape_of(cell_type: str) -> Shape:
    """The reference cell of a mesh."""
    if cell_type not in CELL_TYPES:
        raise ValueError(f"unknown cell type {cell_type!r}; choose from {', '.join(CELL_TYPES)}")
    return SHAPES[cell_type]
