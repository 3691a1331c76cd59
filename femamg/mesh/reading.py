"""From a file to a checked mesh."""

import logging
import os
import warnings
from pathlib import Path
from typing import Any

from femamg.mesh.contents import Contents, MeshError
from femamg.mesh.conversion import convert
from femamg.mesh.defects import find_defects
from femamg.mesh.formats import read_contents
from femamg.mesh.groups import take_inventory
from femamg.mesh.mesh import Mesh

BUNDLED_MESH = Path(__file__).parent.parent / "data" / "conductor_in_air.msh"


def read_mesh(path: str | os.PathLike[str], periodic: bool = False) -> Mesh:
    """Read a Gmsh, VTK, VTU, XDMF, Medit, Abaqus, Nastran or Exodus file, with all its groups.

    With `periodic`, the nodes that the file pairs become one vertex. Whatever changes the
    meaning of the file gives a warning. A file that cannot be read or solved on raises
    MeshError, a ValueError.
    """
    return _checked_mesh(read_contents(Path(path)), periodic, str(path))


def from_meshio(mesh: Any) -> Mesh:
    """Convert and check a `meshio.Mesh`, with its sets and its arrays of tags."""
    from femamg.mesh.formats.meshio_object import contents_of

    return _checked_mesh(contents_of(mesh), False, "meshio mesh")


def bundled_mesh() -> Mesh:
    """The mesh that ships with the package: a conductor in a box of air."""
    return read_mesh(BUNDLED_MESH)


def _checked_mesh(contents: Contents, periodic: bool, source: str) -> Mesh:
    try:
        mesh = convert(contents, take_inventory(contents), periodic)
    except MeshError as error:
        raise MeshError(f"{source}: {error}") from None
    remarks, messages = contents.remarks, contents.warnings
    del contents
    defects = find_defects(mesh)
    if defects.errors:
        raise MeshError(f"{source}: {'; '.join(defects.errors)}")
    for remark in remarks:
        logging.getLogger("femamg").info("%s: %s", Path(source).name, remark)
    for message in messages + defects.warnings:
        warnings.warn(f"{Path(source).name}: {message}", stacklevel=3)
    return mesh
