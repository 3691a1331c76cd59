"""Iterations, memory and messages of NodalPC on many ranks, which may share a few cores.

    python benchmarks/many_ranks.py [--ranks 1 16] [--unknowns 1000000] [--scattered] [SYSTEM ...]

A SYSTEM is curl-curl or grad-div on Gmsh tetrahedra, or a name in hard_cases.py. The rows come in
compact pieces, as a partitioned application would hold them, or with --scattered in the order of
the assembly. Memory is the peak of the largest rank, with its part of the matrices, above what it
needs when idle with its kernels loaded. A run that says that it compiles kernels counts the
compiler's memory too, so repeat it. Needs femamg[petsc] and Linux.
"""

import argparse
import json
import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import scipy.sparse as sp
from cases import FOLDER, Case
from workers import load, peak_megabytes, reset_peak

import femamg
from femamg.matrix_files import petsc

HARD = ["curl-curl_tets_layers", "curl-curl_tets_slivers", "grad-div_tets_padded"]
COLUMNS = "system, unknowns, ranks, iterations, serial, idle MB, MB above, exchanges, messages, kB"
MPI = {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}
MPI |= {"OMPI_MCA_mpi_yield_when_idle": "1", "OPENBLAS_NUM_THREADS": "1"}


def system(name: str, unknowns: int) -> dict:
    if "_" not in name:
        return load(Case("tets", unknowns, name).file())
    from hard_cases import HARD_CASES

    from femamg.fem import assemble

    mesh, keywords = HARD_CASES[name](unknowns)
    s = assemble(mesh, **keywords)
    b = s.A @ np.random.default_rng(0).standard_normal(len(s.b))
    return {"A": s.A, "G": s.G, "b": b, "coordinates": s.coordinates} | (
        {"C": s.C} if s.C is not None else {}
    )


def in_pieces(x: np.ndarray, halvings: int = 4) -> np.ndarray:
    """An order of the points in which each half, quarter, eighth and sixteenth is compact."""
    if not halvings:
        return np.arange(len(x))
    order = np.argsort(x[:, np.ptp(x, axis=0).argmax()], kind="stable")
    return np.concatenate(
        [half[in_pieces(x[half], halvings - 1)] for half in np.array_split(order, 2)]
    )


def partitioned(s: dict) -> dict:
    x, order = s["coordinates"], in_pieces(s["coordinates"])
    new = {"coordinates": x[order]}
    for name in [name for name in "GC" if name in s]:
        M = sp.csr_array(s[name])
        x = abs(M) @ x / np.diff(M.indptr)[:, None]
        M, order = M[:, order], in_pieces(x)
        new[name] = M[order]
    return new | {"A": s["A"][order][:, order], "b": s["b"][order]}


def folder_of(name: str, unknowns: int, scattered: bool) -> Path:
    """The files of a system with its serial iterations, which are made if they are missing."""
    folder = FOLDER / f"{name}_{unknowns}_{'scattered' if scattered else 'pieces'}"
    if not (folder / "serial").exists():
        folder.mkdir(parents=True, exist_ok=True)
        s = system(name, unknowns)
        ml = femamg.solver(s["A"], s["G"], C=s.get("C"), coordinates=s["coordinates"])
        for key, content in (s if scattered else partitioned(s)).items():
            with (folder / f"{key}.petsc").open("wb") as stream:
                petsc.write(stream, content)
        (folder / "serial").write_text(f"{ml.solve(s['b']).iterations} ({ml.method})")
    return folder


def on_ranks(folder: Path) -> dict:
    from petsc4py import PETSc

    from femamg.petsc import NodalPC
    from femamg.petsc.files import load_columns, load_matrix

    comm = PETSc.COMM_WORLD.tompi4py()
    reset_peak()
    idle = peak_megabytes()
    paths = {name: folder / f"{name}.petsc" for name in ("A", "G", "C", "b", "coordinates")}
    A, *derivatives = (load_matrix(str(paths[k]), k, comm) for k in "AGC" if paths[k].exists())
    (x, b), pc, ksp = A.createVecs(), NodalPC(*derivatives), PETSc.KSP().create()
    b.array[:] = load_columns(str(paths["b"]), "b", b.size, comm)[:, 0]
    pc.set_coordinates(
        load_columns(str(paths["coordinates"]), "coordinates", derivatives[0].size[1], comm)
    )
    ksp.setOperators(A)
    ksp.setType("cg")
    ksp.setNormType(PETSc.KSP.NormType.UNPRECONDITIONED)
    ksp.setTolerances(rtol=1e-8, atol=0.0, divtol=1e30, max_it=500)
    ksp.pc.setType("python")
    ksp.pc.setPythonContext(pc)
    reset_peak()
    ksp.solve(b, x)
    above, view = max(comm.allgather(peak_megabytes() - idle)), pc.describe()
    report = {"unknowns": b.size, "iterations": ksp.getIterationNumber(), "method": pc.method}
    report |= {"residual": (b - A * x).norm() / b.norm(), "view": view}
    for item in (ksp, x, b, A, *derivatives):
        item.destroy()
    return report | {"idle": max(comm.allgather(idle)), "above": above, "rank": comm.rank}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("systems", nargs="*", default=["curl-curl", "grad-div", *HARD])
    parser.add_argument("--ranks", type=int, nargs="+", default=[1, 16])
    parser.add_argument("--unknowns", type=int, default=1_000_000)
    parser.add_argument("--scattered", action="store_true")
    parser.add_argument("--levels", action="store_true", help="print them too")
    args = parser.parse_args()
    folders = [folder_of(name, args.unknowns, args.scattered) for name in args.systems]
    warm_up = folder_of("grad-div", 30_000, args.scattered)
    print(f"| {COLUMNS.replace(', ', ' | ')} |\n{'| --- ' * 10}|")
    for ranks in args.ranks:
        command = ["mpiexec", "--oversubscribe", "-n", str(ranks), sys.executable, "-m", "mpi4py"]
        command += [__file__, "--on-ranks", warm_up, *folders]
        with subprocess.Popen(command, env=os.environ | MPI, stdout=subprocess.PIPE) as job:
            for name, folder, line in zip(args.systems, folders, job.stdout, strict=True):
                r = json.loads(line)
                missed = "" if r["residual"] <= 1.1e-8 else f", only {r['residual']:.1e}"
                traffic = re.search(r"(\d+) exchanges, (\d+) messages and (\d+)", r["view"])
                exchanges, messages, size = map(int, traffic.groups() if traffic else "000")
                print(
                    f"| {name} | {r['unknowns']:,} | {ranks} | {r['iterations']} ({r['method']}"
                    f"{missed}) | {(folder / 'serial').read_text()} | {r['idle']:.0f} | "
                    f"{r['above']:.1f} | {exchanges} | {messages} | {size / 1e3:.0f} |",
                    *[r["view"]] * args.levels,
                    sep="\n",
                    flush=True,
                )


if __name__ == "__main__" and sys.argv[1:2] == ["--on-ranks"]:
    for k, path in enumerate(sys.argv[2:]):
        if (found := on_ranks(Path(path)))["rank"] == 0 and k:
            print(json.dumps(found), flush=True)
elif __name__ == "__main__":
    main()
