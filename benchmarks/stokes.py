"""Time a lid-driven cavity to a true residual of 1e-8: setup and solve, with kernels compiled.

python benchmarks/stokes.py [--problem mac3d] [--unknowns 1000000] [--limit 60] [--solver NAME]...

Each solver runs in a forked process, which is ended at the time limit. The unstructured meshes
come from Gmsh.
"""

import argparse
import multiprocessing
import resource
import time
import warnings

import numpy as np
from stokes_peers import SOLVERS

from femamg.fem.stokes import assemble_stokes
from femamg.mesh import Mesh, box_mesh
from femamg.multigrid.stokes.saddle import stacked

# The cell type, and the unknowns in a square or cube whose side is the mesh size.
PROBLEMS = {
    "mac2d": ("quad", 3.0),
    "mac3d": ("hexahedron", 3.9),
    "triangles": ("triangle", 4.6),
    "tets": ("tetra", 6.4),
}


def gmsh_box(cell_type, h):
    import gmsh

    dimension = 2 if cell_type == "triangle" else 3
    gmsh.initialize()
    for option, value in {
        "General.Terminal": 0,
        "Mesh.MeshSizeMin": h,
        "Mesh.MeshSizeMax": h,
    }.items():
        gmsh.option.setNumber(option, value)
    (gmsh.model.occ.addRectangle if dimension == 2 else gmsh.model.occ.addBox)(
        0, 0, 0, *[1] * dimension
    )
    gmsh.model.occ.synchronize()
    gmsh.model.mesh.generate(dimension)
    tags, points, _ = gmsh.model.mesh.getNodes()
    corners = gmsh.model.mesh.getElementsByType(2 if dimension == 2 else 4)[1]
    gmsh.finalize()
    order = np.argsort(tags)
    cells = np.searchsorted(tags[order], corners).reshape(-1, dimension + 1)
    mesh = Mesh(points.reshape(-1, 3)[order, :dimension], cells, cell_type)
    return mesh.with_boundary("y_max", lambda x: x[1] > 1 - 1e-9)


def cavity(problem, unknowns):
    cell_type, density = PROBLEMS[problem]
    dimension = 2 if cell_type in ("quad", "triangle") else 3
    n = round((unknowns / density) ** (1 / dimension))
    mesh = box_mesh(cell_type, n) if problem.startswith("mac") else gmsh_box(cell_type, 1 / n)
    return assemble_stokes(mesh, dirichlet={"y_max": [1.0, 0.0, 0.0][:dimension]})


def measure(solver, system, pipe):
    start = time.perf_counter()
    try:
        x, iterations = solver(system)
    except MemoryError:
        return
    seconds = time.perf_counter() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    pipe.send((x, iterations, seconds, peak))


def row(solver, system, limit):
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)
    process = context.Process(target=measure, args=(solver, system, sender))
    process.start()
    sender.close()
    try:
        if not receiver.poll(limit):
            return f"stopped at the limit of {limit:g} s"
        x, iterations, seconds, peak = receiver.recv()
    except EOFError:
        return "ended without a result (out of memory, unless there is an error above)"
    finally:
        process.kill()
        process.join()
    residual = np.linalg.norm(system.b - stacked(system.A, system.B) @ x) / np.linalg.norm(system.b)
    verdict = "" if residual <= 1e-8 else "  not converged"
    return f"{iterations:10d} {seconds:8.2f} {peak:8.2f} {residual:9.1e}{verdict}"


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--problem", choices=PROBLEMS, default="mac3d")
    parser.add_argument("--unknowns", type=int, default=1_000_000)
    parser.add_argument("--limit", type=float, default=60.0, help="seconds for each solver")
    parser.add_argument("--solver", choices=SOLVERS, action="append", help="default: all")
    args = parser.parse_args()
    names = args.solver or list(SOLVERS)
    warnings.simplefilter("ignore")  # the table says what did not converge
    small = cavity(args.problem, 4000)
    for name in names:
        SOLVERS[name](small)
    system = cavity(args.problem, args.unknowns)
    print(f"{args.problem}, {len(system.b):,} unknowns")
    print(f"{'solver':21} iterations  seconds  peak/GB  residual", flush=True)
    for name in names:
        print(f"{name:21}", row(SOLVERS[name], system, args.limit), flush=True)


if __name__ == "__main__":
    main()
