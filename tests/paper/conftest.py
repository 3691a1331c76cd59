from functools import cache
from pathlib import Path

import numpy as np
import pytest

from femamg.mesh import box_mesh, read_mesh

SAMPLES = {"triangle": "channel", "quad": "holed_plate", "tetra": "conductor_in_air"}


@cache
def _irregular_mesh(cell_type):
    if cell_type in SAMPLES:
        mesh = read_mesh(Path(__file__).parents[2] / "meshes" / f"{SAMPLES[cell_type]}.msh")
    else:
        mesh = box_mesh(cell_type, 7)
        shifts = np.random.default_rng(0).uniform(-0.02, 0.02, mesh.points.shape)
        mesh = mesh.replace(points=mesh.points + shifts)
    middle = mesh.points[:, 0].mean()
    return mesh.with_region("left", lambda x: x[0] < middle)


@pytest.fixture(scope="session")
def irregular_mesh():
    """An unstructured mesh of each cell type, with a region "left"; hexahedra are only shaken."""
    return _irregular_mesh
