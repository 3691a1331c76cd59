"""What the steps of all methods share on ranks."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from femamg.kernels.runtime.jit import Array
from femamg.multigrid.algebra.noise import sizes_behind
from femamg.multigrid.algebra.operator import ApproximateInverse
from femamg.multigrid.coarsest.dense import DenseSolve
from femamg.multigrid.levels.building import Chosen, Step
from femamg.multigrid.levels.drift import Coefficients
from femamg.multigrid.levels.level import Coarsening
from femamg.multigrid.levels.sides import SideSpace
from femamg.multigrid.smoothers.base import Chain, Smoother
from femamg.petsc.cells import Cells
from femamg.petsc.matrices import Spread
from femamg.petsc.messages import Ranks
from femamg.petsc.nodes import NodeLevels
from femamg.petsc.operators import Split
from femamg.petsc.smoothers import on_one_rank


@dataclass
class Choices:
    """What a method has chosen, and uses again for other values on the same pattern."""

    method: str | None = None
    nodes: NodeLevels | None = None
    coarsenings: list[Any] = field(default_factory=list)
    chosen_for: Coefficients | None = None

    def serve(self, found: Coefficients, ranks: Ranks) -> bool:
        """The serial test of the contrasts, on the least and the most growth on each rank."""
        old = self.chosen_for = self.chosen_for or found
        if old is found:
            return True
        with np.errstate(divide="ignore", invalid="ignore"):
            growths = found.alpha / old.alpha, found.beta / old.beta
        own = [[end.reduce(g, initial=np.nan) for end in (np.fmin, np.fmax)] for g in growths]
        alpha, beta = np.hstack(ranks.comm.allgather(own))
        return Coefficients(np.ones_like(alpha), np.ones_like(beta)).are_like(
            Coefficients(alpha, beta)
        )


@dataclass(frozen=True)
class NearKernel:
    """What the diagonal of N'AN says of beta. `null` has the columns of N that A takes to zero."""

    null: Spread | None
    is_negative: bool
    coefficients: Coefficients

    @classmethod
    def of(cls, cells: Cells, A: Split, energies: Array, noise: Array) -> "NearKernel":
        ranks, is_null = A.layout.ranks, (energies == 0.0) & (noise > 0.0)
        is_negative = ranks.any((energies.real < -4 * noise).any())
        found = Coefficients.shown_by(abs(A.diagonal), abs(energies), sizes_behind(noise))
        if not ranks.any(is_null.any()):
            return cls(None, is_negative, found)
        N = cells.near_kernel(A.layout)
        data = N.M.rows.data * N.columns.gather(is_null)[N.M.rows.indices]
        return cls(Spread(N.M.with_data(data).select(), N.rows, N.columns), is_negative, found)


class SplitStep(Step[Chosen]):
    """A step whose matrix is split among the ranks. The first has a `kernel`."""

    A: Split
    kernel: NearKernel

    def direct_solver(self) -> ApproximateInverse:
        return on_one_rank(self.A, DenseSolve)


@dataclass
class KnownStep(SplitStep[Coarsening[Spread]]):
    """From one space to another on the same mesh, by an interpolation that is known."""

    A: Split
    relaxation: Smoother
    P: Spread
    lower: Step[Any]
    curls: SideSpace | None = None
    factors: Any = 1.0
    small, share, leads_in = 0, math.inf, True

    def coarsen(self) -> Coarsening[Spread]:
        return Coarsening(self.P)

    def below(self, coarsening: Coarsening[Spread]) -> Step[Any]:
        return self.lower

    def smoother(self) -> Smoother:
        return self.relaxation

    def around(self, coarsening: Coarsening[Spread]) -> tuple[Smoother, SideSpace | None]:
        return self.smoother(), self.curls

    def weights(self, coarsening: Coarsening[Spread]) -> Any:
        return self.factors


def repeated(smoother: Smoother, sweeps: int) -> Smoother:
    return smoother if sweeps == 1 else Chain(*[smoother] * sweeps)
