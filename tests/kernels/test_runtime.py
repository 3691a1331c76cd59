"""The default number of threads, the cache of machine code, and running without a compiler."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import femamg
from femamg.kernels.runtime import cores

PACKAGE = Path(femamg.__file__).parent


@pytest.fixture
def six_cores(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(6), raising=False)
    monkeypatch.setattr("femamg.kernels.runtime.threads._chosen", None)
    monkeypatch.delenv("FEMAMG_THREADS", raising=False)


@pytest.mark.parametrize(
    ("omp", "quota", "expected"),
    [("", None, 6), ("3", None, 3), (" 2,4", None, 2), ("64", 4, 4), ("0", 5, 5), ("x", None, 6)],
)
def test_the_default_threads_heed_openmp_and_the_quota(
    six_cores, monkeypatch, omp, quota, expected
):
    monkeypatch.setenv("OMP_NUM_THREADS", omp)
    monkeypatch.setattr(cores, "cpu_quota", lambda: quota)
    assert femamg.get_threads() == expected
    monkeypatch.setenv("FEMAMG_THREADS", "7")
    assert femamg.get_threads() == 7


VERSION_1 = "cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"


@pytest.mark.parametrize(
    ("membership", "files", "expected"),
    [
        ("0::/", {"cpu.max": "150000 100000"}, 2),
        ("0::/", {"cpu.max": "max 100000"}, None),
        ("0::/a/b", {"a/cpu.max": "300000 100000", "a/b/cpu.max": "max 100000"}, 3),
        ("0::/a", {"a/cpu.max": "5000 100000", "other/cpu.max": "400000 100000"}, 1),
        ("4:cpu,cpuacct:/docker/x", dict(zip(VERSION_1, ("400000", "100000"), strict=True)), 4),
        ("4:cpu,cpuacct:/", dict(zip(VERSION_1, ("-1", "100000"), strict=True)), None),
        (None, {}, None),
    ],
)
def test_the_quota_of_a_container(tmp_path, membership, files, expected):
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (files | ({"proc/self/cgroup": membership} if membership else {})).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert cores.cpu_quota(tmp_path) == expected


def run(folder, *arguments, **environment):
    done = subprocess.run(
        [sys.executable, *arguments],
        cwd=folder,
        env=os.environ | environment,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


KERNEL = "from femamg.kernels.runtime.jit import kernel\n{}\n@kernel\ndef {}():\n    return {}\n"


def test_a_new_kernel_can_call_one_that_came_from_the_cache(tmp_path):
    callee = (
        "import numpy as np; from femamg.kernels.coarsening.coarse_cells import *; "
        "first, lower, ends = map(np.uint32, ([0, 0, 1, 3], [0, 0, 1], [[2, 1]])); "
        "print(find_edge(first, lower, *ends[0]), len(find_edge.stats.cache_hits)); "
    )
    caller = "find_edges(0, 1, first, lower, ends, out := np.zeros(1, int)); "
    caller += "print(out[0], len(find_edge.signatures))"
    cache = {"NUMBA_CACHE_DIR": str(tmp_path)}
    assert run(tmp_path, "-c", callee, **cache).split() == ["2", "0"]
    assert run(tmp_path, "-c", callee + caller, **cache).split() == ["2", "1", "2", "1"]


def test_a_changed_callee_is_compiled_again_and_an_unchanged_one_is_not(tmp_path):
    kernels = tmp_path / "femamg" / "kernels"
    shutil.copytree(
        PACKAGE / "kernels/runtime", kernels / "runtime", ignore=shutil.ignore_patterns("*.nb?")
    )
    (tmp_path / "femamg" / "__init__.py").touch()
    imports = "from femamg.kernels.inner import inner"
    (kernels / "outer.py").write_text(KERNEL.format(imports, "outer", "10 * inner()"))
    script = "from femamg.kernels.outer import outer; print(outer(), len(outer.stats.cache_hits))"
    answers = []
    for value in (1, 1, 2):
        (kernels / "inner.py").write_text(KERNEL.format("", "inner", value))
        answers.append(run(tmp_path, "-B", "-c", script, NUMBA_CACHE_DIR="").split())
    assert answers == [["10", "0"], ["10", "1"], ["20", "0"]]
    assert len(list(kernels.rglob("*outer*.nbc"))) == 1


WITHOUT_COMPILER = """
import json, femamg
from femamg.cli.main import main
from femamg.fem import assemble
from femamg.mesh import box_mesh
from femamg.mesh.writing import write_vtu

write_vtu("square.vtu", box_mesh("triangle", 10), {})
write_vtu("cube.vtu", box_mesh("tetra", 3), {})
for words in (
    "square.vtu --method nodal --beta 1j --probe .3,.3",
    "square.vtu --problem stokes",
    "cube.vtu --problem grad-div --method auxiliary",
    "cube.vtu --problem grad-div --method nodal",
):
    assert main(["solve", *words.split(), "--json", "--rtol", "1e-4"]) == 0
system = assemble(box_mesh("triangle", 10))
assert femamg.solver(system.A).solve(system.b, rtol=1e-4).converged
"""


def test_everything_runs_as_plain_python(tmp_path):
    out = run(
        tmp_path, "-c", WITHOUT_COMPILER, NUMBA_DISABLE_JIT="1", PYTHONPATH=str(PACKAGE.parent)
    )
    assert out.count('"converged": true') == 4
