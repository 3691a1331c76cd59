"""PETSc's binary files, which need no PETSc on one rank."""

import json
import subprocess
import sys

import numpy as np
import pytest
import scipy.sparse as sp

from femamg import petsc_format
from femamg.cli.main import main
from femamg.fem import assemble
from femamg.mesh import bundled_mesh


@pytest.mark.parametrize("problem", ["curl-curl", "grad-div"])
def test_an_exported_system_is_read_back_and_solved(problem, tmp_path, capsys):
    tmp_path /= "new"
    assert main(["solve", "--export", str(tmp_path / "deeper")]) == 2
    assert main(["solve", "--problem", problem, "--export", f"{tmp_path}/"]) == 0
    system = assemble(bundled_mesh(), problem)
    files = {"--matrix": "A", "--gradient": "G", "--rhs": "b", "--output": "x"}
    files |= {} if system.C is None else {"--curl": "C"}
    options = [w for option, name in files.items() for w in (option, f"{tmp_path}/{name}.petsc")]
    capsys.readouterr()
    assert main(["solve", "--json", *options]) == 0
    assert json.loads(capsys.readouterr().out)["dofs"] == len(system.b)
    x = petsc_format.read(f"{tmp_path}/x.petsc", petsc_format.VECTOR)
    assert np.linalg.norm(system.b - system.A @ x) <= 1e-8 * np.linalg.norm(system.b)


def test_the_bytes_of_a_matrix_and_every_truncation(tmp_path):
    path = tmp_path / "A.petsc"
    with path.open("wb") as stream:
        petsc_format.write(stream, sp.csr_array([[1.0, 0.0, 2.0], [0.0, 3.0, 0.0]]))
    integers = np.array([1211216, 2, 3, 3, 2, 1, 0, 2, 1], ">i4").tobytes()
    whole = integers + np.array([1.0, 2.0, 3.0], ">f8").tobytes()
    assert path.read_bytes() == whole
    for damaged in [whole[:n] for n in range(len(whole))] + [whole[:35] + b"\x09" + whole[36:]]:
        path.write_bytes(damaged)
        with pytest.raises(ValueError, match=r"A\.petsc is (not a matrix|cut short|corrupt)"):
            petsc_format.read(str(path), petsc_format.MATRIX)


def test_without_petsc_the_import_says_how_to_install_it():
    program = "import sys; sys.modules['petsc4py'] = None; import femamg.petsc"
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert 'pip install "femamg[petsc]"' in done.stderr
