"""Hand a serial system to the ranks, and solve it there."""

import numpy as np
import scipy.sparse as sp
from mpi4py import MPI
from petsc4py import PETSc
from solver_cases import random_vector

import femamg

comm, PREFIXES = MPI.COMM_WORLD, {}
IS_COMPLEX = np.dtype(PETSc.ScalarType).kind == "c"


def share(n, idle=None):
    """This rank's part of range(n). The rank `idle` gets none."""
    weights = np.cumsum([0] + [rank != idle or comm.size == 1 for rank in range(comm.size)])
    return slice(*(n * weights[comm.rank : comm.rank + 2] // weights[-1]))


def distributed(M, idle=None):
    if M is None:
        return None
    rows, columns = (share(n, idle) for n in M.shape)
    own = sp.csr_array(M, dtype=PETSc.ScalarType)[rows].sorted_indices()
    sizes = (own.shape[0], M.shape[0]), (columns.stop - columns.start, M.shape[1])
    csr = own.indptr.astype(PETSc.IntType), own.indices.astype(PETSc.IntType), own.data
    return PETSc.Mat().createAIJ(sizes, csr=csr)


def new_ksp(A, **options):
    """Like options share a prefix, since PETSc 3.18 holds only 512 options in all."""
    prefix = PREFIXES.setdefault(repr(options), f"case{len(PREFIXES)}_")
    defaults = {"ksp_type": "cg", "ksp_norm_type": "unpreconditioned", "ksp_rtol": 1e-8}
    defaults |= {"ksp_divtol": 1e30, "pc_type": "python", "pc_python_type": "femamg.petsc.NodalPC"}
    defaults |= {"ksp_max_it": 200}
    for name, value in (defaults | options).items():
        PETSc.Options(prefix)[name] = value
    ksp = PETSc.KSP().create()
    ksp.setOptionsPrefix(prefix)
    ksp.setOperators(A)
    ksp.setFromOptions()
    return ksp


def solved(ksp, b, idle=None):
    x, rhs = ksp.getOperators()[0].createVecs()
    rhs.array[:] = b[share(len(b), idle)]
    ksp.solve(rhs, x)
    return np.concatenate(comm.allgather(x.array))


def set_up(A, G, C=None, X=None, idle=None, **options):
    """Coarse levels stay on several ranks for longer than by default, since these are small."""
    ksp = new_ksp(distributed(A, idle), **{"pc_femamg_rank_nodes": 40} | options)
    pc = ksp.pc.getPythonContext()
    pc.set_discrete_gradient(distributed(G, idle))
    if C is not None:
        pc.set_discrete_curl(distributed(C, idle))
    if X is not None:
        pc.set_coordinates(X if isinstance(X, PETSc.Mat) else X[share(len(X), idle)])
    ksp.setUp()
    return ksp, pc


def on_first(function):
    return comm.bcast(function() if comm.rank == 0 else None)


def compared(A, G, C, X=None, idle=None, b=None, **options):
    b = random_vector(A) if b is None else b
    ksp, pc = set_up(A, G, C, X, idle, **options)
    serial = on_first(lambda: femamg.solver(A, G, C=C, coordinates=X, method=pc.method).solve(b))
    x, layouts = solved(ksp, b, idle), [level.operator.layout for level in pc._hierarchy.levels]
    report = {
        "iterations": ksp.getIterationNumber(),
        "serial": serial.iterations,
        "residual": np.linalg.norm(b - A @ x) / np.linalg.norm(b),
        "error": np.linalg.norm(x - serial.x) / np.linalg.norm(serial.x),
        # One rank solves the last level, however it is shared.
        "largest_share": max(r.counts.max() / r.size for r in layouts[: 1 + (len(layouts) > 2)]),
        "holders": [rows.holders for rows in layouts],
        "view": pc.describe(),
    }
    ksp.destroy()
    return report


def both(name, A, G, C, X, **options):
    yield f"nodal: {name}", compared(A, G, C, **options)
    yield f"auxiliary: {name}", compared(A, G, C, X, pc_femamg_method="auxiliary", **options)


def parts(s):
    return s.A, s.G, s.C, s.coordinates
