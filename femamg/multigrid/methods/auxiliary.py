"""The auxiliary-space method of Hiptmair and Xu.

What the smoother leaves of an edge field is a nodal vector field plus a gradient. Its three
components and the potential are four scalar problems on the nodes. They share one pattern and
one nodal coarsening, so they run as the four lanes of a single hierarchy. For faces, the
potential is itself an edge field, and gets the same treatment.
"""

from itertools import tee

import numpy as np

from femamg.kernels import vector_fields
from femamg.kernels.jit import Array
from femamg.kernels.lanes import LANES
from femamg.kernels.rows import Rows
from femamg.kernels.threads import over, split
from femamg.multigrid.coarsening.guide import edge_guide, face_guide
from femamg.multigrid.coarsening.nodes import nodal_interpolations
from femamg.multigrid.incidence import Complex
from femamg.multigrid.inputs.problem import Problem
from femamg.multigrid.level import Cycle, Level
from femamg.multigrid.methods.classical import scalar_levels
from femamg.multigrid.methods.coarsest import with_w_cycle
from femamg.multigrid.near_kernel_space import NearKernelSpace
from femamg.multigrid.noise import cleared_galerkin, rounding
from femamg.multigrid.smoothers import SmootherFactory
from femamg.multigrid.smoothers.base import Chain, Smoother
from femamg.multigrid.smoothers.distributive import SideCorrection
from femamg.multigrid.smoothers.gauss_seidel import GaussSeidel
from femamg.multigrid.sparse import Matrix, lane
from femamg.multigrid.symmetric import SymmetricMatrix

_POTENTIAL = 3  # the lane of G'AG
_WITH_POTENTIAL, _WITHOUT = (False, False, False, True), (False,) * LANES


def auxiliary_levels(problem: Problem, smoother: SmootherFactory | None) -> list[Level]:
    """The given matrix, and below it the levels of the nodal problems."""
    assert problem.cells is not None and problem.coordinates is not None
    cells, A = problem.cells, problem.half()
    # Pi is kept in single precision, whose range a mesh in nanometres would leave.
    x = problem.coordinates - problem.coordinates.mean(axis=0)
    x /= np.abs(x).max() or 1.0
    if cells.C is None:
        return _edge_levels(A, cells, x, smoother, problem.precision)
    return _face_levels(A, cells, x, smoother, problem.precision)


def _edge_levels(
    A: SymmetricMatrix, cells: Complex, x: Array, smoother: SmootherFactory | None, precision: float
) -> list[Level]:
    Pi = onto_edges(cells, x, gradient=1.0)
    nodal, null, _ = cleared_galerkin(A, Pi, _WITH_POTENTIAL, rounding(A, precision))
    guide = edge_guide(Matrix(lane(nodal.rows, _POTENTIAL), cells.n_nodes), cells, A.diagonal)
    below = scalar_levels(
        nodal,
        interpolations=nodal_interpolations(guide),
        balanced=_WITH_POTENTIAL,
    )
    if smoother is None:
        relaxation: Smoother = GaussSeidel(A)
    else:
        relaxation = smoother(A, NearKernelSpace(A, cells.G, precision=precision))
    top = Level(A, relaxation, Pi, near_kernel=cells.G, null=null[:, _POTENTIAL])
    return with_w_cycle([top, *below], first=1)


def _face_levels(
    A: SymmetricMatrix, cells: Complex, x: Array, smoother: SmootherFactory | None, precision: float
) -> list[Level]:
    space = NearKernelSpace(A, cells.N, precision=precision)
    A_e, Pi_e, Pi = space.A_N, onto_edges(cells, x, gradient=0.0), onto_faces(cells, x)
    potentials = cleared_galerkin(A_e, Pi_e, _WITHOUT, space.noise + rounding(A_e))[0]
    pattern = Matrix(lane(potentials.rows, 0), cells.n_nodes)
    for_edges, for_faces = tee(
        nodal_interpolations(face_guide(pattern, cells, A.diagonal, A_e.diagonal))
    )
    below = scalar_levels(potentials, interpolations=for_edges, balanced=_WITHOUT)
    edge_cycle = Cycle(with_w_cycle([Level(A_e, GaussSeidel(A_e), Pi_e), *below], first=1))
    nodal = cleared_galerkin(A, Pi, _WITHOUT, rounding(A, precision))[0]
    below = scalar_levels(nodal, interpolations=for_faces, balanced=_WITHOUT)
    relaxation = GaussSeidel(A) if smoother is None else smoother(A, space)
    both = Chain(relaxation, SideCorrection(cells.N, edge_cycle))
    top = Level(A, both, Pi, near_kernel=cells.N, null=space.null)
    return with_w_cycle([top, *below], first=1)


def onto_edges(cells: Complex, x: Array, gradient: float) -> Matrix:
    n = len(cells.ends)
    data = np.empty((2 * n, LANES), np.float32)
    over(split(n, 8 * n), vector_fields.circulations, cells.ends, x, gradient, data)
    return cells.G.with_data(data)


def onto_faces(cells: Complex, x: Array) -> Matrix:
    C = cells.N.rows
    corners, data = np.empty_like(C.indices), np.empty((C.nnz, LANES), np.float32)
    over(split(C.n_rows, 8 * C.nnz), vector_fields.fluxes, C, cells.ends, x, corners, data)
    return Matrix(Rows(C.indptr, corners, data), cells.n_nodes)
