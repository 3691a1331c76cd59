"""The one loop that builds levels. A method is the step that it repeats."""

import logging
from abc import ABC, abstractmethod
from collections.abc import Iterable
from itertools import pairwise
from typing import Any, Generic, TypeVar

from femamg.kernels.runtime.jit import Array
from femamg.multigrid.algebra.operator import ApproximateInverse, Operator, Transfer
from femamg.multigrid.algebra.sparse import Matrix
from femamg.multigrid.coarsest.dense import SMALL, DenseSolve
from femamg.multigrid.levels.level import Coarsening, Level
from femamg.multigrid.levels.sides import Side
from femamg.multigrid.smoothers.as_solver import SmoothingSolve
from femamg.multigrid.smoothers.base import Smoother

Chosen = TypeVar("Chosen", bound=Coarsening[Transfer])
_log = logging.getLogger("femamg")


class Step(ABC, Generic[Chosen]):
    """The matrix A of one level, and how a method goes on from it.

    Only `coarsen` chooses anything. The rest follows from the values of A and from that choice.
    """

    A: Operator
    near_kernel: Matrix | None = None
    null: Array | None = None  # the columns of the near kernel that A takes to zero
    energies: Array | None = None  # the diagonal of N'AN
    small: float = SMALL  # a level with no more unknowns is solved directly
    share: float = 0.9  # a coarser level with this share of the unknowns is not worth having
    leads_in = False  # the next level is the first of another method
    visits = 1  # of that level
    step_lengths: tuple[float, ...] = ()

    @abstractmethod
    def coarsen(self) -> Chosen | None:
        """Choose a coarser space, if there is one."""

    @abstractmethod
    def below(self, coarsening: Chosen) -> "Step[Any]":
        """The step for the matrix of that space."""

    @abstractmethod
    def smoother(self) -> Smoother: ...

    def around(self, coarsening: Chosen) -> tuple[Smoother, Side | None]:
        """What a cycle does on this level besides the correction from that space."""
        return self.smoother(), None

    def weights(self, coarsening: Chosen) -> Any:
        """The factor on the correction from that space."""
        return 1.0

    def direct_solver(self) -> ApproximateInverse:
        return DenseSolve(self.A)


def build_levels(step: Step[Any], kept: Iterable[Level] = (), w_cycle: bool = True) -> list[Level]:
    """Repeat the step until a level is small, or cannot be coarsened and is only smoothed.

    The coarsenings of `kept`, the levels of a matrix with other values, are used again.
    """
    levels: list[Level] = []
    kept, first = iter(kept), 0
    while not (is_small := step.A.size <= step.small):
        _log.debug("level of %d unknowns", step.A.size)
        coarsening = ((former := next(kept, None)) and former.coarsening) or step.coarsen()
        if coarsening is None or not 0 < coarsening.P.shape[1] < step.share * coarsening.P.shape[0]:
            break
        smoother, side = step.around(coarsening)
        level = Level(step.A, smoother, coarsening, step.visits, side=side)
        level.near_kernel, level.null, level.energies = step.near_kernel, step.null, step.energies
        level.step_lengths, level.weights = step.step_lengths, step.weights(coarsening)
        levels.append(level)
        first = len(levels) if step.leads_in else first
        step = step.below(coarsening)
    solver = step.direct_solver() if is_small else SmoothingSolve(step.A, step.smoother())
    levels.append(Level(step.A, solver=solver, near_kernel=step.near_kernel, null=step.null))
    if w_cycle:
        _visit_twice(levels[first:])
    return levels


def _visit_twice(levels: list[Level]) -> None:
    """Visit each coarse level twice, unless it would then cost more than the first one does."""
    visits, budget = 1, levels[0].operator.nnz
    for level, coarser in pairwise(levels):
        level.visits = 2 if 2 * visits * coarser.operator.nnz <= 1.25 * budget else 1
        visits *= level.visits
