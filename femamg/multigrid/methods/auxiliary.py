"""The auxiliary-space method of Hiptmair and Xu.

What the smoother leaves of an edge field is a nodal vector field plus a gradient. Its three
components and the potential are four scalar problems on the nodes. They share one pattern and
one nodal coarsening, so they run as the four lanes of a single hierarchy. For faces, the
potential is itself an edge field, and gets the same treatment.

The choice of a smoother's blocks is mostly serial, so it runs beside a product.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from femamg.kernels.runtime.jit import Array
from femamg.kernels.runtime.parts import in_parts, mapped
from femamg.kernels.runtime.threads import together
from femamg.multigrid.algebra.incidence import Complex
from femamg.multigrid.algebra.near_kernel_space import NearKernelSpace
from femamg.multigrid.algebra.noise import cleared_galerkin, inherited, rounding, sizes_behind
from femamg.multigrid.algebra.operator import Transfer
from femamg.multigrid.algebra.repeated import RepeatedGalerkin
from femamg.multigrid.algebra.sparse import Matrix
from femamg.multigrid.algebra.symmetric import SymmetricMatrix
from femamg.multigrid.coarsening import walls
from femamg.multigrid.coarsening.axes import along_best_axes, sampled_tensors
from femamg.multigrid.coarsening.guide import edge_guide, face_guide
from femamg.multigrid.coarsening.nodes import NodeLevels
from femamg.multigrid.coarsening.vector_fields import POTENTIAL, Compact, onto_edges, onto_faces
from femamg.multigrid.inputs.prepared import PreparedSystem
from femamg.multigrid.levels.building import Step, build_levels
from femamg.multigrid.levels.cycle import Cycle
from femamg.multigrid.levels.level import Coarsening
from femamg.multigrid.levels.sides import SideSpace
from femamg.multigrid.smoothers import SmootherFactory
from femamg.multigrid.smoothers.adaptive import strong_blocks
from femamg.multigrid.smoothers.base import Smoother
from femamg.multigrid.smoothers.blocks import with_blocks
from femamg.multigrid.smoothers.gauss_seidel import GaussSeidel
from femamg.multigrid.smoothers.rings import neighbours_in, ring_blocks
from femamg.multigrid.smoothers.thin_parts import thin_faces, with_thin_parts

# The components overlap, and their corrections add up to more than the gradients' does.
# Evening that out saves a sixth of the iterations where beta is small, and costs few elsewhere.
# In a plane they overlap for every smooth field, and in space for some.
_BESIDE_GRADIENTS = {2: np.array([[0.67, 0.67, 0.67, 1.2]]), 3: np.array([[0.75, 0.75, 0.75, 1.2]])}
# On faces they overlap the curls as well. Anything from 0.4 to 0.6 saves a seventh.
_BESIDE_CURLS = np.full((1, 4), 0.55)
_ALONE = np.ones((1, 4))
# Where i beta rivals the stiffness, overlapping corrections differ in phase, and overshoot.
_IF_COMPLEX = 0.8
# Where this many nodes share a coarse one, as in 3D, P_n adds energy to a smooth field.
_AGGRESSIVE, _MAKING_UP = 10, 1.2


def auxiliary(system: PreparedSystem, smoother: SmootherFactory | None) -> "VectorFieldStep":
    assert system.cells is not None
    cells, A = system.cells, system.half

    def relaxation() -> Smoother:
        if smoother is not None:
            return smoother(A, NearKernelSpace(A, cells.N, precision=system.precision))
        return (_edge_sweep if cells.C is None else _face_sweep)(system, cells, A)

    return (_on_edges if cells.C is None else _on_faces)(system, cells, relaxation)


def _on_edges(
    system: PreparedSystem, cells: Complex, relaxation: Callable[[], Smoother]
) -> "VectorFieldStep":
    A = system.half

    def products() -> tuple[Matrix, SymmetricMatrix, Array]:
        x = system.chosen("points", lambda: _points(system, A))
        Pi, noise = onto_edges(cells, x, gradient=1.0), rounding(A, system.precision)
        return _on_nodes(system, "edges", A, Pi, noise, POTENTIAL)

    cells.G.keep_columns()  # for the product and the guide
    (Pi, A_n, null), sweep = together(products, relaxation, work=A.nnz)
    nodes = system.chosen(
        "nodes", lambda: NodeLevels(edge_guide(A_n.whole(POTENTIAL).real(), cells, A.diagonal))
    )
    cells.G.keep_columns(False)
    step = VectorFieldStep(A, sweep, Pi, LaneStep(A_n, nodes, POTENTIAL))
    step.near_kernel, step.null = cells.G, null[:, POTENTIAL]
    step.energies = A_n.diagonal[:, POTENTIAL].copy()
    walls.stiffen_wall_nodes(A_n, POTENTIAL, system.on_box()[0])
    return step


def _on_faces(
    system: PreparedSystem, cells: Complex, relaxation: Callable[[], Smoother]
) -> "VectorFieldStep":
    A = system.half
    noise, side_by_side = rounding(A, system.precision), partial(together, work=A.nnz)
    galerkin = system.chosen("C'AC", RepeatedGalerkin)
    sweep, (A_e, null, edge_noise) = side_by_side(
        relaxation, lambda: cleared_galerkin(A, cells.N, noise, galerkin=galerkin)
    )
    x, energies = system.chosen("points", lambda: _points(system, A_e)), A_e.diagonal.copy()
    walls.stiffen_wall_edges(A_e, system.on_box()[1], sizes_behind(edge_noise, system.precision))
    edge_noise = edge_noise + rounding(A_e)
    cells.G.keep_columns()
    on_edges, (Pi_e, potentials, _) = side_by_side(
        lambda: _edge_sweep(system, cells, A_e, A),
        lambda: _on_nodes(system, "edges", A_e, onto_edges(cells, x, gradient=0.0), edge_noise),
    )
    nodes = system.chosen(
        "nodes",
        lambda: NodeLevels(face_guide(potentials.whole().real(), cells, A.diagonal, A_e.diagonal)),
    )
    cells.G.keep_columns(False)
    edges = VectorFieldStep(A_e, on_edges, Pi_e, LaneStep(potentials, nodes))
    edge_levels, (Pi, A_n, _) = side_by_side(
        lambda: build_levels(edges),
        lambda: _on_nodes(system, "faces", A, onto_faces(cells, x), noise),
    )
    curls = SideSpace(cells.N, A_e, Cycle(edge_levels))
    step = VectorFieldStep(A, sweep, Pi, LaneStep(A_n, nodes), curls)
    step.near_kernel, step.null, step.energies = cells.N, null, energies
    return step


def _edge_sweep(
    system: PreparedSystem, cells: Complex, A_e: SymmetricMatrix, A_f: SymmetricMatrix | None = None
) -> Smoother:
    sets = system.chosen(
        "edge blocks", lambda: (strong_blocks(A_e), ring_blocks(A_e, cells, A_f)), A_e.diagonal
    )
    return with_blocks(GaussSeidel(A_e), A_e, system.precision, *sets)


def _face_sweep(system: PreparedSystem, cells: Complex, A: SymmetricMatrix) -> Smoother:
    blocks, thin = system.chosen(
        "face blocks", lambda: (strong_blocks(A), thin_faces(cells, neighbours_in(A))), A.diagonal
    )
    sweep = with_blocks(GaussSeidel(A), A, system.precision, blocks)
    whole = system.source.renumbered(system.numbering.order)
    return with_thin_parts(sweep, whole, thin, cells.N, system.precision)


def lane_weights(diagonal: Array, potential: int | None, on_faces: bool, is_plane: bool) -> Array:
    """The factors on the corrections from the lanes, of which one may be a `potential`."""
    on_edges = _ALONE if potential is None else _BESIDE_GRADIENTS[2 if is_plane else 3]
    weights = _BESIDE_CURLS if on_faces else on_edges
    return _IF_COMPLEX * weights if np.iscomplexobj(diagonal) else weights


def over_correction(diagonal: Array, P_n: Transfer) -> float:
    """The factor on the correction from the coarser nodes."""
    n, n_coarse = P_n.shape
    return _MAKING_UP if n >= _AGGRESSIVE * n_coarse and not np.iscomplexobj(diagonal) else 1.0


def over_relaxation(diagonal: Array) -> float:
    """On the nodes it saves a tenth of the iterations, but complex sweeps can diverge undamped."""
    return 0.9 if np.iscomplexobj(diagonal) else 1.25


def _on_nodes(
    system: PreparedSystem,
    entities: str,
    A: SymmetricMatrix,
    Pi: Matrix,
    noise: Array,
    balanced: int | None = None,
) -> tuple[Matrix, SymmetricMatrix, Array]:
    """For an A on these `entities`: Pi for the cycle, Pi'A Pi, and the null rows of that."""
    galerkin = system.chosen(f"Pi'A Pi on {entities}", RepeatedGalerkin)
    A_n, null, _ = cleared_galerkin(A, Pi, noise, balanced, galerkin=galerkin)
    return system.chosen(f"Pi on {entities}", lambda: Compact(Pi)), A_n, null


def _points(system: PreparedSystem, A_e: SymmetricMatrix) -> Array:
    """Pi is kept in single precision, whose range a mesh in nanometres would leave."""
    assert system.coordinates is not None and system.cells is not None
    given = system.coordinates
    x = mapped(lambda points: points - np.tile(given[0], (len(points), 1)), given)
    size = max(in_parts(lambda part: np.abs(part).max(), x)) or 1.0
    in_parts(lambda part: np.divide(part, size, out=part), x)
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

    def coarsen(self) -> Coarsening[Matrix]:
        return Coarsening(self.Pi)

    def below(self, coarsening: Coarsening[Matrix]) -> "LaneStep":
        return self.on_nodes

    def smoother(self) -> Smoother:
        return self.relaxation

    def around(self, coarsening: Coarsening[Matrix]) -> tuple[Smoother, SideSpace | None]:
        return self.relaxation, self.curls

    def weights(self, coarsening: Coarsening[Matrix]) -> Array:
        lanes, on_faces = self.on_nodes, self.curls is not None
        is_plane = not lanes.A.diagonal[:, 2].any()
        return lane_weights(self.A.diagonal, lanes.balanced, on_faces, is_plane)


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

    def weights(self, coarsening: Coarsening[Matrix]) -> float:
        return over_correction(self.A.diagonal, coarsening.P)
