"""The paper's nodal coarsening, on many levels and for edges and faces alike."""

from dataclasses import dataclass, field
from functools import partial

import numpy as np

from femamg.kernels.runtime.jit import Array
from femamg.kernels.runtime.parts import in_parts
from femamg.multigrid.algebra.incidence import Complex
from femamg.multigrid.algebra.lumping import lumped_product
from femamg.multigrid.algebra.near_kernel_space import NearKernelSpace
from femamg.multigrid.algebra.noise import cleared_galerkin, rounding
from femamg.multigrid.algebra.operator import ApproximateInverse
from femamg.multigrid.algebra.sparse import Matrix, Renumbered, real_surrogate
from femamg.multigrid.algebra.symmetric import SymmetricMatrix
from femamg.multigrid.coarsening.guide import edge_guide, face_guide
from femamg.multigrid.coarsening.interpolation import (
    coarsen_edges,
    coarsen_faces,
    lower_energy,
    pruned,
    sparing_whitney_rows,
)
from femamg.multigrid.coarsening.nodes import FOR_EDGES, FOR_FACES, NodeLevels
from femamg.multigrid.coarsest.factored import exact_solve, worth_factoring
from femamg.multigrid.inputs.prepared import PreparedSystem
from femamg.multigrid.levels.building import Step
from femamg.multigrid.levels.level import Coarsening
from femamg.multigrid.levels.sides import Side, with_swept_side
from femamg.multigrid.smoothers import SmootherFactory, hiptmair_blocks
from femamg.multigrid.smoothers.base import Smoother


def nodal(system: PreparedSystem, smoother: SmootherFactory | None) -> "NodalStep":
    assert system.cells is not None
    A, whole = system.half, system.source.renumbered(system.numbering.order)
    space = NearKernelSpace(A, system.cells.N, whole=whole, precision=system.precision)
    space.cells = system.cells
    noise, small = rounding(A, system.precision), worth_factoring(A.size)
    is_top = not system.is_below_high_order
    # Over-relaxation and spared rows each cost a higher order an iteration or two.
    default = hiptmair_blocks if is_top else partial(hiptmair_blocks, omega=1.0)
    step = NodalStep(space, system.cells, whole, noise, smoother or default, small)
    step.spares_rows, step.lumps = is_top, is_top and smoother is None
    return step


@dataclass(frozen=True, eq=False)
class CoarseComplex(Coarsening[Matrix]):
    P_N: Matrix
    cells: Complex = field(kw_only=True)


class NodalStep(Step[CoarseComplex]):
    """An interpolation that commutes with the near kernel: P N_coarse = N P_N.

    `whole` is A with whole rows, and `noise` the rounding in each of them.
    """

    A: SymmetricMatrix
    spares_rows = lumps = False  # the short cuts of the finest level

    def __init__(
        self,
        space: NearKernelSpace,
        cells: Complex,
        whole: Renumbered,
        noise: Array,
        smoother: SmootherFactory,
        small: float,
        nodes: NodeLevels | None = None,
    ) -> None:
        self.A, self.near_kernel, self.null, self.small = space.A, cells.N, space.null, small
        self._space, self._cells, self._whole, self._noise = space, cells, whole, noise
        self._make_smoother, self._nodes, self.energies = smoother, nodes, space.A_N.diagonal

    def coarsen(self) -> CoarseComplex:
        cells = self._cells
        self._nodes = self._nodes or NodeLevels(self._guide(), FOR_FACES if cells.C else FOR_EDGES)
        has_edges = np.zeros(cells.n_nodes, bool)
        in_parts(lambda ends: has_edges.put(ends, True), cells.ends)
        P_n = self._nodes.coarsen(keep=has_edges)
        d = real_surrogate(self.A.diagonal)
        if cells.C is None:
            (coarse, P), P_N = coarsen_edges(cells, P_n), P_n
            d = sparing_whitney_rows(P, cells, d) if self.spares_rows else d
        else:
            coarse, P_N, P = coarsen_faces(cells, P_n, self._space)
        lower_energy(P, self.A, self._whole, coarse.N, d)
        return CoarseComplex(pruned(P), P_N, cells=coarse)

    def below(self, coarsening: CoarseComplex) -> "NodalStep":
        # Where beta = 0, a coarse unknown may be a pure gradient, whose row is all noise.
        A, _, noise = cleared_galerkin(self.A, coarsening.P, self._noise)
        coarsening.P.keep_columns(False)
        cells, whole, finer = (
            coarsening.cells,
            A.whole().renumbered(),
            (self._space, coarsening.P_N),
        )
        space = NearKernelSpace(A, cells.N, whole=whole, finer=finer)
        return NodalStep(space, cells, whole, noise, self._make_smoother, self.small, self._nodes)

    def smoother(self) -> Smoother:
        return self._make_smoother(self.A, self._space)

    def around(self, coarsening: CoarseComplex) -> tuple[Smoother, Side | None]:
        if self.lumps:
            self._space.AN = lumped_product(self._space)
        coarsening.P.keep_columns()  # for P'AP too
        parts = with_swept_side(self.smoother(), coarsening.P)
        self._space.release()
        return parts

    def direct_solver(self) -> ApproximateInverse:
        return exact_solve(self.A)

    def _guide(self) -> Matrix:
        space, cells = self._space, self._cells
        if cells.C is None:
            return edge_guide(space.A_N.whole().real(), cells, self.A.diagonal)
        if cells.C.rows.longest_row() == 3:  # the edges join all nodes of a tetrahedron
            pattern = cells.G.transposed_times(cells.G)
        else:
            pattern = space.A_N.galerkin(cells.G).whole().real()
        return face_guide(pattern, cells, self.A.diagonal, space.A_N.diagonal)
