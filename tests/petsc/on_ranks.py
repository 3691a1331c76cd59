"""The scenarios of test_ranks.py. Run under mpiexec; the first rank prints one JSON object."""

import json
import sys
import tempfile
from pathlib import Path

import numpy as np
import scipy.sparse as sp
from mpi4py import MPI
from petsc4py import PETSc

sys.path.insert(0, str(Path(__file__).parent.parent))
from solver_cases import ALL_KINDS, KINDS, random_vector, system_of

import femamg
from femamg.petsc import NodalPC

comm = MPI.COMM_WORLD


def share(n, idle=None):
    """This rank's part of range(n). The rank `idle` gets none."""
    weights = np.cumsum([0] + [rank != idle or comm.size == 1 for rank in range(comm.size)])
    return slice(*(n * weights[comm.rank : comm.rank + 2] // weights[-1]))


def distributed(M, idle=None):
    if M is None:
        return None
    rows, columns = (share(n, idle) for n in M.shape)
    own = sp.csr_array(M, dtype=float)[rows].sorted_indices()
    sizes = (own.shape[0], M.shape[0]), (columns.stop - columns.start, M.shape[1])
    csr = own.indptr.astype(PETSc.IntType), own.indices.astype(PETSc.IntType), own.data
    return PETSc.Mat().createAIJ(sizes, csr=csr)


def new_ksp(A, prefix, **options):
    defaults = {"ksp_type": "cg", "ksp_norm_type": "unpreconditioned", "ksp_rtol": 1e-8}
    defaults |= {"ksp_divtol": 1e30, "pc_type": "python", "pc_python_type": "femamg.petsc.NodalPC"}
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


def compared(A, G, C, idle=None, b=None):
    b = random_vector(A) if b is None else b
    serial = femamg.solver(A, G, C=C).solve(b)
    ksp = new_ksp(distributed(A, idle), "plain_")
    pc = ksp.pc.getPythonContext()
    pc.set_discrete_gradient(distributed(G, idle))
    if C is not None:
        pc.set_discrete_curl(distributed(C, idle))
    x = solved(ksp, b, idle)
    return {
        "iterations": ksp.getIterationNumber(),
        "serial": serial.iterations,
        "residual": np.linalg.norm(b - A @ x) / np.linalg.norm(b),
        "error": np.linalg.norm(x - serial.x) / np.linalg.norm(serial.x),
        "largest_share": max(max(counts) / sum(counts) for counts in pc._counts[:2]),
    }


def solves():
    for kind in [*ALL_KINDS, ("triangle", "grad-div")]:
        s = system_of(*kind)
        yield " ".join(kind), compared(s.A, s.G, s.C)
    for kind in KINDS:
        name, s = " ".join(kind), system_of(*kind, domain="gap")
        yield f"{name}, gap and an idle rank", compared(s.A, s.G, s.C, idle=comm.size // 2)
        whole, s = system_of(*kind, natural="all"), system_of(*kind)
        is_free = 1.0 * np.isin(np.arange(len(whole.b)), s.free)
        scale = np.random.default_rng(0).uniform(0.5, 2.0, len(is_free))
        inner = sp.diags_array(is_free / scale)
        A, S = inner @ whole.A @ inner + sp.diags_array(1 - is_free), sp.diags_array(scale)
        G, C = (S @ whole.G, None) if s.C is None else (whole.G, S @ whole.C)
        yield f"{name}, scaled with Dirichlet rows", compared(A, G, C)
        nodes = (abs(whole.G[is_free == 0]).sum(axis=0) == 0) if s.C is None else None
        if s.C is None:
            yield f"{name}, free vertices", compared(s.A, s.G[:, nodes], None)
        else:
            edges = abs(whole.C[is_free == 0]).sum(axis=0) == 0
            yield f"{name}, free edges", compared(s.A, s.G[edges], s.C[:, edges])
    s = system_of("triangle", "curl-curl", n=2)
    yield "tiny", compared(s.A, s.G, s.C)


def singular():
    s = system_of(*KINDS[1], beta=(0.0, 1.0))
    return compared(s.A, s.G, None, b=s.A @ random_vector(s.A))


def field_split():
    s = system_of(*KINDS[0])
    n = len(s.b)
    K = sp.block_array([[s.A, 1e-6 * sp.eye_array(n)], [1e-6 * sp.eye_array(n), sp.eye_array(n)]])
    options = {"pc_type": "fieldsplit", "pc_fieldsplit_type": "additive"}
    options |= {"fieldsplit_u_pc_type": "python", "fieldsplit_p_pc_type": "jacobi"}
    options |= {"fieldsplit_u_pc_python_type": "femamg.petsc.NodalPC"}
    ksp = new_ksp(distributed(K), "split_", **options)
    own = np.arange(2 * n, dtype=PETSc.IntType)[share(2 * n)]
    fields = PETSc.IS().createGeneral(own[own < n]), PETSc.IS().createGeneral(own[own >= n])
    ksp.pc.setFieldSplitIS(*zip("up", fields, strict=True))
    ksp.pc.setUp()
    ksp.pc.getFieldSplitSubKSP()[0].pc.getPythonContext().set_discrete_gradient(distributed(s.G))
    b = random_vector(K)
    residual = np.linalg.norm(b - K @ solved(ksp, b)) / np.linalg.norm(b)
    return {"iterations": ksp.getIterationNumber(), "residual": residual}


def options_and_view():
    s = system_of(*KINDS[0])
    options = {"pc_femamg_cycle": "v", "pc_femamg_coarse_size": 40, "pc_femamg_sweeps": 2}
    ksp = new_ksp(distributed(s.A), "view_", **options)
    ksp.pc.getPythonContext().set_discrete_gradient(distributed(s.G))
    ksp.setUp()
    u, v, Mu, Mv = (ksp.getOperators()[0].createVecLeft() for _ in range(4))
    for seed, (vector, image) in enumerate([(u, Mu), (v, Mv)]):
        vector.array[:] = random_vector(s.A, seed)[share(len(s.b))]
        ksp.pc.apply(vector, image)
    with tempfile.TemporaryDirectory() as folder:
        viewer = PETSc.Viewer().createASCII(f"{folder}/view.txt")
        ksp.view(viewer)
        viewer.destroy()
        text = Path(folder, "view.txt").read_text() if comm.rank == 0 else ""
    return {"view": text, "asymmetry": abs(u.dot(Mv) - v.dot(Mu)) / u.dot(Mu)}


def faults():
    """Each fault lies on the last rank alone. Every rank says what it caught."""
    s = system_of(*KINDS[0], n=20)
    bad_A, skew_A, bad_G = s.A.copy(), sp.lil_array(s.A), sp.csr_array(s.G, dtype=float, copy=True)
    bad_A.data[-1], bad_G.data[-1] = np.nan, 5.0
    skew_A[-1, s.A[[-1]].indices.min()] += 1e3
    shuffled = s.G[np.random.default_rng(0).permutation(len(s.b))]
    for name, A, G, options in [
        ("NaN", bad_A, s.G, {}),
        ("not symmetric", skew_A, s.G, {}),
        (f"not a discrete gradient: row {len(s.b) - 1} ", s.A, bad_G, {}),
        ("does not belong", s.A, shuffled, {}),
        ("needs one for each", s.A, s.G[1:], {}),
        ("needs the discrete gradient", s.A, s.G, {}),
        ("choose from cycle", s.A, s.G, {"pc_femamg_cyle": "v"}),
    ]:
        ksp, G = new_ksp(distributed(A), f"fault{len(name)}_", **options), distributed(G)
        forgotten = name == "needs the discrete gradient" and comm.rank == comm.size - 1
        ksp.pc.setPythonContext(NodalPC(None if forgotten else G))
        try:
            ksp.setUp()
            caught = "nothing"
        except (ValueError, PETSc.Error) as error:
            caught = str(error.__cause__ or error)
        yield name, comm.allgather(caught)


if __name__ == "__main__":
    femamg.set_threads(1)
    report = {"faults": dict(faults()), "solves": dict(solves()), "singular": singular()}
    report |= {"field_split": field_split(), "options": options_and_view()}
    if comm.rank == 0:
        print(json.dumps(report), flush=True)
