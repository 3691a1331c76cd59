"""The auxiliary-space method of Hiptmair and Xu.

What the smoother leaves of an edge field is a nodal vector field plus a gradient. Its three
components and the potential are four scalar problems on the nodes. They share one pattern and
one nodal coarsening, so they run as the four lanes of a single hierarchy. For faces, the
potential is itself an edge field, and gets the same treatment.
"""

import math
from dataclasses import dataclass

import numpy as np

from femamg.kernels.runtime.jit import Array
from femamg.multigrid.algebra.near_kernel_space import NearKernelSpace
from femamg.multigrid.algebra.noise import cleared_galerkin, inherited, rounding
from femamg.multigrid.algebra.sparse import Matrix
from femamg.multigrid.algebra.symmetric import SymmetricMatrix
from femamg.multigrid.coarsening.axes import along_best_axes, sampled_tensors
from femamg.multigrid.coarsening.guide import edge_guide, face_guide
from femamg.multigrid.coarsening.nodes import NodeLevels
from femamg.multigrid.coarsening.vector_fields import POTENTIAL, Compact, onto_edges, onto_faces
from femamg.multigrid.inputs.prepared import PreparedSystem
from femamg.multigrid.levels.building import Step, build_levels
from femamg.multigrid.levels.cycle import Cycle
from femamg.multigrid.levels.level import Coarsening, SideSpace
from femamg.multigrid.smoothers import SmootherFactory
from femamg.multigrid.smoothers.adaptive import adaptive_sweep
from femamg.multigrid.smoothers.base import Smoother
from femamg.multigrid.smoothers.gauss_seidel import GaussSeidel
from femamg.multigrid.smoothers.rings import with_rings
from femamg.multigrid.smoothers.thin_parts import with_thin_parts

# The three components overlap, and their corrections add up to more than the gradients' does.
# Evening that out saves a sixth of the iterations where beta is small, and costs few elsewhere.
_BESIDE_GRADIENTS = np.array([[0.9, 0.9, 0.9, 1.3]])
# On faces they overlap the curls as well. Anything from 0.4 to 0.6 saves a seventh.
_BESIDE_CURLS = np.full((1, 4), 0.55)
_ALONE = np.ones((1, 4))
# Where i beta rivals the stiffness, overlapping corrections differ in phase, and overshoot.
_IF_COMPLEX = 0.7


def auxiliary(system: PreparedSystem, smoother: SmootherFactory | None) -> "VectorFieldStep":
    assert system.cells is not None
    cells, A = system.cells, system.half
    noise = rounding(A, system.precision)
    if smoother is None:
        relaxation = adaptive_sweep(A, system.precision)
        if cells.C is None:
            relaxation = with_rings(relaxation, A, cells, system.precision)
        else:
            whole = system.source.renumbered(system.numbering.order)
            relaxation = with_thin_parts(relaxation, A, whole, cells, system.precision)
    else:
        relaxation = smoother(A, NearKernelSpace(A, cells.N, precision=system.precision))
    if cells.C is None:
        x = system.chosen("points", lambda: _points(system, A))
        Pi, A_n, null = _on_nodes(A, onto_edges(cells, x, gradient=1.0), noise, POTENTIAL)
        nodes = system.chosen(
            "nodes",
            lambda: NodeLevels(edge_guide(A_n.whole(POTENTIAL).real(), cells, A.diagonal)),
        )
        step = VectorFieldStep(A, relaxation, Pi, LaneStep(A_n, nodes, POTENTIAL))
        step.near_kernel, step.null = cells.G, null[:, POTENTIAL]
        step.energies = A_n.diagonal[:, POTENTIAL]
        return step
    A_e, null, edge_noise = cleared_galerkin(A, cells.N, noise)
    x = system.chosen("points", lambda: _points(system, A_e))
    edge_noise = edge_noise + rounding(A_e)
    Pi_e, potentials, _ = _on_nodes(A_e, onto_edges(cells, x, gradient=0.0), edge_noise)
    nodes = system.chosen(
        "nodes",
        lambda: NodeLevels(face_guide(potentials.whole().real(), cells, A.diagonal, A_e.diagonal)),
    )
    on_edges = with_rings(adaptive_sweep(A_e, system.precision), A_e, cells, system.precision, A)
    edges = VectorFieldStep(A_e, on_edges, Pi_e, LaneStep(potentials, nodes))
    curls = SideSpace(cells.N, A_e, Cycle(build_levels(edges)))
    Pi, A_n, _ = _on_nodes(A, onto_faces(cells, x), noise)
    step = VectorFieldStep(A, relaxation, Pi, LaneStep(A_n, nodes), curls)
    step.near_kernel, step.null, step.energies = cells.N, null, A_e.diagonal
    return step


def lane_weights(diagonal: Array, potential: int | None, on_faces: bool) -> Array:
    """The factors on the corrections from the lanes, of which one may be a `potential`."""
    weights = _BESIDE_CURLS if on_faces else _ALONE if potential is None else _BESIDE_GRADIENTS
    return _IF_COMPLEX * weights if np.iscomplexobj(diagonal) else weights


def over_relaxation(diagonal: Array) -> float:
    """On the nodes it saves a tenth of the iterations, but complex sweeps can diverge undamped."""
    return 0.9 if np.iscomplexobj(diagonal) else 1.25


def _on_nodes(
    A: SymmetricMatrix, Pi: Matrix, noise: Array, balanced: int | None = None
) -> tuple[Matrix, SymmetricMatrix, Array]:
    """Pi for the cycle, Pi'A Pi, and the null rows of that."""
    A_n, null, _ = cleared_galerkin(A, Pi, noise, balanced)
    return Compact(Pi), A_n, null


def _points(system: PreparedSystem, A_e: SymmetricMatrix) -> Array:
    """Pi is kept in single precision, whose range a mesh in nanometres would leave."""
    assert system.coordinates is not None and system.cells is not None
    x = system.coordinates - system.coordinates[0]
    x /= max(x.max(), -x.min()) or 1.0
    return along_best_axes(x, sampled_tensors(A_e, system.cells, x))


@dataclass
class VectorFieldStep(Step[Coarsening[Matrix]]):
    """From edges or faces to the four lanes on their nodes."""

    A: SymmetricMatrix
    relaxation: Smoother
    Pi: Matrix
    on_nodes: "LaneStep"
    curls: SideSpace | None = None
    small, share, leads_in = 0, math.inf, True

    def __post_init__(self) -> None:
        self.weights = lane_weights(self.A.diagonal, self.on_nodes.balanced, self.curls is not None)

    def coarsen(self) -> Coarsening[Matrix]:
        return Coarsening(self.Pi)

    def below(self, coarsening: Coarsening[Matrix]) -> "LaneStep":
        return self.on_nodes

    def smoother(self) -> Smoother:
        return self.relaxation

    def side(self, coarsening: Coarsening[Matrix]) -> SideSpace | None:
        return self.curls


@dataclass
class LaneStep(Step[Coarsening[Matrix]]):
    """Four matrices on one coarsening of the nodes. The rows of the lane `balanced` sum to zero."""

    A: SymmetricMatrix
    nodes: NodeLevels
    balanced: int | None = None
    depth: int = 0

    def coarsen(self) -> Coarsening[Matrix]:
        P_n = self.nodes.interpolation(self.depth)
        return Coarsening(Matrix(P_n.rows, P_n.shape[1], lanes=True))

    def below(self, coarsening: Coarsening[Matrix]) -> "LaneStep":
        noise, self.A.noise = inherited(self.A, self.balanced), None  # only the last level needs it
        A = cleared_galerkin(self.A, coarsening.P, noise, self.balanced)[0]
        return LaneStep(A, self.nodes, self.balanced, self.depth + 1)

    def smoother(self) -> Smoother:
        return GaussSeidel(self.A, over_relaxation(self.A.diagonal))
