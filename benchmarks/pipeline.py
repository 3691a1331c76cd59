"""The whole of `femamg solve` against the topology and assembly of plain scikit-fem.

    python benchmarks/pipeline.py [--edges 1000000] [--repeats 3] [--skip-startup]

Both sides get the same Gmsh mesh of tetrahedra and run in fresh processes, in turn. femamg is
timed from the start of Python until the VTU is written. scikit-fem is handed the mesh as arrays
and timed from there until it has the boundary edges and the matrix. Also measured: `femamg
--help`, and `femamg solve` with an empty and with a filled kernel cache, beside the time to import
the libraries that it needs. Needs gmsh, and Linux or macOS.
"""

import argparse
import compileall
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from importlib.util import find_spec
from pathlib import Path

FEMAMG = [sys.executable, "-m", "femamg"]
THIS = [sys.executable, __file__]


def make_mesh(edges, folder):
    import gmsh
    import numpy as np

    gmsh.initialize(readConfigFiles=False)
    gmsh.model.occ.addBox(0, 0, 0, 1, 1, 1)
    gmsh.model.occ.synchronize()
    gmsh.model.addPhysicalGroup(3, [1], name="cube")
    size = (5.6 / int(edges)) ** (1 / 3)
    options = {"General.Terminal": 0, "Mesh.Binary": 1}
    for name, value in (options | {"Mesh.MeshSizeMin": size, "Mesh.MeshSizeMax": size}).items():
        gmsh.option.setNumber(name, value)
    gmsh.model.mesh.generate(3)
    gmsh.write(f"{folder}/cube.msh")
    tags, points, _ = gmsh.model.mesh.getNodes()
    number = np.zeros(int(tags.max()) + 1, np.int32)
    number[tags] = np.arange(len(tags))
    cells = number[gmsh.model.mesh.getElementsByType(4)[1]].reshape(-1, 4)
    np.savez(f"{folder}/cube.npz", p=points.reshape(-1, 3).T.copy(), t=cells.T.copy())
    gmsh.finalize()


def plain_scikit_fem(folder):
    import numpy as np
    import skfem
    from skfem.helpers import curl, dot

    arrays = dict(np.load(f"{folder}/cube.npz"))
    start = time.perf_counter()
    mesh = skfem.MeshTet(arrays["p"], arrays["t"])
    boundary = mesh.boundary_edges()
    form = skfem.BilinearForm(lambda u, v, _: dot(curl(u), curl(v)) + 0.01 * dot(u, v))
    A = form.assemble(skfem.Basis(mesh, skfem.ElementTetN1()))
    seconds = time.perf_counter() - start
    print(json.dumps({"seconds": seconds, "dofs": int(A.shape[0] - len(boundary))}))


def measure(command, **environment):
    """Wall seconds, peak megabytes and standard output of a process."""
    start = time.perf_counter()
    environment = os.environ | environment
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=environment) as process:
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise SystemExit(f"{' '.join(command)} ended with status {process.returncode}")
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
    return time.perf_counter() - start, megabytes, output


def pipeline(edges, repeats, folder):
    measure([*THIS, "--worker", "make_mesh", str(edges), folder])
    solve = [*FEMAMG, "solve", f"{folder}/cube.msh", "--output", f"{folder}/cube.vtu"]
    solve += ["--json", "--quiet"]
    measure(solve)  # fills the kernel cache
    ours, theirs, overheads = [], [], []
    for _ in range(repeats):
        seconds, megabytes, output = measure(solve)
        report = json.loads(output)
        ours.append((seconds, megabytes))
        overheads.append(seconds / (report["setup_seconds"] + report["solve_seconds"]))
        _, megabytes, output = measure([*THIS, "--worker", "plain_scikit_fem", folder])
        plain = json.loads(output)
        theirs.append((plain["seconds"], megabytes))
        if plain["dofs"] != report["dofs"]:
            raise SystemExit(f"the two sides differ: {report['dofs']} and {plain['dofs']} unknowns")
    a, b = ([statistics.median(c) for c in zip(*runs, strict=True)] for runs in (ours, theirs))
    print(f"{report['cells']:,} tetrahedra, {report['dofs']:,} unknowns, median of {repeats}")
    print(f"femamg solve, file to VTU          {a[0]:7.2f} s {a[1]:6.0f} MB")
    print(f"scikit-fem, topology and assembly  {b[0]:7.2f} s {b[1]:6.0f} MB")
    print(f"ratio                              {a[0] / b[0]:7.2f}   {a[1] / b[1]:6.2f}")
    print(f"file to VTU over setup and solve   {statistics.median(overheads):7.2f}")
    parts = (f"{step} {report[f'{step}_seconds']:.2f} s" for step in ("assembly", "setup", "solve"))
    print(f"femamg's last run: {', '.join(parts)}, {report['iterations']} iterations")


def startup(repeats, folder):
    cache = {"NUMBA_CACHE_DIR": f"{folder}/cache"}
    solve = [*FEMAMG, "solve", "--quiet"]
    commands = {
        "importing the libraries": [
            sys.executable,
            "-c",
            "import numba, skfem, scipy.sparse.linalg",
        ],
        "femamg solve, cached": solve,
        "femamg --help": [*FEMAMG, "--help"],
    }
    first = measure(solve, **cache)[0]
    runs = [[measure(c, **cache)[0] for c in commands.values()] for _ in range(repeats)]
    medians = dict(zip(commands, map(statistics.median, zip(*runs, strict=True)), strict=True))
    for name, seconds in (medians | {"femamg solve, first run": first}).items():
        ratio = seconds / medians["importing the libraries"]
        print(f"{name:34} {seconds:7.2f} s {ratio:6.2f} times the import")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--edges", type=int, default=1_000_000)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--skip-startup", action="store_true")
    parser.add_argument("--worker", nargs="+", help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.worker:
        workers = {"make_mesh": make_mesh, "plain_scikit_fem": plain_scikit_fem}
        workers[args.worker[0]](*args.worker[1:])
        return
    compileall.compile_dir(Path(find_spec("femamg").origin).parent, quiet=1)  # as pip does
    with tempfile.TemporaryDirectory() as folder:
        pipeline(args.edges, args.repeats, folder)
        if not args.skip_startup:
            startup(args.repeats, folder)


if __name__ == "__main__":
    main()
