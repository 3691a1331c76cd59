"""Meshes: reading, checking, refining, and their topology."""

from femamg.mesh.box import box_mesh
from femamg.mesh.contents import MeshError
from femamg.mesh.defects import check_mesh
from femamg.mesh.mesh import Mesh
from femamg.mesh.reading import bundled_mesh, from_meshio, read_mesh
from femamg.mesh.refinement import refine, refined_size

__all__ = [
    "Mesh",
    "MeshError",
    "box_mesh",
    "bundled_mesh",
    "check_mesh",
    "from_meshio",
    "read_mesh",
    "refine",
    "refined_size",
]
