"""Meshes: reading, checking, refining, and their topology."""

from femamg.mesh.box import box_mesh
from femamg.mesh.mesh import Mesh
from femamg.mesh.refinement import refine, refined_size

__all__ = ["Mesh", "box_mesh", "refine", "refined_size"]
