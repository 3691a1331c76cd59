"""The object that PETSc calls."""

import warnings

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc

from femamg.kernels.runtime.threads import using_threads
from femamg.multigrid.krylov.singular import INCOMPATIBLE_PART
from femamg.multigrid.levels.level import operator_complexity
from femamg.petsc.conversion import Mat
from femamg.petsc.files import load_columns, load_matrix
from femamg.petsc.hierarchy import DistributedHierarchy
from femamg.petsc.inputs import Coordinates, check_types
from femamg.petsc.layout import raising_on_all
from femamg.petsc.memory import give_back
from femamg.petsc.messages import Ranks
from femamg.petsc.operators import Split
from femamg.petsc.settings import Settings


class NodalPC:
    """AMG for curl-curl and grad-div: -pc_type python -pc_python_type femamg.petsc.NodalPC.

    It is symmetric, and for a real matrix positive definite, so it suits CG and MINRES. Give it
    the discrete gradient, and for grad-div in 3D the curl, before the first solve. With
    coordinates it takes the auxiliary-space method, and without them the nodal one.

    Parameters
    ----------
    gradient, curl : PETSc.Mat, optional
        Distributed AIJ matrices, as for `set_discrete_gradient` and `set_discrete_curl`.

    Examples
    --------
    >>> from petsc4py import PETSc
    >>> from femamg.fem import assemble
    >>> from femamg.mesh import box_mesh
    >>> from femamg.petsc import NodalPC
    >>> def on_one_rank(M):
    ...     csr = M.indptr, M.indices, M.data
    ...     return PETSc.Mat().createAIJ(M.shape, csr=csr, comm=PETSc.COMM_SELF)
    >>> system = assemble(box_mesh("triangle", 16), "curl-curl")
    >>> A, pc = on_one_rank(system.A.sorted_indices()), NodalPC()
    >>> pc.set_discrete_gradient(on_one_rank(system.G.sorted_indices()))
    >>> pc.set_coordinates(system.coordinates)
    >>> ksp = PETSc.KSP().create(A.comm)
    >>> ksp.setOperators(A)
    >>> ksp.setType("cg")
    >>> ksp.pc.setType("python")
    >>> ksp.pc.setPythonContext(pc)
    >>> x, b = A.createVecs()
    >>> b.array[:] = system.b
    >>> ksp.solve(b, x)
    >>> ksp.getConvergedReason() > 0, pc.method
    (True, 'auxiliary')
    """

    def __init__(self, gradient: Mat | None = None, curl: Mat | None = None) -> None:
        self._gradient, self._curl = gradient, curl
        self._coordinates: Coordinates | None = None
        self._settings = Settings()
        self._ranks: Ranks | None = None
        self._hierarchy: DistributedHierarchy | None = None
        self._built_from: object = None
        self._traffic = np.zeros(3, np.int64)

    def set_discrete_gradient(self, G: Mat) -> None:
        """G has a row for each row of the operator or, with a curl, for each column of that."""
        self._gradient, self._built_from = G, None

    def set_discrete_curl(self, C: Mat) -> None:
        """C has a row for each row of the operator."""
        self._curl, self._built_from = C, None

    def set_coordinates(self, X: Coordinates) -> None:
        """X has a row for each column of G: a dense Mat, or an array of this rank's vertices."""
        self._coordinates, self._built_from = X, None

    @property
    def method(self) -> str:
        """ "nodal" or "auxiliary", once it is set up."""
        return self._built().method

    def operator_complexity(self) -> float:
        """The entries of the matrices of all levels, over those of the first."""
        return operator_complexity(self._hierarchy.levels if self._hierarchy else [])

    def setUp(self, pc: PETSc.PC) -> None:
        """PETSc calls this whenever the operator has changed."""
        A, prefix = pc.getOperators()[1], f"{pc.getOptionsPrefix() or ''}pc_femamg_"
        comm = A.comm.tompi4py()
        with raising_on_all(comm):
            self._settings = settings = self._settings.updated(prefix)
        former, ranks = (
            self._hierarchy.plan if self._hierarchy else None,
            self._ranks or Ranks(comm),
        )
        self.reset(pc)
        given = self._gradient, self._curl, self._coordinates
        state = settings, [M.stateGet() for M in given if isinstance(M, PETSc.Mat)]
        if ranks.any(state != self._built_from) or settings.reuse == "nothing":
            former = None
        G, C, X, loaded = *given, []
        try:
            if G is None and settings.gradient:
                loaded.append(G := load_matrix(settings.gradient, "G", comm))
            if C is None and settings.curl:
                loaded.append(C := load_matrix(settings.curl, "C", comm))
            if X is None and G is not None and settings.coordinates:
                X = load_columns(settings.coordinates, "coordinates", G.size[1], comm)
            check_types(A, G, C, X)
            with using_threads(settings.threads):
                self._hierarchy = DistributedHierarchy(ranks, A, (G, C, X), settings, former)
        finally:
            for M in loaded:
                M.destroy()
            ranks.release()
        self._ranks, self._built_from = ranks, state
        give_back()

    def preSolve(self, pc: PETSc.PC, ksp: PETSc.KSP, b: PETSc.Vec, x: PETSc.Vec) -> None:
        """Warn of a b that no x can match, where beta = 0."""
        null_space = self._built().null_space
        if null_space is not None and ksp.getType() != "preonly" and not ksp.getAttr("projects"):
            size, rtol = null_space.norm(b.array_r), ksp.getTolerances()[0]
            defect = null_space.norm(null_space.part_of(np.array(b.array_r), 0.1 * rtol * size))
            if defect > rtol * size:
                message = INCOMPATIBLE_PART.format(share=defect / size)
                warnings.warn(f"{message}; pc.project(b) removes it", stacklevel=2)

    def project(self, b: PETSc.Vec) -> float:
        """Remove from b the part that no A x can match where beta = 0, and return its norm."""
        if (null_space := self._built().null_space) is None:
            return 0.0
        part = null_space.part_of(np.array(b.array_r), 0.0)
        b.array[:] -= part
        return null_space.norm(part)

    def apply(self, pc: PETSc.PC, r: PETSc.Vec, z: PETSc.Vec) -> None:
        """z = M r, by one cycle."""
        hierarchy, ranks = self._built(), self._ranks
        assert ranks is not None
        ranks.traffic = 0, 0, 0
        with using_threads(self._settings.threads):
            hierarchy(r.array_r, z.array_w)
        self._traffic[:] = ranks.traffic

    applyTranspose = apply

    def reset(self, pc: PETSc.PC) -> None:
        """Free the levels and all that communicates. G, C and the coordinates stay set."""
        if self._ranks is not None:
            self._ranks.release()
        self._ranks = self._hierarchy = None
        self._traffic[:] = 0
        give_back()

    def destroy(self, pc: PETSc.PC) -> None:
        """The same, when PETSc lets go of this object."""
        self.reset(pc)

    def describe(self) -> str:
        """The levels, as -ksp_view shows them. All ranks make the call."""
        if (hierarchy := self._hierarchy) is None or self._ranks is None:
            return "femamg AMG, not set up"
        plan, cycle, count = hierarchy.plan, self._settings.cycle.upper(), len(hierarchy.levels)
        lines = [f"femamg {hierarchy.method} AMG, {cycle}-cycle, {count} levels"]
        for k, level in enumerate(hierarchy.levels):
            A = level.operator
            assert isinstance(A, Split)
            counts = A.layout.counts[A.layout.counts > 0] * (A.size // max(A.layout.size, 1))
            spread = f"{min(counts, default=0)} to {max(counts, default=0)} on a rank"
            lines.append(
                f"level {k}: {A.size} unknowns ({spread}), {A.nnz} entries, on {len(counts)} of "
                f"{self._ranks.size} ranks"
            )
        lines.append(f"operator complexity {self.operator_complexity():.2f}")
        if plan.numbering.partition:
            lines.append(f"repartitioned by {plan.numbering.partition}")
        if hierarchy.is_reused:
            lines.append("the coarsening is that of an earlier setup")
        if (most := self._ranks.reduced(self._traffic, MPI.MAX)).any():
            lines.append(
                "a cycle has at most {} exchanges, {} messages and {} bytes on a rank".format(*most)
            )
        return "\n".join(lines)

    def view(self, pc: PETSc.PC, viewer: PETSc.Viewer) -> None:
        """For -ksp_view."""
        if viewer.getType() == "ascii":
            for line in self.describe().splitlines():
                viewer.printfASCII(f"  {line}\n")

    def _built(self) -> DistributedHierarchy:
        if self._hierarchy is None:
            raise ValueError("NodalPC is not set up: call ksp.setUp() first")
        return self._hierarchy
