"""Domains that are hard for a coarsening: many holes, and parts that are one cell thick."""

from pathlib import Path

import gmsh
from generate import _anywhere, _model, _name

occ = gmsh.model.occ


def _cut_from_unit_box(path: Path, size: float, dimension: int, make_holes) -> Path:
    with _model(path, size, dimension, binary=True):
        box = occ.addRectangle(0, 0, 0, 1, 1) if dimension == 2 else occ.addBox(0, 0, 0, 1, 1, 1)
        occ.cut([(dimension, box)], [(dimension, hole) for hole in make_holes()])
        _name(dimension, domain=_anywhere)
    return path


def perforated_square(path: Path, size: float) -> Path:
    """Nine round holes."""
    centres = [(x, y) for x in (0.25, 0.5, 0.75) for y in (0.25, 0.5, 0.75)]
    return _cut_from_unit_box(
        path, size, 2, lambda: [occ.addDisk(*c, 0, 0.06, 0.06) for c in centres]
    )


def thin_square(path: Path, size: float) -> Path:
    """The lower half is cut out but for a rim of one cell."""
    h = 0.72 * size
    return _cut_from_unit_box(path, h, 2, lambda: [occ.addRectangle(h, h, 0, 1 - 2 * h, 0.5)])


def thin_cube(path: Path, size: float) -> Path:
    """The lower half is a cavity, one cell from the outer boundary."""
    h = 0.8 * size
    return _cut_from_unit_box(path, h, 3, lambda: [occ.addBox(h, h, h, 1 - 2 * h, 1 - 2 * h, 0.5)])


def shell(path: Path, size: float) -> Path:
    """A hollow cube whose walls are one cell thick."""
    h = 0.45 * size
    return _cut_from_unit_box(path, h, 3, lambda: [occ.addBox(h, h, h, *[1 - 2 * h] * 3)])
