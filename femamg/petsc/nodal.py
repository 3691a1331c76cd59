"""The nodal method of `multigrid/methods/nodal.py`, as one hierarchy on all ranks."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from femamg.kernels.runtime.jit import Array
from femamg.multigrid.algebra.noise import inherited, rounding
from femamg.multigrid.algebra.operator import ApproximateInverse
from femamg.multigrid.coarsening.nodes import FOR_EDGES, FOR_FACES
from femamg.multigrid.coarsest.factored import exact_solve, worth_factoring
from femamg.multigrid.smoothers.base import Chain, Smoother
from femamg.multigrid.smoothers.distributive import Distributive
from femamg.petsc.cells import Cells
from femamg.petsc.coarsening import CoarseComplex, coarsen_cells
from femamg.petsc.matrices import Spread
from femamg.petsc.nodes import NodeLevels, guide_of_edges, guide_of_faces
from femamg.petsc.operators import Split
from femamg.petsc.settings import Settings
from femamg.petsc.smoothers import adaptive_sweep, on_one_rank, with_rings, with_thin_parts
from femamg.petsc.steps import Choices, NearKernel, SplitStep, repeated


class _Products(NamedTuple):
    N: Spread
    AN: Spread
    A_N: Split


def nodal(A: Split, cells: Cells, settings: Settings, choices: Choices) -> "NodalStep":
    """The first step. The coarsenings are taken from `choices`, or left there."""
    N, noise = cells.near_kernel(A.layout), rounding(A.B)
    A_N, _, size = A.cleared(N, noise, balanced=0 if cells.C is None else None)
    step = NodalStep(A, noise, cells, N, A_N, settings, choices)
    step.small = settings.coarse_size or worth_factoring(A.size)
    step.kernel = NearKernel.of(cells, A, A_N.diagonal, size)
    return step


@dataclass
class NodalStep(SplitStep[CoarseComplex]):
    """A level with its near kernel N and with A_N = N'AN, and the noise in the rows of A."""

    A: Split
    noise: Array
    cells: Cells
    N: Spread
    A_N: Split
    settings: Settings
    choices: Choices
    depth: int = 0
    whole: Spread | None = None  # A with whole rows, from `coarsen` until `smoother`

    def coarsen(self) -> CoarseComplex:
        cells, choices = self.cells, self.choices
        if self.depth == len(choices.coarsenings):
            least, cut = self.settings.rank_nodes, FOR_FACES if cells.C else FOR_EDGES
            choices.nodes = choices.nodes or NodeLevels(self._guide(), least, cut)
            G = self.N if cells.C is None else cells.gradient()
            P_n = choices.nodes.interpolation(self.depth, G.columns.marked(G.M.rows.indices))
            del G
            self.whole = self.A.whole()
            choices.coarsenings.append(coarsen_cells(cells, P_n, self.A, self.whole, self.A_N))
        chosen: CoarseComplex = choices.coarsenings[self.depth]
        return chosen

    def below(self, coarsening: CoarseComplex) -> "NodalStep":
        # As in `NearKernelSpace`, N'AN comes from the level above, where noise can be told.
        (A, _, noise), cells = self.A.cleared(coarsening.P, self.noise), coarsening.cells
        N, is_gradient = cells.near_kernel(A.layout), cells.C is None
        balanced, floor = 0 if is_gradient else None, N.squares(rounding(A.B))
        finer = inherited(self.A_N.B, balanced)
        A_N = self.A_N.cleared(coarsening.onto_kernel, finer, balanced, floor)[0]
        step = NodalStep(A, noise, cells, N, A_N, self.settings, self.choices, self.depth + 1)
        step.small = self.small
        return step

    def smoother(self) -> Smoother:
        space = _Products(self.N, (self.whole or self.A.whole()) @ self.N, self.A_N)
        self.whole = None
        sweep = adaptive_sweep(self.A, None if self.depth else self.N)
        on_near_kernel = adaptive_sweep(self.A_N)
        if not self.depth and self.cells.C is None:
            sweep = with_rings(sweep, self.A, self.cells)
        elif not self.depth:
            on_near_kernel = with_rings(on_near_kernel, self.A_N, self.cells, self.A)
            sweep = with_thin_parts(sweep, self.A, self.cells)
        pair = Chain(sweep, Distributive(space, on_near_kernel))
        return repeated(pair, self.settings.sweeps)

    def direct_solver(self) -> ApproximateInverse:
        return on_one_rank(self.A, exact_solve)

    def _guide(self) -> Spread:
        cells, A_N = self.cells, self.A_N
        if cells.C is None:
            return guide_of_edges(A_N.whole(), cells, np.abs(self.A.diagonal))
        return guide_of_faces(A_N.galerkin(cells.gradient()).whole(), cells, self.N, self.A, A_N)
