"""Choose the reader for a file, and turn its failures into one kind of error."""

import re
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

import numpy as np

from femamg.mesh.contents import Contents, MeshError
from femamg.mesh.formats.parsing import load


class Format(NamedTuple):
    name: str
    module: str
    extensions: str
    signature: bytes


_FORMATS = (
    Format("Gmsh", "gmsh", ".msh .msh2 .msh4 .gmsh", rb"\A\s*\$(MeshFormat|Comments)\b"),
    Format("VTK", "vtk", ".vtk", rb"\A\s*# vtk datafile"),
    Format("VTU", "vtu", ".vtu", rb"<VTKFile\b"),
    Format("XDMF", "xdmf", ".xdmf .xmf", rb"<Xdmf\b"),
    Format("Medit", "medit", ".mesh .meshb", rb"^\s*MeshVersionFormatted"),
    Format("Exodus", "exodus", ".exo .e .ex2 .exii .g .gen", rb"\ACDF[\x01\x02\x05]"),
    Format("Abaqus", "abaqus", ".inp", rb"^\*(heading|node|part)\b"),
    Format("Nastran", "nastran", ".bdf .nas .fem", rb"^(begin +bulk|grid[ *,])"),
)

_FOREIGN = {
    rb"\A\s*\Z": "is empty",
    rb"\Aversion https://git-lfs": "is a Git LFS pointer; fetch the file with `git lfs pull`",
    rb"\A(\x1f\x8b|PK\x03\x04|BZh|\xfd7zXZ)": "is compressed; unpack it first",
    rb"\AMFEM ": "is in MFEM's own format; save it as VTK",
    rb"\A\s*\(\d+ ": "is an ANSYS Fluent mesh; export it in another format",
    rb"\A\$NOD\b": "is in Gmsh format 1; save it again in version 4.1 or 2.2",
}


def read_contents(path: Path) -> Contents:
    data = load(path)
    file_format = _format_of(data[:4096], path)
    reader = import_module(f"femamg.mesh.formats.{file_format.module}")
    try:
        with np.errstate(all="ignore"):
            contents = reader.read(data, path)
            _check_points(contents)
    except MeshError as error:
        raise MeshError(f"{path}: {error}") from None
    except Exception as error:  # damaged input can trip XML, zlib, HDF5 and netCDF in any way
        cause = str(error) if type(error) is ValueError else f"{type(error).__name__}: {error}"
        raise MeshError(
            f"{path} cannot be read as {file_format.name}: {cause[:300]}. It may be truncated or "
            "corrupt; copy or export it again"
        ) from error
    return contents


def _format_of(head: bytes, path: Path) -> Format:
    """What the file looks like counts for more than what it is called."""
    for pattern, verdict in _FOREIGN.items():
        if re.search(pattern, head):
            raise MeshError(f"{path} {verdict}")
    named = [f for f in _FORMATS if path.suffix.lower() in f.extensions.split()]
    for file_format in (*named, *_FORMATS):
        if re.search(file_format.signature, head, re.IGNORECASE | re.MULTILINE):
            return file_format
    if named:
        return named[0]
    choices = ", ".join(f"{f.name} ({f.extensions.split()[0]})" for f in _FORMATS)
    raise MeshError(
        f"{path} is in no known mesh format; export it, or use `meshio convert`, to get one of "
        f"{choices}"
    )


def _check_points(contents: Contents) -> None:
    points = contents.points = np.asarray(contents.points, np.float64)
    if points.ndim != 2 or not 1 <= points.shape[1] <= 3:
        raise ValueError(f"the points have shape {points.shape}")
    if not (abs(points) < 1e60).all():
        raise ValueError("a point has a coordinate that is NaN, infinite or absurdly large")
