"""Curl-curl inside PETSc: mpiexec -n 2 python demos/petsc_ranks.py [-pc_femamg_cycle v].

Each rank assembles the whole system here and keeps its rows, which suits a small demo. A parallel
finite element code hands over the distributed matrices that it has.
"""

import sys

import petsc4py

from femamg.fem import assemble
from femamg.mesh import bundled_mesh, refine

petsc4py.init(sys.argv)
from petsc4py import PETSc  # noqa: E402


def distributed(M):
    matrix = PETSc.Mat().createAIJ(M.shape)
    matrix.setUp()
    own = M[slice(*matrix.getOwnershipRange())].sorted_indices()
    matrix.setPreallocationCSR((own.indptr, own.indices, own.data))
    return matrix


system = assemble(refine(bundled_mesh()), "curl-curl")
A = distributed(system.A)
x, b = A.createVecs()
b.array[:] = system.b[slice(*b.getOwnershipRange())]

options = PETSc.Options()
options["ksp_type"], options["ksp_rtol"], options["ksp_norm_type"] = "cg", 1e-8, "unpreconditioned"
options["pc_type"], options["pc_python_type"] = "python", "femamg.petsc.NodalPC"
ksp = PETSc.KSP().create()
ksp.setOperators(A)
ksp.setFromOptions()
pc, G = ksp.pc.getPythonContext(), distributed(system.G)
pc.set_discrete_gradient(G)
pc.set_coordinates(system.coordinates[slice(*G.getOwnershipRangeColumn())])
ksp.solve(b, x)

ksp.view()
residual = (b - A * x).norm() / b.norm()
PETSc.Sys.Print(f"residual {residual:.1e} after {ksp.getIterationNumber()} iterations")
ksp.destroy()  # petsc4py 3.18 crashes at exit on a Python preconditioner that is left
