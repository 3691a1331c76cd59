"""One level of a hierarchy."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Generic, TypeVar

import scipy.sparse as sp

from femamg.kernels.runtime.jit import Array
from femamg.multigrid.algebra.operator import ApproximateInverse, Operator, Transfer
from femamg.multigrid.algebra.sparse import Matrix
from femamg.multigrid.algebra.stacked import Stacked
from femamg.multigrid.inputs.numbering import Numbering
from femamg.multigrid.levels.sides import Side
from femamg.multigrid.smoothers.base import Smoother

Interpolation = TypeVar("Interpolation", bound=Transfer, covariant=True)


@dataclass(frozen=True, eq=False)
class Coarsening(Generic[Interpolation]):
    """The choice of a coarser space. It outlasts a change in the values of A.

    P interpolates from that space, and P_N the coefficients of its near kernel.
    """

    P: Interpolation
    P_N: Matrix | None = None
    work = ("P",)


@dataclass(eq=False)
class Level:
    """The cycle works on the fields; `A`, `P`, `N` and `P_N` are SciPy copies for inspection.

    The coarsest level has a `solver`, and each other a `smoother` and a `coarsening`. `visits` is
    how often the next level is visited from here: 1 in a V-cycle and 2 in a W-cycle, and
    `step_lengths` may give each visit a factor. `null` marks the columns of the near kernel that A
    takes to zero, and `energies` is the diagonal of N'AN. On the finest level of a hierarchy,
    `given` is the caller's matrix.
    """

    operator: Operator
    smoother: Smoother | None = None
    coarsening: Coarsening[Transfer] | None = None
    visits: int = 1
    solver: ApproximateInverse | None = None
    side: Side | None = None
    near_kernel: Matrix | None = None
    null: Array | None = field(default=None, repr=False)
    energies: Array | None = field(default=None, repr=False)
    numbering: Numbering | None = field(default=None, repr=False)
    given: sp.csr_array | Stacked | None = field(default=None, repr=False)
    step_lengths: tuple[float, ...] = ()
    weights: Any = 1.0  # on the correction; a `Compact` P takes a row with one for each lane
    work = ("operator", "smoother", "coarsening", "solver", "side")

    @cached_property
    def A(self) -> sp.csr_array:
        """The matrix of this level."""
        return self.operator.to_scipy() if self.given is None else self.given.tocsr()

    @cached_property
    def P(self) -> sp.csr_array | None:
        """The interpolation from the next coarser level."""
        return self.coarsening and self._for_caller(self.coarsening.P)

    @cached_property
    def N(self) -> sp.csr_array | None:
        """The near kernel: the gradient, or for grad-div in 3D the curl."""
        return self.near_kernel and self._for_caller(self.near_kernel)

    @cached_property
    def P_N(self) -> sp.csr_array | None:
        """The interpolation of the near kernel's coefficients: P N_coarse = N P_N."""
        P_N = self.coarsening and self.coarsening.P_N
        return P_N and P_N.to_scipy()

    def _for_caller(self, M: Transfer) -> sp.csr_array:
        return self.numbering.outward_rows(M.to_scipy()) if self.numbering else M.to_scipy()


def operator_complexity(levels: Sequence[Level]) -> float:
    """The entries of the matrices of all levels, over those of the first."""
    sizes = [level.operator.nnz for level in levels]
    return sum(sizes) / sizes[0] if any(sizes) else 1.0
