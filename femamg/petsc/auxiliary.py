"""The auxiliary-space method of `multigrid/methods/auxiliary.py`, as one hierarchy on all ranks."""

from dataclasses import dataclass, replace

import numpy as np
from mpi4py import MPI

from femamg.kernels.runtime.jit import Array
from femamg.multigrid.algebra.noise import inherited, rounding, sizes_behind
from femamg.multigrid.coarsening import walls
from femamg.multigrid.coarsening.axes import SAMPLE, along_best_axes, sampled_tensors
from femamg.multigrid.coarsening.vector_fields import POTENTIAL, Compact, onto_edges, onto_faces
from femamg.multigrid.levels.building import build_levels
from femamg.multigrid.levels.cycle import Cycle
from femamg.multigrid.levels.level import Coarsening
from femamg.multigrid.levels.sides import SideSpace
from femamg.multigrid.methods.auxiliary import lane_weights, over_correction, over_relaxation
from femamg.multigrid.smoothers.base import Smoother
from femamg.petsc.cells import Cells
from femamg.petsc.matrices import Spread
from femamg.petsc.memory import make_room
from femamg.petsc.nodes import NodeLevels, guide_of_edges, guide_of_faces
from femamg.petsc.operators import Split
from femamg.petsc.pieces import OnRanks
from femamg.petsc.settings import Settings
from femamg.petsc.smoothers import adaptive_sweep, point_sweep, with_rings, with_thin_parts
from femamg.petsc.steps import Choices, KnownStep, NearKernel, SplitStep, repeated

_LARGE = 100_000  # so many unknowns have several levels of nodes


def auxiliary(A: Split, cells: Cells, settings: Settings, choices: Choices) -> KnownStep:
    """The first step. The coarsening of the nodes is taken from `choices`, or left there."""

    def sweep(M: Split) -> Smoother:
        """Made last, so that it takes no room beside the products or the finest guide."""
        if choices.nodes and M.size > _LARGE:
            for depth in range(2):
                make_room()
                choices.nodes.interpolation(depth)
        make_room()
        made = adaptive_sweep(M)
        if cells.C is None or M is not A:
            make_room()
            made = with_rings(made, M, cells, None if M is A else A)
        else:
            made = with_thin_parts(made, A, cells)
        make_room()
        return repeated(made, settings.sweeps)

    def lanes(A_n: Split, balanced: int | None = None) -> LaneStep:
        assert choices.nodes is not None
        return LaneStep(A_n, choices.nodes, settings, balanced)

    def to_nodes(
        M: Split, Pi: Spread, lower: LaneStep, curls: SideSpace | None = None
    ) -> KnownStep:
        is_plane = not M.layout.ranks.any(lower.A.diagonal[:, 2].any())
        weights = lane_weights(M.diagonal, lower.balanced, curls is not None, is_plane)
        return KnownStep(M, sweep(M), Pi, lower, curls=curls, factors=weights)

    is_wall, in_sides = _on_box(cells, A)
    if cells.C is None:
        Pi = _onto_edges(cells, _points(cells, A), gradient=1.0)
        A_n, _, size = A.cleared(Pi, rounding(A.B), POTENTIAL)
        Pi.M = Compact(Pi.M)
        choices.nodes = choices.nodes or NodeLevels(
            guide_of_edges(A_n.whole_lane(POTENTIAL), cells, A.diagonal), settings.rank_nodes
        )
        step = to_nodes(A, Pi, lanes(A_n, POTENTIAL))
        step.kernel = NearKernel.of(cells, A, A_n.diagonal[:, POTENTIAL], size[:, POTENTIAL])
        walls.stiffen_wall_nodes(A_n.B, POTENTIAL, is_wall)
        return step
    C = cells.near_kernel(A.layout)
    A_e, _, edge_noise = A.cleared(C, rounding(A.B))
    x, kernel = _points(cells, A_e), NearKernel.of(cells, A, A_e.diagonal, edge_noise)
    walls.stiffen_wall_edges(A_e.B, in_sides, sizes_behind(edge_noise))
    Pi_e = _onto_edges(cells, x, gradient=0.0)
    potentials = A_e.cleared(Pi_e, edge_noise + rounding(A_e.B))[0]
    Pi_e.M = Compact(Pi_e.M)
    choices.nodes = choices.nodes or NodeLevels(
        guide_of_faces(potentials.whole_lane(0), cells, C, A, A_e), settings.rank_nodes
    )
    edges = to_nodes(A_e, Pi_e, lanes(potentials))
    curls = SideSpace(C, A_e, Cycle(build_levels(edges, w_cycle=settings.cycle == "w")))
    local, nodes, _ = cells.local()
    Pi = Spread(onto_faces(local, nodes.gather(x)), A.layout, nodes)
    del local
    on_nodes = lanes(A.cleared(Pi, rounding(A.B))[0])
    Pi.M = Compact(Pi.M)
    step = to_nodes(A, Pi, on_nodes, curls)
    step.kernel = kernel
    return step


def _on_box(cells: Cells, A: Split) -> tuple[Array, Array]:
    assert cells.x is not None
    local, nodes, _ = replace(cells, C=None).local()
    is_wall, in_sides = walls.on_box(local.ends, nodes.gather(cells.x), OnRanks(A, nodes, nodes))
    return is_wall[nodes.own], in_sides


def _points(cells: Cells, A_e: Split) -> Array:
    """Pi is kept in single precision, whose range a mesh in nanometres would leave."""
    assert cells.x is not None
    ranks = cells.nodes.ranks
    x = cells.x - ranks.reduced(cells.x.sum(axis=0)) / max(cells.nodes.size, 1)
    x /= ranks.reduced(np.array([abs(x).max(initial=0.0)]), MPI.MAX)[0] or 1.0
    local, nodes, _ = replace(cells, C=None).local()
    own = sampled_tensors(A_e.B, local, nodes.gather(x), 1 + SAMPLE // ranks.size)
    return along_best_axes(x, np.concatenate(ranks.comm.allgather(own)))


def _onto_edges(cells: Cells, x: Array, gradient: float) -> Spread:
    local, nodes, _ = replace(cells, C=None).local()
    return Spread(onto_edges(local, nodes.gather(x), gradient), cells.edges, nodes)


@dataclass
class LaneStep(SplitStep[Coarsening[Spread]]):
    """Four matrices on one coarsening of the nodes. The rows of the lane `balanced` sum to zero."""

    A: Split
    nodes: NodeLevels
    settings: Settings
    balanced: int | None = None
    depth: int = 0

    def __post_init__(self) -> None:
        self.small = self.settings.coarse_size or self.small

    def coarsen(self) -> Coarsening[Spread]:
        return Coarsening(self.nodes.interpolation(self.depth))

    def below(self, coarsening: Coarsening[Spread]) -> "LaneStep":
        A = self.A.cleared(coarsening.P, inherited(self.A.B, self.balanced), self.balanced)[0]
        return replace(self, A=A, depth=self.depth + 1)

    def smoother(self) -> Smoother:
        sweep = point_sweep(self.A, over_relaxation(self.A.diagonal))
        return repeated(sweep, self.settings.sweeps)

    def weights(self, coarsening: Coarsening[Spread]) -> float:
        return over_correction(self.A.diagonal, coarsening.P)
