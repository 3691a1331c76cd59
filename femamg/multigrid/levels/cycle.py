"""The one cycle that runs through the levels of every method."""

import copy
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from femamg.kernels.runtime.jit import Array
from femamg.multigrid.levels.level import Level
from femamg.multigrid.smoothers.base import Chain, Smoother, in_turn
from femamg.multigrid.smoothers.gauss_seidel import GaussSeidel


class Opened(NamedTuple):
    """A cycle as a forward `sweep` with its residual in r, a `middle`, and the sweep in reverse."""

    sweep: GaussSeidel
    r: Array
    middle: "Cycle"


class Cycle:
    """cycle(b, x) overwrites x with an approximation of A^-1 b. It allocates no long vector."""

    work = ("levels", "_r", "_coarse")

    def __init__(self, levels: Sequence[Level]) -> None:
        self.levels = levels
        self._r = [level.operator.vector() for level in levels[:-1]]
        self._coarse = [
            [coarser.operator.vector() for _ in range(2 + (level.visits > 1))]
            for level, coarser in pairwise(levels)
        ]

    def __call__(self, b: Array, x: Array) -> None:
        self._visit(0, b, x)

    # A cycle is symmetric, since each smoother is followed by its adjoint.
    transposed = __call__

    def opened(self) -> Opened | None:
        """For a Krylov method that does the first and the last sweep itself, if they are plain."""
        smoother = self.levels[0].smoother
        sweep, *rest = in_turn(smoother) if smoother else [None]
        if type(sweep) is not GaussSeidel or sweep.A.L is not getattr(
            self.levels[0].operator, "L", None
        ):
            return None
        if sweep.omega != 1.0 or not sweep.d_inverse.all():
            return None
        middle = copy.copy(self)
        middle.levels = [replace(self.levels[0], smoother=Chain(_Done(), *rest)), *self.levels[1:]]
        return Opened(sweep, self._r[0], middle)

    def _visit(self, k: int, b: Array, x: Array) -> None:
        level = self.levels[k]
        if level.solver is not None:
            level.solver(b, x)
            return
        assert level.smoother is not None and level.coarsening is not None
        P, r, (coarse_b, coarse_x) = level.coarsening.P, self._r[k], self._coarse[k][:2]
        level.smoother.start(b, x, r)
        P.transposed_product(r, coarse_b)
        if level.side:
            level.side.before(r, coarse_b)
        self._iterate(k + 1, level.step_lengths or (1.0,) * level.visits)
        P.add_product(coarse_x, x, level.weights)
        if level.side:
            level.side.after(coarse_x, x)
        level.smoother.postsmooth(x, b)

    def _iterate(self, k: int, lengths: Sequence[float]) -> None:
        """From zero, x += length * visit(b - A x) for each length. b becomes that residual."""
        b, x, *spare = self._coarse[k - 1]
        self._visit(k, b, x)
        if self.levels[k].solver is not None:
            return
        if lengths[0] != 1.0:
            x *= lengths[0]
        step = x
        for length in lengths[1:]:
            self.levels[k].operator.apply(step, self._r[k])
            b -= self._r[k]
            self._visit(k, b, step := spare[0])
            if length != 1.0:
                step *= length
            x += step


class _Done(Smoother):
    """In place of a sweep that the caller does."""

    def start(self, b: Array, x: Array, r: Array) -> None:
        pass

    def presmooth(self, x: Array, r: Array) -> None:
        raise NotImplementedError("the finest level is visited once")

    def postsmooth(self, x: Array, b: Array) -> None:
        pass
