"""`femamg solve MESH --export FOLDER`: the assembled system in PETSc's binary format."""

from pathlib import Path
from typing import Any

from femamg.atomic import whole_file

NAMES = ("A", "b", "G", "C")


def export_paths(folder: str) -> list[str]:
    return [str(Path(folder) / f"{name}.petsc") for name in NAMES]


def export_system(folder: str, system: Any) -> None:
    """Write A, b, G and, for grad-div in 3D, C. The folder is made if it is missing."""
    from femamg import petsc_format  # the options are checked before SciPy is loaded

    Path(folder).mkdir(exist_ok=True)
    for name, path in zip(NAMES, export_paths(folder), strict=True):
        if (content := getattr(system, name)) is not None:
            with whole_file(path) as stream:
                petsc_format.write(stream, content)
