"""Dependencies point one way."""

import ast
from pathlib import Path

import pytest

import femamg

ROOT = Path(femamg.__file__).parent
MESH_LIBRARIES = {"skfem", "meshio", "matplotlib"}
BELOW = {
    "kernels": set(),
    "multigrid": {"kernels"},
    "paper": {"kernels", "multigrid"},
    "petsc": {"kernels", "multigrid"},
    "mesh": {"kernels"},
    "fem": {"kernels", "multigrid", "mesh"},
    "plots": {"kernels", "multigrid", "paper", "mesh", "fem"},
}


def imported(layer):
    for path in (ROOT / layer).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name.split(".") for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield from ([*node.module.split("."), alias.name] for alias in node.names)


@pytest.mark.parametrize("layer", BELOW)
def test_a_layer_imports_only_those_below_it(layer):
    names = list(imported(layer))
    layers = {name[1] for name in names if name[0] == "femamg" and len(name) > 1} & {*BELOW, "cli"}
    assert names and layers <= BELOW[layer] | {layer}
    if layer in ("kernels", "multigrid", "paper", "petsc"):
        assert not MESH_LIBRARIES & {name[0] for name in names}
