"""From the user's distributed matrices to one cycle across all ranks."""

import warnings
import zlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from mpi4py import MPI

from femamg.kernels.runtime.jit import Array
from femamg.multigrid.levels.building import build_levels
from femamg.multigrid.levels.cycle import Cycle
from femamg.multigrid.levels.level import Level
from femamg.petsc.auxiliary import auxiliary
from femamg.petsc.cells import Cells
from femamg.petsc.conversion import Mat, layouts, own_rows
from femamg.petsc.high_order import HighOrder, above
from femamg.petsc.inputs import Coordinates, RowKinds, row_kinds
from femamg.petsc.memory import make_room
from femamg.petsc.messages import Ranks
from femamg.petsc.nodal import nodal
from femamg.petsc.numbering import Numbering, numbered
from femamg.petsc.operators import Split
from femamg.petsc.pieces import better_method
from femamg.petsc.settings import Settings
from femamg.petsc.singular import NullSpace
from femamg.petsc.steps import Choices, SplitStep

_METHODS: dict[str, Callable[[Split, Cells, Settings, Choices], SplitStep[Any]]] = {
    "nodal": nodal,
    "auxiliary": auxiliary,
}


@dataclass(frozen=True)
class Plan:
    """All that outlasts a change in the values of A. `pattern` tells whether it still fits."""

    pattern: tuple[int, ...]
    numbering: Numbering
    choices: Choices


class DistributedHierarchy:
    """hierarchy(r, z) sets z to about A^-1 r, on this rank's entries of the user's vectors."""

    method: str

    def __init__(
        self,
        ranks: Ranks,
        A: Mat,
        given: tuple[Mat, Mat | None, Coordinates | None],
        settings: Settings,
        former: Plan | None = None,
    ) -> None:
        own = own_rows(A, ranks)
        kinds = row_kinds(A, own, layouts(A, ranks)[0])
        parts = *own.rows[:2], kinds.is_fixed, kinds.is_null
        pattern = tuple(zlib.crc32(part.data) for part in parts)
        self.is_reused = former is not None and not ranks.any(former.pattern != pattern)
        if former is None or not self.is_reused:
            numbering = numbered(own, kinds, given, settings.partition)
            _check_method(settings.method, numbering, given[2] is not None)
            former = Plan(pattern, numbering, Choices())
        self.plan, numbering = former, former.numbering
        source = numbering.source(own)
        del own, parts
        order = numbering.order(source, kinds)
        lowest, high = source.split(numbering.lowest), None
        if numbering.is_high:
            touched = source.block.select(numbering.lowest, order, tiny=-1.0)
            high = HighOrder(source.split(order), source.places(order)[numbering.lowest], touched)
            high.A.diagonal[kinds.layout.gather(kinds.is_null, numbering.user_rows(order))] = 0.0
        indptr = source.block.rows.indptr
        del source
        lengths = np.diff(indptr).take(numbering.lowest)
        del indptr
        steps = [self._first_step(lowest, high, lengths, kinds, settings)]
        del lowest, high, lengths  # each step is freed as soon as its level is built
        self.levels: list[Level] = build_levels(steps.pop(), w_cycle=settings.cycle == "w")
        make_room()
        self._link = kinds.layout.link(numbering.user_rows(order))
        self._scale = None if numbering.scale is None else numbering.scale[order]
        self._fixed, self._fixed_diagonal = np.flatnonzero(kinds.is_fixed), kinds.fixed_diagonal
        self._cycle, self._x = Cycle(self.levels), self.levels[0].operator.vector()

    def _first_step(
        self,
        lowest: Split,
        high: HighOrder | None,
        lengths: Array,
        kinds: RowKinds,
        settings: Settings,
    ) -> SplitStep[Any]:
        plan, numbering = self.plan, self.plan.numbering
        method = plan.choices.method or settings.method
        if method == "auto":
            has_choice = numbering.cells.x is not None and not numbering.is_high
            method = better_method(lowest, numbering.cells, lengths) if has_choice else "nodal"
        self.method = plan.choices.method = method
        step = _METHODS[method](lowest, numbering.cells, settings, plan.choices)
        if not plan.choices.serve(step.kernel.coefficients, kinds.layout.ranks):
            del step
            self.plan, self.is_reused = replace(plan, choices=Choices()), False
            return self._first_step(lowest, high, lengths, kinds, settings)
        if high is not None:
            step = above(high, step, numbering.cells, settings)
        if step.kernel.is_negative:
            warnings.warn(
                "beta is negative, as for a wave, and on ranks there is no method for that: "
                "expect many iterations or none that converge. femamg.solver has one",
                stacklevel=2,
            )
        self.null_space = NullSpace.of(step.kernel.null, numbering, kinds)
        return step

    def __call__(self, r: Array, z: Array) -> None:
        if r.dtype == self._x.dtype:
            self._link.push(self._cycled(self._link.pull(r)), z, MPI.REPLACE)
        else:  # a real matrix in a complex build
            b = self._link.pull(r)
            b.real = self._cycled(b.real.copy())
            b.imag = self._cycled(b.imag.copy())
            self._link.push(b, z, MPI.REPLACE)
        z[self._fixed] = r[self._fixed] / self._fixed_diagonal

    def _cycled(self, b: Array) -> Array:
        if self._scale is not None:
            b *= self._scale
        self._cycle(b, self._x)
        return self._x if self._scale is None else np.multiply(self._x, self._scale, out=self._x)


def _check_method(asked: str, numbering: Numbering, has_coordinates: bool) -> None:
    if asked != "auxiliary" or numbering.cells.x is not None:
        return
    if has_coordinates:
        raise ValueError("on ranks, method 'auxiliary' needs a G with the Dirichlet vertices too")
    raise ValueError("method 'auxiliary' needs coordinates: call set_coordinates(X)")
