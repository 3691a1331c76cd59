"""Time and peak memory of reading a binary Gmsh file of tets and building its topology.

    python benchmarks/mesh_reading.py [--size 0.0176]

The default size gives about a million edges. Each side runs in a process of its own.
"""

import argparse
import resource
import runpy
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).parent.parent


def with_femamg(path: Path) -> int:
    from femamg.mesh import read_mesh

    topology = read_mesh(path).topology
    topology.facet_edges(topology.boundary_facets)
    return len(topology.edges)


def with_skfem(path: Path) -> int:
    from skfem import Mesh

    mesh = Mesh.load(path)
    mesh.boundary_edges()
    return mesh.edges.shape[1]


READERS = {"femamg": with_femamg, "scikit-fem": with_skfem}


def measure(name: str, path: Path) -> None:
    READERS[name](ROOT / "meshes" / "box_with_hole.msh")  # imports and compiles
    start = time.perf_counter()
    edges = READERS[name](path)
    seconds = time.perf_counter() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"{name:<12}{edges:>12,} edges{seconds:>8.2f} s{peak:>8.0f} MB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", type=float, default=0.0176, help="the size of a cell")
    parser.add_argument("--step", nargs=2, help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.step is None:
        with tempfile.TemporaryDirectory() as folder:
            for step in ("generate", *READERS):
                options = ["--size", str(args.size), "--step", step, f"{folder}/cube.msh"]
                subprocess.run([sys.executable, __file__, *options], check=True)
    elif args.step[0] == "generate":
        cube = runpy.run_path(str(ROOT / "meshes" / "generate.py"))["cube"]
        cube(Path(args.step[1]), args.size, binary=True)
    else:
        measure(args.step[0], Path(args.step[1]))


if __name__ == "__main__":
    main()
