"""The scenarios of test_ranks.py. Run under mpiexec; the first rank prints one JSON object."""

import doctest
import json
import sys
import tempfile
import tracemalloc
import warnings
import weakref
from pathlib import Path
from unittest import mock

import numpy as np
import scipy.sparse as sp
from petsc4py import PETSc

sys.path.insert(0, str(Path(__file__).parents[1]))
sys.path.insert(0, str(Path(__file__).parents[2] / "benchmarks"))
from distributing import (
    IS_COMPLEX,
    both,
    comm,
    compared,
    distributed,
    new_ksp,
    parts,
    set_up,
    share,
    solved,
)
from hard_cases import HARD_CASES
from solver_cases import (
    ALL_KINDS,
    KINDS,
    duct,
    grille,
    jagged_sheets,
    mesh_of,
    random_vector,
    system_of,
)

import femamg
from femamg.fem import assemble
from femamg.petsc import NodalPC, storage
from femamg.petsc.conversion import own_rows
from femamg.petsc.messages import Ranks


def solves():
    for kind in [*ALL_KINDS, ("triangle", "grad-div")]:
        yield from both(" ".join(kind), *parts(system_of(*kind)))
    for kind in KINDS:
        name, s = " ".join(kind), system_of(*kind, domain="gap")
        yield from both(f"{name}, gap and an idle rank", *parts(s), idle=comm.size // 2)
        whole, s = system_of(*kind, natural="all"), system_of(*kind)
        is_free = 1.0 * np.isin(np.arange(len(whole.b)), s.free)
        scale = np.random.default_rng(0).uniform(0.5, 2.0, len(is_free))
        inner = sp.diags_array(is_free / scale)
        A, S = inner @ whole.A @ inner + sp.diags_array(1 - is_free), sp.diags_array(scale)
        G, C = (S @ whole.G, None) if s.C is None else (whole.G, S @ whole.C)
        yield from both(f"{name}, scaled with Dirichlet rows", A, G, C, whole.coordinates)
        if s.C is None:
            nodes = abs(whole.G[is_free == 0]).sum(axis=0) == 0
            X = s.coordinates[nodes]
            yield f"nodal: {name}, free vertices", compared(s.A, s.G[:, nodes], None, X)
        else:
            edges = abs(whole.C[is_free == 0]).sum(axis=0) == 0
            yield f"nodal: {name}, free edges", compared(s.A, s.G[edges], s.C[:, edges])
        s = assemble(mesh_of(kind[0], 20 if kind[0] == "triangle" else 7), kind[1], order=2)
        yield from both(f"{name}, second order", *parts(s))
    yield from both("tiny, of eight unknowns", *parts(system_of("triangle", "curl-curl", n=2)))
    s = system_of(*KINDS[1])
    yield from both("tetra curl-curl, two threads", *parts(s), pc_femamg_threads=2)
    for kind in KINDS * IS_COMPLEX:
        s = system_of(*kind, beta=(0.01j, 100j))
        yield from both(f"{' '.join(kind)}, complex", *parts(s), ksp_type="gmres")
        s = system_of(*kind)
        yield from both(f"{' '.join(kind)}, complex b", *parts(s), b=random_vector(s.A) + 1j * s.b)


def hard():
    """Blocks of the smoother lie across ranks."""
    for name in ("curl-curl_tets_layers", "curl-curl_tets_slivers", "grad-div_tets_padded"):
        mesh, keywords = HARD_CASES[name](20_000)
        s = assemble(mesh, **keywords)
        yield name, compared(*parts(s), b=s.A @ random_vector(s.A))
    for problem in ("curl-curl", "grad-div"):
        s = jagged_sheets(problem)
        yield from both(f"{problem}, in rings", *parts(s), b=s.A @ random_vector(s.A))
    mesh, keywords = HARD_CASES["curl-curl_tets_padded"](15_000)
    A, G, *_ = parts(assemble(mesh, **keywords))
    yield "a web, in stars", compared(A, G, None, b=A @ random_vector(A))
    mesh, keywords = HARD_CASES["curl-curl_tets_padded"](3_000)
    s = assemble(mesh, order=2, **keywords)
    yield "second order, in stars", compared(*parts(s), b=s.A @ random_vector(s.A))


def thin():
    for name, mesh in (("duct", duct("tetra", 2)), ("grille", grille("tetra", 6))):
        s = assemble(mesh, "grad-div", 1.0, 1.0)
        yield from both(name, *parts(s), b=s.A @ random_vector(s.A))


def choices():
    """What `auto` takes here, and in serial."""
    for name in (
        *("curl-curl_hexes_holes-natural", "curl-curl_hexes_holes", "curl-curl_hexes_padded"),
        *("grad-div_hexes_holes", "grad-div_hexes_blocks", "grad-div_hexes_flat"),
    ):
        mesh, keywords = HARD_CASES[name](8_000)
        A, G, C, X = parts(assemble(mesh, **keywords))
        serial = femamg.solver(A, G, C=C, coordinates=X).method if comm.rank == 0 else None
        ksp, pc = set_up(A, G, C, X)
        yield name, [pc.method, serial]
        ksp.destroy()


def partitions():
    """Rows in a random order, and in a good one."""
    s = system_of(*KINDS[1])
    order = np.random.default_rng(0).permutation(len(s.b))
    A, G = s.A[order][:, order], s.G[order]
    yield "auto", compared(A, G, None, s.coordinates)
    yield "coordinates", compared(A, G, None, s.coordinates, pc_femamg_partition="geometric")
    yield "distances", compared(A, G, None, pc_femamg_partition="geometric")
    order = np.argsort(abs(s.G) @ s.coordinates[:, 0], kind="stable")
    yield "kept", compared(s.A[order][:, order], s.G[order], None, s.coordinates)


def dirichlet_only():
    s = system_of(*KINDS[0], n=2)
    ksp, b = set_up(2 * sp.eye_array(len(s.b)), s.G, None, s.coordinates)[0], random_vector(s.A)
    return {"error": abs(solved(ksp, b) - b / 2).max()}


def waves():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        set_up(*parts(system_of(*KINDS[0], beta=-30.0)))
    return {"warnings": [str(w.message) for w in caught]}


def singular():
    for kind in KINDS[1:]:
        s = system_of(*kind, beta=(0.0, 1.0))
        yield from both(kind[1], *parts(s), b=s.A @ random_vector(s.A))
    s = system_of("tetra", "grad-div", beta=(0.0, 1e-6))
    yield from both("small beta", *parts(s), b=s.A @ random_vector(s.A))
    s = assemble(mesh_of("tetra", 7), "curl-curl", beta=0.0, order=2)
    yield from both("second order", *parts(s), b=s.A @ random_vector(s.A))


def incompatible():
    """b is A x plus a gradient."""
    s = system_of(*KINDS[0], beta=0.0)
    inside = abs(s.A @ s.G).max(axis=0).toarray().ravel() < 1e-9
    good, bad = s.A @ random_vector(s.A), s.G @ (inside * random_vector(s.G.T))
    ksp, pc = set_up(*parts(s), ksp_max_it=40)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        solved(ksp, good + bad)
    b = ksp.getOperators()[0].createVecLeft()
    b.array[:] = (good + bad)[share(len(good))]
    removed = pc.project(b) / np.linalg.norm(bad)
    error = np.linalg.norm(np.concatenate(comm.allgather(b.array)) - good) / np.linalg.norm(good)
    return {"warnings": [str(w.message) for w in caught], "removed": removed, "error": error}


def reuse():
    """One KSP, and one Mat whose values change: a little, in their contrast, and in the pattern."""
    s, jumps = system_of(*KINDS[1]), system_of(*KINDS[1], alpha=(1.0, 1e-4))
    same = {"pc_femamg_partition": "geometric"}  # PT-Scotch cuts differently each time
    for X in (None, s.coordinates):
        (ksp, pc), b, steps = set_up(s.A, s.G, None, X, **same), random_vector(s.A), []
        wider = s.A + 1e-9 * sp.diags_array([1.0, 1.0], offsets=[-999, 999], shape=s.A.shape)
        for A in (system_of(*KINDS[1], alpha=2.0, beta=3.0).A, jumps.A, wider):
            if A is wider:
                ksp.setOperators(distributed(A))
            else:
                distributed(A).copy(ksp.getOperators()[0], PETSc.Mat.Structure.SAME)
            residual = np.linalg.norm(b - A @ solved(ksp, b)) / np.linalg.norm(b)
            fresh = set_up(A, s.G, None, X, **same)[0]
            solved(fresh, b)
            counts = ksp.getIterationNumber(), fresh.getIterationNumber()
            steps.append(["earlier setup" in pc.describe(), residual, *counts])
        yield pc.method, steps


def freed():
    """What is left of the setup's memory and of its PETSc objects, and a solve after a reset."""
    s = system_of(*KINDS[2])
    b, found = random_vector(s.A), {}
    for end in ("reset", "destroy"):
        tracemalloc.start()
        ksp, pc = set_up(*parts(s))
        solved(ksp, b)
        held, A = tracemalloc.get_traced_memory()[0], ksp.getOperators()[0]
        forests, level = list(pc._ranks.forests.values()), weakref.ref(pc._hierarchy.levels[1])
        getattr(ksp, end)()
        found[end] = {"left": tracemalloc.get_traced_memory()[0] / held, "level": bool(level())}
        found[end] |= {"had": sum(f is not None for f in forests), "has": sum(map(bool, forests))}
        tracemalloc.stop()
        if end == "reset":
            ksp.setOperators(A)
            found["residual"] = np.linalg.norm(b - s.A @ solved(ksp, b)) / np.linalg.norm(b)
    return found


def peak_beside_a_large_rank():
    """The last rank has a small system. Its peak memory, as the first rank's system grows."""
    small = system_of(*KINDS[2], n=5)
    for method in ("nodal", "auxiliary"):
        peaks = []
        for n in (5, 5, 16):  # the first run loads the kernels
            s = system_of(*KINDS[2], n=n) if comm.rank == 0 else small
            A, G, C = map(side_by_side, (s.A, s.G, s.C))
            options = {"partition": "keep", "method": method, "rank_nodes": 1, "coarse_size": 250}
            ksp = new_ksp(A, **{f"pc_femamg_{k}": value for k, value in options.items()})
            ksp.pc.setPythonContext(pc := NodalPC(G, C))
            pc.set_coordinates(s.coordinates)
            tracemalloc.start()
            ksp.setUp()
            peaks.append(comm.allgather(tracemalloc.get_traced_memory()[1])[-1])
            tracemalloc.stop()
        yield method, peaks[1:]


def side_by_side(M):
    """The block-diagonal matrix of the ranks' own."""
    M, widths = M.sorted_indices(), comm.allgather(M.shape[1])
    csr = (a.astype(PETSc.IntType) for a in (M.indptr, M.indices + sum(widths[: comm.rank])))
    return PETSc.Mat().createAIJ([(n, PETSc.DECIDE) for n in M.shape], csr=(*csr, M.data))


def field_split():
    s = system_of(*KINDS[0])
    n = len(s.b)
    K = sp.block_array([[s.A, 1e-6 * sp.eye_array(n)], [1e-6 * sp.eye_array(n), sp.eye_array(n)]])
    options = {"pc_type": "fieldsplit", "pc_fieldsplit_type": "additive"}
    options |= {"fieldsplit_u_pc_type": "python", "fieldsplit_p_pc_type": "jacobi"}
    options |= {"fieldsplit_u_pc_python_type": "femamg.petsc.NodalPC"}
    ksp = new_ksp(distributed(K), **options)
    own = np.arange(2 * n, dtype=PETSc.IntType)[share(2 * n)]
    fields = PETSc.IS().createGeneral(own[own < n]), PETSc.IS().createGeneral(own[own >= n])
    ksp.pc.setFieldSplitIS(*zip("up", fields, strict=True))
    ksp.pc.setUp()
    ksp.pc.getFieldSplitSubKSP()[0].pc.getPythonContext().set_discrete_gradient(distributed(s.G))
    b = random_vector(K)
    residual = np.linalg.norm(b - K @ solved(ksp, b)) / np.linalg.norm(b)
    return {"iterations": ksp.getIterationNumber(), "residual": residual}


def options_and_view(method):
    """On stretched cells, so that the smoother has blocks."""
    mesh, keywords = HARD_CASES["curl-curl_triangles_padded"](7_000)
    s = assemble(mesh, **keywords)
    options = {"pc_femamg_cycle": "v", "pc_femamg_coarse_size": 40, "pc_femamg_sweeps": 2}
    X = distributed(s.coordinates, idle=0).convert("dense")
    ksp = set_up(s.A, s.G, None, X, pc_femamg_method=method, **options)[0]
    u, v, Mu, Mv = (ksp.getOperators()[0].createVecLeft() for _ in range(4))
    for seed, (vector, image) in enumerate([(u, Mu), (v, Mv)]):
        vector.array[:] = random_vector(s.A, seed)[share(len(s.b))]
        ksp.pc.apply(vector, image)
    with tempfile.TemporaryDirectory() as folder:
        viewer = PETSc.Viewer().createASCII(f"{folder}/view.txt")
        ksp.view(viewer)
        viewer.destroy()
        text = Path(folder, "view.txt").read_text() if comm.rank == 0 else ""
    return {"view": text, "asymmetry": abs(u.dot(Mv) - v.dot(Mu)) / abs(u.dot(Mu))}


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
        ("needs coordinates", s.A, s.G, {"pc_femamg_method": "auxiliary"}),
        ("coordinates hold NaN", s.A, s.G, {}),
        ("without ghosts", s.A, s.G, {}),
        ("no change of basis", s.A, abs(s.G) @ abs(s.G.T @ s.G), {}),
        ("gradient is not assembled", s.A, s.G, {}),
    ]:
        ksp, G = new_ksp(distributed(A), **options), distributed(G)
        forgotten = name == "needs the discrete gradient" and comm.rank == comm.size - 1
        ksp.pc.setPythonContext(pc := NodalPC(None if forgotten else G))
        X, is_last = s.coordinates[share(len(s.coordinates))], comm.rank == comm.size - 1
        if name == "coordinates hold NaN":
            pc.set_coordinates(X * np.nan if is_last else X)
        if name == "gradient is not assembled" and is_last:
            G.setValue(len(s.b) - 1, s.G.indices[-1], s.G.data[-1])
        if name == "without ghosts":
            pc.set_coordinates(np.vstack([X, X[:1]]) if is_last else X)
        try:
            ksp.setUp()
            caught = "nothing"
        except (ValueError, PETSc.Error) as error:
            caught = str(error.__cause__ or error)
        yield name, comm.allgather(caught)


def rows_as_petsc_gives_them():
    def is_same(M):
        found = own_rows(M, Ranks(comm)).rows
        return all(comm.allgather(all(map(np.array_equal, found, M.getValuesCSR()))))

    s = system_of(*KINDS[0], n=8)
    yield "is at hand", storage.IS_AT_HAND
    matrices = {"A": s.A * (1 + 1j if IS_COMPLEX else 1), "G": s.G, "empty": sp.csr_array((9, 7))}
    for name, M in matrices.items():
        yield name, is_same(distributed(M)) and is_same(distributed(M, idle=0))
    with mock.patch.object(storage, "IS_AT_HAND", False):
        yield "without the C functions", is_same(distributed(s.A))


def options():
    return {method: options_and_view(method) for method in ("nodal", "auxiliary")}


def example():
    runner = doctest.DocTestRunner()
    runner.run(doctest.DocTestFinder().find(NodalPC, "NodalPC", globs={})[0])
    return {"tries": runner.tries, "failures": runner.failures}


SCENARIOS = [faults, solves, hard, choices, partitions, singular, incompatible, reuse, freed]
SCENARIOS += [peak_beside_a_large_rank, field_split, options, example, dirichlet_only, waves]
SCENARIOS += [rows_as_petsc_gives_them, thin]

if __name__ == "__main__":
    femamg.set_threads(1)
    report = {
        f.__name__: dict(f()) for f in SCENARIOS if f.__name__ in (sys.argv[1:] or [f.__name__])
    }
    if comm.rank == 0:
        print(json.dumps(report), flush=True)
